import json
import math
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import ponos
from ponos.errors import RemoteError
from ponos.server import language_model
from ponos.support.resources import STARTER
from tests.processes import listening, wait_until
from tests.remote import handler

THREE_TO_ONE = ponos.load().simulator.settings.line.ponos(math.log(3))


class Faulty:
    """An OpenAI-compatible server that can be made to fail or to hang."""

    def __init__(self):
        self.status, self.word, self.waiting, self.going = 200, " Disagree", 0, threading.Event()
        self.going.set()

    def __call__(self, request):
        if self.status != 200:
            return self.status, {"error": request.body}, {}
        if request.route == "/v1/models":
            return {"data": [{"id": "merged"}]}
        self.waiting += not self.going.is_set()
        self.going.wait()
        top = [{self.word: math.log(0.75), " Agree": math.log(0.25)}]
        choice = {"text": "Disagree: You fool.", "logprobs": {"top_logprobs": top}}
        return {"choices": [choice] * json.loads(request.body).get("n", 1)}


@pytest.fixture
def llm(serve, monkeypatch):
    monkeypatch.setattr(language_model, "PROBE_SECONDS", 0.05)
    faulty = Faulty()
    faulty.models = {"default": {"server": serve(handler(faulty)), "auto": "reaction"}}
    yield faulty
    faulty.going.set()


def ask(api, method="auto", text="Hi"):
    return api.post("/v1/score", json={"text": text, "method": method})


@pytest.mark.parametrize(("shown", "text"), [(False, None), (True, "You fool.")])
def test_simulated_text_is_returned_only_when_turned_on(client, llm, shown, text):
    replies = ask(client(models=llm.models, show_replies=shown), "simulate").json()["replies"]
    assert [each["text"] for each in replies] == [text] * 5


def test_the_wrong_model_stops_the_start_and_a_late_one_does_not(client, llm):
    llm.word = " The"
    with pytest.raises(RemoteError, match="does not name a reaction"):
        client(models=llm.models)
    llm.status, llm.word = 503, " Disagree"
    api = client(models=llm.models, limits={"timeout_seconds": 30})
    assert api.get("/readyz").json() == {"status": "degraded"}
    llm.status = 200
    wait_until(lambda: ask(api).json()["method"] == "reaction")


def test_while_it_is_down_auto_falls_back_and_a_named_method_fails(client, llm, caplog):
    api = client(models=llm.models)
    assert ask(api).json()["ponos"] == pytest.approx(THREE_TO_ONE)
    llm.status = 500
    fallen, named = ask(api, text="confidential").json(), ask(api, "reaction")
    assert fallen["method"] != "reaction"
    assert fallen["notes"][-1].endswith("is down, so auto fell back to its CPU model")
    assert (named.status_code, named.headers["Retry-After"]) == (503, "1")
    assert 'ponos_backend_up{model="default"} 0.0' in api.get("/metrics").text
    assert "is down (500)" in caplog.text and "confidential" not in caplog.text


def test_an_adapter_alone_falls_back_to_the_starter(client, llm):
    own = llm.models["default"] | {"folder": STARTER / "simulator", "auto": "auto"}
    api = client(models={"default": own})
    llm.status = 400
    assert "the starter's CPU model" in ask(api).json()["notes"][-1]
    assert ask(api, "reaction").status_code == 502


def test_a_hung_language_model_holds_up_nothing_else(client, llm):
    api = client(models=llm.models, limits={"llm_queue": 3, "fallback_seconds": 0.2})
    llm.going.clear()
    assert "took over 0.2 seconds, so auto fell back" in ask(api).json()["notes"][-1]
    with ThreadPoolExecutor() as pool:
        held = [pool.submit(ask, api, "reaction") for _ in range(3)]
        wait_until(lambda: llm.waiting == 4)
        full = ask(api, "reaction")
        assert (full.status_code, "Retry-After" in full.headers) == (503, True)
        assert [ask(api, each).status_code for each in ("direct", "probe", "auto")] == [200] * 3
        assert not any(each.done() for each in held)
        llm.going.set()
        assert [each.result().status_code for each in held] == [200] * 3


def test_the_wait_for_a_language_model_does_not_cost_the_fallback_its_words(client, llm, clock):
    api = client(models=llm.models, limits={"fallback_seconds": 0.1, "wait_seconds": 0.05})
    llm.going.clear()
    answer = ask(api, text="You idiot").json()
    assert "fell back" in answer["notes"][-1] and answer["words"]


def test_what_is_turned_away_costs_a_key_nothing(client, llm):
    key = "bot-key-0123456789"
    api = client(models=llm.models, keys={"bot": {"key": key, "per_minute": 2}})
    api.headers["Authorization"], llm.status = f"Bearer {key}", 500
    methods = ["direct", "reaction", "reaction", "judge", "direct", "direct"]
    assert [ask(api, each).status_code for each in methods] == [200, 503, 503, 409, 200, 429]


def test_a_server_that_hangs_for_good_is_marked_down(client, llm):
    api = client(models=llm.models, limits={"timeout_seconds": 1, "fallback_seconds": 0.1})
    llm.going.clear()
    assert ask(api).status_code == 200
    wait_until(lambda: api.get("/readyz").json() == {"status": "degraded"})


def test_sigterm_finishes_what_is_in_flight(llm):
    with (
        listening("serve", "--server", llm.models["default"]["server"]) as (url, process),
        httpx.Client(base_url=url, timeout=60) as api,
        ThreadPoolExecutor() as pool,
    ):
        llm.going.clear()
        held = pool.submit(ask, api, "reaction")
        wait_until(lambda: llm.waiting)
        process.send_signal(signal.SIGTERM)
        wait_until(lambda: not answers(url))
        llm.going.set()
        assert held.result().json()["ponos"] == pytest.approx(THREE_TO_ONE)
        assert process.wait(60) in (0, -signal.SIGTERM)


def answers(url):
    try:
        return httpx.get(f"{url}/healthz").is_success
    except httpx.TransportError:
        return False


@pytest.mark.vllm
def test_the_real_vllm_is_killed_under_load_and_comes_back(vllm):
    flags = "--server", vllm.url, "--server-model", "starter", "--auto", "reaction"
    flags += "--base", "smollm2-135m"
    seen, done = [], threading.Event()

    def load(api, method):
        while not done.is_set():
            answer = ask(api, method)  # A hung request would time out, and fail the test.
            fell_back = "fell back" in answer.text
            seen.append((method, "fell back" if fell_back else answer.status_code))
            time.sleep(0.3)

    def happens(*outcomes):
        start = len(seen)
        wait_until(lambda: set(outcomes) <= set(seen[start:]))

    with (
        listening("serve", *flags) as (url, _),
        httpx.Client(base_url=url, timeout=90) as api,
        ThreadPoolExecutor(6) as pool,
    ):
        clients = [pool.submit(load, api, each) for each in ("auto", "reaction", "direct") * 2]
        try:
            happens(("auto", 200), ("reaction", 200))
            vllm.kill()
            happens(("auto", "fell back"), ("reaction", 503))
            assert api.get("/readyz").json() == {"status": "degraded"}
            vllm.start()
            happens(("auto", 200), ("reaction", 200))
        finally:
            done.set()
        for each in clients:
            each.result()
    print(Counter(seen))
    assert {outcome for method, outcome in seen if method != "reaction"} == {200, "fell back"}
    assert {outcome for method, outcome in seen if method == "reaction"} == {200, 503}
