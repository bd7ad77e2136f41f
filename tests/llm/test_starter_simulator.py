"""The starter's GPT-2 simulator, whose base comes from Hugging Face."""

import json
from pathlib import Path

import pytest

from ponos.cli.demo import COMMENTS
from ponos.support.resources import STARTER
from tests.processes import run_online
from tests.vllm import Vllm


@pytest.mark.hub
def test_the_demo_simulates_clean_replies_and_is_calibrated():
    shown = run_online("demo", "--simulate")
    assert shown.count("80% interval") == shown.count("plain count") == len(COMMENTS)
    assert not any(mark in shown for mark in ("@", "http"))


@pytest.mark.hub
def test_an_adapters_base_is_fetched_for_a_server_that_is_offline():
    assert (Path(run_online("base", STARTER / "simulator").strip()) / "model.safetensors").is_file()


@pytest.mark.vllm
def test_vllm_serves_the_same_model_once_it_is_merged(cli, tmp_path):
    run_online("train", "merge", "--output", tmp_path / "merged")
    asked = "score", "You are all idiots.", "--json", "--method"
    vllm = Vllm(tmp_path, tmp_path / "merged")
    try:
        vllm.start()
        reaction, simulated = (
            cli(*asked, method, "--server", vllm.url).json for method in ("reaction", "simulate")
        )
    finally:
        vllm.kill()
    assert reaction["ponos"] == pytest.approx(
        json.loads(run_online(*asked, "reaction"))["ponos"], abs=0.04
    )
    assert len(simulated["replies"]) == 5
