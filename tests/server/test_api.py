import httpx
import pytest
from fastapi.testclient import TestClient

import ponos
from ponos.records import Label, Prediction, Reaction, Reply
from ponos.server.api import create_app
from ponos.server.running import check_exposure
from tests.processes import listening


def test_a_real_server_gives_the_librarys_score():
    request = {"text": "You are all wrong.", "community": "climate", "title": "A warm winter"}
    with listening("serve") as (url, _):
        assert httpx.get(f"{url}/healthz").json() == {"status": "ok"}
        answer = httpx.post(f"{url}/v1/score", json=request).json()
    expected = ponos.load().score(**request)
    assert (answer["ponos"], tuple(answer["interval"]), answer["method"]) == (
        expected.ponos,
        expected.interval,
        "direct",
    )


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("{}", "text"),
        ('{"text": " "}', "text"),
        ('{"text": "\\ud83d"}', "text"),
        ('{"text": "a", "comunity": "b"}', "comunity"),
        ('{"text": "a", "method": "magic"}', "method"),
        ("{", "JSON"),
    ],
)
def test_a_bad_request_names_its_cause_in_one_shape(body, cause):
    answer = TestClient(create_app(ponos.load())).post(
        "/v1/score", content=body, headers={"Content-Type": "application/json"}
    )
    assert answer.status_code == answer.json()["error"]["code"] == 422
    assert cause in answer.json()["error"]["message"]


@pytest.mark.parametrize(("shown", "text"), [(False, None), (True, "Abuse")])
def test_simulated_text_is_returned_only_when_turned_on(monkeypatch, shown, text):
    model, reply = ponos.load(), Reply("1", "Abuse", label=Label.certain(Reaction.NEUTRAL))
    monkeypatch.setattr(
        model, "score", lambda **_: Prediction(0, (0, 1), "simulate", "x", (reply,))
    )
    answer = TestClient(create_app(model, show_replies=shown)).post("/v1/score", json={"text": "a"})
    assert answer.json()["replies"] == [{"text": text, "label": "neutral", "p_negative": 0}]


def test_any_address_but_loopback_needs_a_flag():
    with pytest.raises(ponos.InputError, match="--no-auth"):
        check_exposure("0.0.0.0", no_auth=False)
