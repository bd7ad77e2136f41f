import json
import os
import shutil
import subprocess
import sys
from http.server import BaseHTTPRequestHandler

import pytest

import ponos
from ponos.support.resources import LARGE, STARTER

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
    def score(*flags, **environment):
        text = "Hunting deer is a fine way to feed a family."
        flags = "score", text, "--model", "large", "--json", *flags
        result = run(*flags, XDG_CACHE_HOME=tmp_path, **environment)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)["ponos"]

    vegans = score("--community", "vegan")
    offline = {"HF_ENDPOINT": serve(Down), "HF_HOME": tmp_path, "HF_HUB_CACHE": tmp_path}
    assert vegans > score("--community", "hunting", **offline) + 0.05
    against = score("--about", "vegans who oppose killing animals", **offline)
    assert against > score("--about", "hunters who love eating wild game", **offline) + 0.05
