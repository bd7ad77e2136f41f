"""The service in front of a network that is slow, and that stops where a test says."""

import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import httpx
import pytest
import uvicorn

from ponos.errors import InputError
from ponos.forecast.forecaster import Forecaster
from ponos.network.network import Network
from ponos.server import words
from ponos.server.api import create_app
from ponos.server.settings import load_settings
from tests.processes import wait_until

MANY_WORDS = "one two three four five six seven eight nine ten eleven twelve thirteen"
ANALYZE = {"comment": {"text": "Hi"}, "requestedAttributes": {"PONOS": {}}}


class Gated:
    """Takes a second a comment by the lanes' clock, and stops at a text that has `stop` in it."""

    def __init__(self, clock):
        self.clock, self.seen = clock, []
        self.reached, self.going = threading.Event(), threading.Event()

    def __call__(self, comments):
        self.seen += [each.text for each in comments]
        if any("stop" in each.text for each in comments):
            self.reached.set()
            assert self.going.wait(60)
        self.clock.now += len(comments)


@pytest.fixture
def network(monkeypatch, clock):
    gated, read = Gated(clock), Network.read
    monkeypatch.setattr(
        Network, "read", lambda own, comments: gated(comments) or read(own, comments)
    )
    yield gated
    gated.going.set()


@pytest.fixture
def live(network):
    """A real server on a thread, since only a socket can be closed: its client and its service."""
    app = create_app(load_settings(flags={"limits": {"timeout_seconds": 600, "wait_seconds": 60}}))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        pool.submit(server.run, [listener])
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with httpx.Client(base_url=url, timeout=60) as api:
            yield api, app.state.service
        network.going.set()
        server.should_exit = True


def score(api, text, **fields):
    return api.post("/v1/score", json={"text": text, "words": False} | fields)


def calling(api, path, body):
    """A connection on which a request has been sent."""
    content = json.dumps(body)
    head = f"POST {path} HTTP/1.1\r\nHost: here\r\nContent-Type: application/json\r\n"
    connection = socket.create_connection(("127.0.0.1", api.base_url.port), 60)
    connection.sendall(f"{head}Content-Length: {len(content)}\r\n\r\n{content}".encode())
    return connection


def test_the_first_flood_is_refused_at_once_and_every_other_route_answers(client, network):
    api = client(limits={"wait_seconds": 1.5})
    lane = api.app.state.service.heavy
    with ThreadPoolExecutor(8) as pool:
        held = [pool.submit(score, api, "stop")]
        wait_until(network.reached.is_set)
        held += [pool.submit(score, api, "waits") for _ in range(2)]
        wait_until(lambda: lane.load == 3)
        for full in (score(api, "more"), api.post("/v1alpha1/comments:analyze", json=ANALYZE)):
            assert (full.status_code, full.headers["Retry-After"]) == (503, "1")
        assert 'ponos_queued_seconds{lane="the encoder"} 2.0' in api.get("/metrics").text
        threads = [{"thread_id": "t", "comments": [{"text": "Hi"}]}]
        others = [
            api.get("/healthz"),
            score(api, "Hi", method="direct"),
            api.post("/v1/forecast", json={"threads": threads}),
        ]
        held.append(pool.submit(api.post, "/v1/measure", json={"comment": "Hi", "replies": ["No"]}))
        wait_until(lambda: lane.load == 4)
        network.going.set()
        assert [each.status_code for each in (*others, *(e.result() for e in held))] == [200] * 7
    assert "more" not in network.seen


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/score/batch", {"comments": [{"text": "Hi"}] * 3}),
        ("/v1alpha1/comments:analyze", ANALYZE),
    ],
)
def test_nothing_is_scored_for_a_caller_who_has_gone(live, network, path, body):
    api, service = live
    with ThreadPoolExecutor() as pool:
        held = pool.submit(score, api, "stop")
        wait_until(network.reached.is_set)
        with calling(api, path, body):
            wait_until(lambda: service.heavy.load > 1)
        wait_until(lambda: f'route="{path}",status="499"}} 1.0' in api.get("/metrics").text)
        network.going.set()
        assert [held.result().status_code, score(api, "later").status_code] == [200, 200]
    assert network.seen[-2:] == ["stop", "later"]


def test_words_stop_part_way_for_a_caller_who_has_gone(live, network, monkeypatch):
    api, service = live
    reached, going = threading.Event(), threading.Event()

    def wait(_):  # It is asked before every few scores.
        if len(network.seen) > 2:
            reached.set()
            assert going.wait(60)

    monkeypatch.setattr(service.heavy.idle, "wait", wait)
    network.seen.clear()
    with calling(api, "/v1/score", {"text": MANY_WORDS}):
        wait_until(reached.is_set)
    wait_until(lambda: not service.words.lane.load)
    going.set()
    wait_until(service.words.lane.idle.is_set)
    assert len(network.seen) == 2 + 8  # Of 13 words.


def test_words_wait_while_a_score_runs_and_are_then_the_same(client, network, monkeypatch):
    monkeypatch.setattr(words, "_REST", 10**8)
    api = client(limits={"wait_seconds": 60})
    service, resting = api.app.state.service, threading.Event()
    usual, wait = score(api, MANY_WORDS, words=True).json(), service.heavy.idle.wait
    with ThreadPoolExecutor() as pool:
        scoring = []

        def a_score_comes(seconds):
            if not scoring:
                scoring.append(pool.submit(score, api, "stop"))
                assert network.reached.wait(60)
                assert not service.heavy.idle.is_set()
                resting.set()
            wait(seconds)

        monkeypatch.setattr(service.heavy.idle, "wait", a_score_comes)
        explained = pool.submit(score, api, MANY_WORDS, words=True)
        wait_until(resting.is_set)
        assert api.get("/healthz").is_success and network.seen[-1] == "stop"
        network.going.set()
        assert explained.result().json() == usual
    assert usual["words"]


def test_a_score_that_used_up_its_wait_in_line_comes_without_words(client, network):
    api = client(limits={"wait_seconds": 0.5})
    with ThreadPoolExecutor() as pool:
        pool.submit(score, api, "stop")
        wait_until(network.reached.is_set)
        behind = pool.submit(score, api, MANY_WORDS, words=True)
        wait_until(lambda: api.app.state.service.heavy.load == 2)
        network.going.set()
    answer = behind.result().json()
    assert (answer["words"], answer["notes"]) == ([], [words.NO_WORDS])
    assert network.seen[-2:] == ["stop", MANY_WORDS]
    assert "ponos_unexplained_total 1.0" in api.get("/metrics").text


def test_one_models_words_do_not_use_up_anothers_wait(client, clock):
    api = client(models={"chess": {}}, limits={"wait_seconds": 1e-6})
    comments = [{"text": "You idiot", "community": each} for each in ("", "chess")]
    results = api.post("/v1/score/batch", json={"comments": comments}).json()["results"]
    assert [bool(each["words"]) for each in results] == [True, True]


def test_small_forecasts_are_not_judged_by_the_pace_of_large_ones(client, clock, monkeypatch):
    api, turns, begun = client(), threading.Semaphore(0), []
    lane = api.app.state.service.forecasts

    def rank(_, threads, base_rate):
        begun.append(threads)
        assert turns.acquire(timeout=60)
        clock.now += len(threads) / 10
        return []

    def forecast(count):
        threads = [{"thread_id": str(n), "comments": [{"text": "Hi"}]} for n in range(count)]
        return api.post("/v1/forecast", json={"threads": threads}).status_code

    monkeypatch.setattr(Forecaster, "rank", rank)
    with ThreadPoolExecutor(7) as pool:
        sent = [pool.submit(forecast, 100) for _ in range(4)]
        wait_until(lambda: lane.load == 4)
        turns.release(3)
        wait_until(lambda: len(begun) == 4)
        sent += [pool.submit(forecast, 1) for _ in range(3)]
        wait_until(lambda: lane.load + sum(each.done() for each in sent) == 7)
        turns.release(4)
    assert [each.result() for each in sent] == [200] * 7


def test_when_one_model_refuses_its_part_of_a_batch_the_other_parts_are_dropped(client, network):
    api = client(models={"chess": {}}, limits={"queue": 4})
    lane = api.app.state.service.heavy
    comments = [{"text": "Hi"}, *[{"text": "Hi", "community": "chess"}] * 4]
    with ThreadPoolExecutor() as pool:
        held = pool.submit(score, api, "stop")
        wait_until(network.reached.is_set)
        assert api.post("/v1/score/batch", json={"comments": comments}).status_code == 503
        wait_until(lambda: lane.load == 1)
        network.going.set()
        assert held.result().is_success
    assert "Hi" not in network.seen


@pytest.mark.parametrize("fault", [None, InputError("its weights are missing")])
def test_a_labeller_in_this_process_loads_at_the_start(client, monkeypatch, caplog, fault):
    opening = Mock(side_effect=fault)
    monkeypatch.setattr("ponos.model.parts.open_chat_backend", opening)
    api = client(models={"default": {"labeller": "few_shot"}})
    assert opening.call_count == 1 and score(api, "Hi").is_success
    assert ("its weights are missing" in caplog.text) is bool(fault)
