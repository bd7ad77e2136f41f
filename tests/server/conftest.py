from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from ponos.server import lanes
from ponos.server.api import create_app
from ponos.server.settings import load_settings
from ponos.support.resources import STARTER
from ponos.train.baseline import train_baseline
from ponos.train.data import TrainingData


@pytest.fixture
def client():
    """Start the service in this process, with these settings."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            TestClient(create_app(load_settings(flags=settings)))
        )


@pytest.fixture
def own_model(labelled_corpus, tmp_path):
    """It has learnt that r/cooking rebukes pineapple and cheers basil."""
    train_baseline(TrainingData(labelled_corpus), tmp_path / "own", STARTER / "direct")
    return tmp_path / "own"


@pytest.fixture
def clock(monkeypatch):
    """The time by which lanes measure their work. It moves only when a test adds to `now`."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(lanes, "monotonic", lambda: clock.now)
    return clock
