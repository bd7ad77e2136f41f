import json
import os
import shutil
import socket
import sys
import threading
from dataclasses import dataclass
from http.server import ThreadingHTTPServer

import pytest
from hypothesis import settings

from ponos.cli.app import main
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.sources.importer import import_paths
from tests.datasets.samples import write_public_sets
from tests.samples import KnowingLabeller, forum, write_jsonl

os.environ["HF_HUB_OFFLINE"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """A test that would reach any other host fails before it looks the name up."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in (None, "localhost", "127.0.0.1", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run `ponos ARGS...` in this process."""

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["ponos", *map(str, args)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Result(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def serve():
    """Serve a `BaseHTTPRequestHandler` class on loopback and return its address."""
    servers = []

    def start(handler):
        server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def corpus_of(tmp_path):
    """Import dump records into this test's corpus, and return its path."""
    path = tmp_path / "corpus.duckdb"

    def build(records):
        with Corpus(path, "create") as corpus:
            report = import_paths(corpus, [write_jsonl(tmp_path / "dump.jsonl", records)])
        assert not report.failures
        return path

    return build


@pytest.fixture
def labelled_corpus(corpus_of):
    path = corpus_of(forum())
    with Corpus(path, "write") as corpus:
        label_corpus(corpus, KnowingLabeller())
    return path


@pytest.fixture(scope="session")
def tiny_llama(tmp_path_factory):
    """A Llama of two small layers, with random weights and a real tokenizer."""
    from tests.tiny import save_llama

    return save_llama(tmp_path_factory.mktemp("tiny-llama"))


@pytest.fixture(scope="session")
def vllm(tmp_path_factory):
    from tests.vllm import Vllm

    launched = Vllm(tmp_path_factory.mktemp("vllm"))
    try:
        launched.start()
        yield launched
    finally:
        launched.kill()


@pytest.fixture(scope="session")
def server(vllm):
    return vllm.url


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    return write_public_sets(tmp_path_factory.mktemp("data"))


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page()
        browser.close()
