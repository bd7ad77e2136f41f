from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from ponos.server.api import create_app
from ponos.server.settings import load_settings


@pytest.fixture
def client():
    """Start the service in this process, with these settings."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            TestClient(create_app(load_settings(flags=settings)))
        )
