import pytest

from ponos.errors import InputError, RemoteError
from ponos.support.http import Client
from tests.remote import handler


def test_a_refusal_is_retried_after_the_wait_that_it_asks_for(serve, monkeypatch):
    waits, answers = [], [(429, {}, {"Retry-After": 7}), {"fine": True}]
    monkeypatch.setattr("time.sleep", waits.append)
    assert Client(serve(handler(lambda _: answers.pop(0)))).json("GET", "/") == {"fine": True}
    assert waits == [7]


@pytest.mark.parametrize(("status", "calls"), [(503, 3), (404, 1)])
def test_retries_are_bounded_and_only_for_passing_faults(serve, status, calls):
    seen = []
    url = serve(handler(lambda request: seen.append(1) or (status, b"no luck", {"Retry-After": 0})))
    with pytest.raises(RemoteError, match=f"answered {status}: no luck") as raised:
        Client(url, attempts=3).json("GET", "/", params={"key": "secret"})
    assert len(seen) == calls
    assert "secret" not in str(raised.value)


def test_a_page_that_is_not_json_is_named(serve):
    with pytest.raises(RemoteError, match="with JSON"):
        Client(serve(handler(lambda _: b"<html>"))).json("GET", "/")


def test_an_address_needs_its_scheme():
    with pytest.raises(InputError, match="http://"):
        Client("localhost:8000")
