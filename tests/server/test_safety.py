import signal
import socket
import sys

import httpx
import pytest

from ponos import InputError
from ponos.model import Model
from ponos.server.running import check_exposure
from ponos.server.settings import load_settings
from tests.processes import listening

ADMIN, CHESS = "admin-key-0123456789", "chess-key-0123456789"
KEYS = {"admin": {"key": ADMIN}, "bot": {"key": CHESS, "communities": ["r/Chess"], "per_minute": 3}}
DRAFT = {"text": "Hi", "method": "direct"}


def bearing(key):
    return {"Authorization": f"Bearer {key}"}


def test_any_address_but_loopback_needs_keys_or_a_flag():
    for allowed in ({"keys": KEYS}, {"no_auth": True}):
        check_exposure(load_settings(flags={"host": "0.0.0.0", **allowed}))
    for exposed in ({"host": "0.0.0.0"}, {"public_url": "https://scores.example"}):
        with pytest.raises(InputError, match="--no-auth"):
            check_exposure(load_settings(flags=exposed))


def test_every_route_that_does_work_needs_a_key(client):
    api = client(keys=KEYS)
    routes = [(m, p) for p, each in api.get("/openapi.json").json()["paths"].items() for m in each]
    for headers in ({}, bearing(ADMIN[:-1]), bearing(""), {"Authorization": b"Bearer \xe9"}):
        let_in = {p for m, p in routes if api.request(m, p, headers=headers).status_code != 401}
        assert let_in == {"/healthz", "/readyz"}
    assert api.post("/v1alpha1/comments:analyze?key=wrong").status_code == 401
    assert api.post(f"/v1/score?key={ADMIN}", json=DRAFT).status_code == 401
    assert api.post("/v1/score", json=DRAFT, headers=bearing(ADMIN)).status_code == 200


def test_a_key_can_be_tied_to_communities(client):
    api = client(keys=KEYS, models={"chess": {}, "go": {}})
    api.headers.update(bearing(CHESS))
    assert api.post("/v1/score", json=DRAFT).json()["model"] == "chess"
    assert [each["name"] for each in api.get("/v1/models").json()["models"]] == ["chess"]
    analyze = {"comment": {"text": "Hi"}, "requestedAttributes": {"PONOS": {}}, "communityId": "go"}
    refused = [
        api.post("/v1/score/batch", json={"comments": [{"text": "Hi", "community": "go"}]}),
        api.post("/v1/measure", json={"comment": "Hi", "replies": [], "community": "go"}),
        api.post("/v1/label", json={"pairs": [], "community": "go"}),
        api.post("/v1alpha1/comments:analyze", json=analyze),
        api.get("/metrics"),
    ]
    assert [each.status_code for each in refused] == [403] * 5


def test_the_rate_counts_texts_for_each_key_apart(client):
    api = client(keys=KEYS)

    def send(key, count):
        body = {"comments": [{"text": "Hi"}] * count, "method": "direct"}
        return api.post("/v1/score/batch", json=body, headers=bearing(key))

    answers = [send(CHESS, 4), send(CHESS, 2), send(CHESS, 2), send(CHESS, 1), send(ADMIN, 4)]
    assert [each.status_code for each in answers] == [413, 200, 429, 200, 200]
    assert 1 <= int(answers[2].headers["Retry-After"]) <= 60


def test_a_text_counts_for_one_minute(client, monkeypatch, clock):
    monkeypatch.setattr("ponos.server.keys.monotonic", lambda: clock.now)
    api, waits = client(keys=KEYS), []
    for clock.now in (0, 20, 20, 45, 60, 61, 80):
        answer = api.post("/v1/score", json=DRAFT, headers=bearing(CHESS))
        waits.append(answer.headers.get("Retry-After"))
    assert waits == [None, None, None, "15", None, "19", None]


def test_the_log_holds_no_key_and_no_text():
    environment = {"PONOS_KEYS__BOT__KEY": ADMIN, "PONOS_ACCESS_LOG": "true"}
    body = {"comment": {"text": "confidential"}, "requestedAttributes": {"PONOS": {}}}
    with listening("serve", **environment) as (url, process):
        for path in ("v1alpha1/comments:analyze", "v1alpha1/confidential", "v1/score"):
            httpx.post(f"{url}/{path}", params={"key": ADMIN}, json=body)
        process.send_signal(signal.SIGTERM)
        log = process.stderr.read()
    assert "bot /v1alpha1/comments:analyze 200" in log
    assert ADMIN not in log and "confidential" not in log


def test_a_crash_is_answered_in_the_one_shape_and_its_message_is_kept_back(
    client, monkeypatch, caplog
):
    api, text = client(), "confidential"
    monkeypatch.setattr(Model, "score_batch", lambda _, comments, __: {}[comments[0].text])
    answer = api.post("/v1/score", json={"text": text})
    assert (answer.status_code, answer.json()["error"]["status"]) == (500, "INTERNAL")
    assert "KeyError" in caplog.text and text not in caplog.text + answer.text


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (b"Content-Length: 999999999\r\n\r\n", b"413"),
        (b"Transfer-Encoding: chunked\r\n\r\n" + (b"40\r\n" + b" " * 64 + b"\r\n") * 3, b"413"),
        (b"Content-Length: 50\r\n\r\n{", b"408"),
    ],
    ids=["declared", "chunked", "stalled"],
)
def test_a_body_is_refused_before_it_has_all_come(sent, code):
    limits = {"PONOS_LIMITS__BODY_BYTES": "100", "PONOS_LIMITS__BODY_SECONDS": "1"}
    with (
        listening("serve", **limits) as (url, _),
        socket.create_connection(("127.0.0.1", httpx.URL(url).port), 60) as connection,
    ):
        connection.sendall(b"POST /v1/score HTTP/1.1\r\nHost: here\r\n" + sent)
        assert connection.recv(4096).split()[1] == code


def test_a_client_that_never_finishes_its_headers_is_dropped():
    hurried = (
        "from ponos.server import running; running.HEADER_SECONDS = 0.3; import ponos.__main__"
    )
    with (
        listening("serve", command=[sys.executable, "-c", hurried]) as (url, _),
        socket.create_connection(("127.0.0.1", httpx.URL(url).port), 60) as connection,
    ):
        connection.sendall(b"POST /v1/score HTTP/1.1\r\nHost")
        assert connection.recv(4096) == b""
