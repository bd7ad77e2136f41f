"""`ponos train simulator` under `accelerate launch`, with our configs, on two CPU processes."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from accelerate import Accelerator
from accelerate.commands.config.config_args import load_config_from_file
from accelerate.commands.launch import launch_command_parser
from safetensors.torch import load_file, save_file
from transformers import AutoConfig

from ponos import InputError
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.sources.importer import import_paths
from ponos.support.resources import bundled
from ponos.train.data import TrainingData
from ponos.train.lora import LoraTrainer
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator
from tests.samples import KnowingLabeller, forum, write_jsonl

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")

ADAPTER = "adapter_model.safetensors"
SHORT = {
    "max_examples": 32,
    "batch_size": 2,
    "accumulation": 2,
    "checkpoint_steps": 2,
    "validation_examples": 4,
    "learning_rate": 0.01,
}
RECIPES = {
    "like-70b": {"precision": "bfloat16", "gradient_checkpointing": True},
    "tied": {"precision": "float32", "objective": "reaction", "frozen_layers": 1},
    "four-bit": {"precision": "bfloat16", "quantise": True},
    "incomplete": {},
}


@pytest.fixture(scope="module")
def folder(tiny_llama, tmp_path_factory):
    """A corpus, and each recipe with its base."""
    folder = tmp_path_factory.mktemp("many-processes")
    with Corpus(folder / "corpus.duckdb", "create") as corpus:
        import_paths(corpus, [write_jsonl(folder / "dump.jsonl", forum())])
        label_corpus(corpus, KnowingLabeller())
    for name, fields in RECIPES.items():
        base = shutil.copytree(tiny_llama, folder / f"{name}-base")
        settings = {"base": str(base)} | SHORT | fields
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        (folder / f"{name}.toml").write_text("".join(lines))

    weights = load_file(tiny_llama / "model.safetensors")
    del weights["lm_head.weight"]
    for name in ("tied", "incomplete"):
        save_file(weights, folder / f"{name}-base/model.safetensors", {"format": "pt"})
    config = AutoConfig.from_pretrained(tiny_llama, tie_word_embeddings=True)
    config.save_pretrained(folder / "tied-base")
    return folder


def command(folder, recipe, output):
    files = {"corpus": "corpus.duckdb", "recipe": f"{recipe}.toml", "output": output}
    return ["train", "simulator", *(f"--{flag}={folder / name}" for flag, name in files.items())]


def launch(config, *program, **environment):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    launcher = [sys.executable, "-m", "accelerate.commands.launch", "--num_processes=2"]
    launcher += [f"--config_file={bundled('training/accelerate') / config}"]
    launcher += [f"--main_process_port={port}"]
    on_cpus = {"ACCELERATE_USE_CPU": "true", "GLOO_SOCKET_IFNAME": "lo", "OMP_NUM_THREADS": "1"}
    subprocess.run(
        [*launcher, *program], env=os.environ | on_cpus | environment, check=True, timeout=900
    )


@pytest.fixture(scope="module")
def sharded(folder):
    """What each of the two processes saw of each job."""
    if torch.accelerator.current_accelerator():
        pytest.skip("only torch's CPU build shards over CPUs")
    jobs = {name: {"arguments": command(folder, name, name)} for name in RECIPES}
    again = {"arguments": command(folder, "like-70b", "resumed")}
    jobs |= {"stopped": again | {"stop_after": 3}, "resumed": again}
    (path := folder / "jobs.json").write_text(json.dumps(jobs))
    # FORK_LAUNCHED keeps the process group open from one job to the next.
    launch("fsdp.yaml", Path(__file__).with_name("fsdp_on_cpus.py"), path, FORK_LAUNCHED="1")
    return [json.loads((folder / f"process-{rank}.json").read_text()) for rank in range(2)]


def gap_from_one_process(folder, recipe, output):
    """As a share of what was learnt: the B matrices, which start at zero."""
    alone = folder / f"{recipe}-alone"
    if not alone.exists():
        settings = Recipe.load(folder / f"{recipe}.toml", accumulation=2 * SHORT["accumulation"])
        train_simulator(TrainingData(folder / "corpus.duckdb"), settings, alone)
    one, two = load_file(alone / ADAPTER), load_file(folder / output / ADAPTER)
    assert one.keys() == two.keys()
    gap = torch.cat([(one[name] - two[name]).flatten() for name in one])
    learnt = torch.cat([one[name].flatten() for name in one if "lora_B" in name])
    return gap.float().norm() / learnt.float().norm()


def test_data_parallel_matches_one_process(folder):
    launch("data-parallel.yaml", "-m", "ponos", *command(folder, "tied", "parallel"))
    assert gap_from_one_process(folder, "tied", "parallel") < 0.01


@pytest.mark.parametrize("recipe", ["like-70b", "tied", "four-bit"])
def test_fsdp_halves_every_weight_and_matches_one_process(folder, sharded, recipe):
    for process in sharded:
        assert process[recipe]["code"] == 0, process[recipe]["said"]
        shares = process[recipe]["shares"]  # The vocabulary's size is odd.
        assert 0.49 < min(shares) <= max(shares) < 0.51
    assert gap_from_one_process(folder, recipe, recipe) < 0.01


def test_fsdp_resumes_to_the_same_bytes(folder, sharded):
    for process in sharded:
        assert [process[job]["steps"] for job in ("like-70b", "stopped", "resumed")] == [4, 3, 2]
    whole, resumed = (folder / name / ADAPTER for name in ("like-70b", "resumed"))
    assert resumed.read_bytes() == whole.read_bytes()


def test_fsdp_refuses_a_base_that_lacks_a_weight_in_every_process(sharded):
    for process in sharded:
        assert process["incomplete"]["code"]
        assert "lacks 1 of its weights, such as lm_head.weight" in process["incomplete"]["said"]


def test_the_fsdp_config_has_no_key_that_accelerate_would_ignore():
    config = load_config_from_file(str(bundled("training/accelerate/fsdp.yaml")))
    assert config.fsdp_config.keys() <= {each.dest for each in launch_command_parser()._actions}


def test_processes_that_were_not_joined_are_refused(tiny_llama, monkeypatch):
    alone = Accelerator()
    monkeypatch.setenv("LOCAL_WORLD_SIZE", "2")
    with pytest.raises(InputError, match=r"2 processes .* no GPU"):
        LoraTrainer(Recipe(base=str(tiny_llama)), alone)
