import pytest

from tests.chat import ChatServer, question_in

PAIRS = {"pairs": [{"comment": "Hi", "reply": "Wrong"}]}


@pytest.fixture
def big(serve):
    return ChatServer(serve, lambda body: "No." if "refuse" in question_in(body) else "7")


def test_a_server_that_judges_need_not_hold_the_simulator(client, big):
    default = {"server": big.url, "judge_model": "big", "auto": "direct"}
    api = client(models={"default": default}, about={"tea": "Loose leaf only"})
    methods = api.get("/v1/models").json()["models"][0]["methods"]
    assert {"judge", "simulate", "reaction"} & set(methods) == {"judge"}
    asked = {"text": "Bags!", "community": "tea"}
    assert api.post("/v1/score", json=asked).json()["method"] == "direct"
    assert api.post("/v1/score", json=asked | {"method": "judge"}).json()["ponos"] == 0.75
    assert "About the community: Loose leaf only" in question_in(big.bodies[-1])


def test_as_auto_it_falls_back_when_it_will_not_rate(client, big):
    api = client(models={"default": {"server": big.url, "auto": "judge"}})
    assert api.post("/v1/score", json={"text": "Hi"}).json()["method"] == "judge"
    assert "fell back" in api.post("/v1/score", json={"text": "refuse"}).json()["notes"][-1]
    assert api.post("/v1/score", json={"text": "refuse", "method": "judge"}).status_code == 502


def test_a_request_cannot_start_a_judge_that_nobody_named(client):
    assert client().post("/v1/score", json={"text": "Hi", "method": "judge"}).status_code == 409


def test_the_labeller_has_its_own_server_and_key_and_fails_alone(client, serve, big):
    hosted = ChatServer(serve, lambda _: "D")
    default = {"server": big.url, "server_key": "ours", "auto": "judge", "labeller": "few_shot"}
    api = client(
        models={"default": default | {"labeller_server": hosted.url, "labeller_key": "theirs"}}
    )
    assert api.post("/v1/label", json=PAIRS).json()["labels"][0]["label"] == "condemnation_comment"
    assert (big.keys, hosted.keys) == ({"Bearer ours"}, {"Bearer theirs"})
    hosted.answer = lambda _: (429, {}, {"Retry-After": 0})
    assert api.post("/v1/label", json=PAIRS).status_code == 503
    assert api.post("/v1/score", json={"text": "Hi", "method": "judge"}).status_code == 200
