import os
import re
import shutil
import subprocess
import sys
from http.server import BaseHTTPRequestHandler

import numpy as np
import pytest

import ponos
from ponos.cli.demo import COMMENTS
from ponos.evaluate.behaviour import MARGIN, minimal_pairs
from ponos.support.resources import LARGE, STARTER
from tests.samples import read_jsonl, write_csv

NO_TORCH = (
    "import sys; sys.modules.update(torch=None, onnx=None); from ponos.cli.app import main; main()"
)


class Down(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.close_connection = True


def run(*args, **environment):
    """In a process of its own, as the hub's client reads its settings once."""
    usual = {name: value for name, value in os.environ.items() if name != "HF_HUB_OFFLINE"}
    command = [sys.executable, "-c", NO_TORCH, *map(str, args)]
    changed = {name: str(value) for name, value in environment.items()}
    return subprocess.run(command, env=usual | changed, capture_output=True, text=True, check=False)


def test_a_folder_named_large_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ponos.load("large").parts["network"] == LARGE
    shutil.copytree(STARTER / "linear", "large")
    assert ponos.load("large").parts.keys() == {"linear"}
    assert ponos.load(labeller="large").labeller.name.startswith("linear:")


def test_with_no_connection_one_line_says_what_to_do(serve, tmp_path):
    empty = {"XDG_CACHE_HOME": tmp_path, "HF_HOME": tmp_path, "HF_HUB_CACHE": tmp_path}
    result = run("score", "Hi", "--model", "large", HF_ENDPOINT=serve(Down), **empty)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, "cannot fetch" in line, "go online once" in line) == (1, True, True)


@pytest.mark.hub
def test_large_is_fetched_once_needs_no_torch_and_hears_its_audience(serve, tmp_path):
    first = run("demo", XDG_CACHE_HOME=tmp_path)
    assert (first.returncode, first.stdout.count("by network")) == (0, len(COMMENTS))
    kind, swearing, cruel, sneer, at_home, away = map(
        float, re.findall(r"PONOS (\S+)", first.stdout)
    )
    assert max(kind, swearing) < 0.2 < 0.4 < min(cruel, sneer)
    assert away - at_home > 0.2

    pairs = [pair for pair in minimal_pairs() if pair.kind == "audience"]
    rows = [{"text": e.text, "community": e.community} for p in pairs for e in (p.worse, p.better)]
    table, output = write_csv(tmp_path / "in.csv", rows), tmp_path / "out.jsonl"
    offline = {"HF_ENDPOINT": serve(Down), "HF_HOME": tmp_path, "HF_HUB_CACHE": tmp_path}
    flags = "--model", "large", "--input", table, "--output", output
    assert run("score", *flags, XDG_CACHE_HOME=tmp_path, **offline).returncode == 0
    scores = np.array([row["ponos"] for row in read_jsonl(output)])
    assert np.mean(scores[::2] - scores[1::2] >= MARGIN) > 0.65
