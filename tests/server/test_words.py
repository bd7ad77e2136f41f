import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ponos
from ponos.model import Model
from ponos.server import service
from ponos.server.words import NO_WORDS
from tests.processes import wait_until

DRAFTS = [{"text": f"You are wrong about {thing}."} for thing in ("tea", "jam", "figs", "rye")]


@pytest.fixture
def stall(monkeypatch):
    """Explaining the third of `DRAFTS` waits until `going` is set."""
    score_batch, reached, going = Model.score_batch, threading.Event(), threading.Event()

    def stalling(self, comments, *method):
        if any("figs" in each.text for each in comments):
            reached.set()
            assert going.wait(60)
        return score_batch(self, comments, *method)

    monkeypatch.setattr(Model, "score_batch", stalling)
    yield reached, going
    going.set()


def test_a_batch_whose_words_take_too_long_still_has_every_score(client, stall, monkeypatch):
    monkeypatch.setattr(service, "_WORDS_SHARE", 0.05)
    api = client()
    results, bare = (
        api.post("/v1/score/batch", json={"comments": DRAFTS, "words": words}).json()["results"]
        for words in (True, False)
    )
    assert [each["ponos"] for each in results] == [each["ponos"] for each in bare]
    assert [bool(each["words"]) for each in results] == [True, True, False, False]
    assert [each["notes"] for each in results] == [[], [], [NO_WORDS], [NO_WORDS]]


def test_words_hold_up_no_score(client, stall):
    api, (reached, going) = client(), stall
    with ThreadPoolExecutor() as pool:
        held = pool.submit(api.post, "/v1/score/batch", json={"comments": DRAFTS})
        wait_until(reached.is_set)
        assert api.post("/v1/score", json={"text": "Hi", "words": False}).status_code == 200
        assert not held.done()
        going.set()
        assert all(each["words"] for each in held.result().json()["results"])


def test_spans_are_each_use_of_a_word_in_code_points(client):
    api, text = client(), "🙄 Idiot, IDIOT, https://idiot.example don’t"
    answer = api.post("/v1/score", json={"text": text, "spans": True}).json()
    assert [(each["word"], text[each["begin"] : each["end"]]) for each in answer["spans"]] == [
        pair
        for pair in [("🙄", "🙄"), ("idiot", "Idiot"), ("idiot", "IDIOT"), ("don't", "don’t")]
        if pair[0] in {each.word for each in ponos.load().score(text).words}
    ]
    assert len(answer["spans"]) >= 2
    assert "spans" not in api.post("/v1/score", json={"text": text}).json()
