"""`few_shot` on a server that charges for each answer, and has a quota."""

import threading
from collections import Counter

import pytest

import ponos
from ponos import Comment, InputError, Pair
from ponos.llm.journal import Journal
from tests.chat import ChatServer, question_in, says
from tests.remote import handler
from tests.samples import comment, post, read_jsonl, write_csv

THROTTLED = 429, {"error": "quota"}, {"Retry-After": 1}
REPLIES = [f"Reply {n}" for n in range(20)]


@pytest.fixture
def slept(monkeypatch):
    waits = []
    monkeypatch.setattr("tenacity.nap.time", type("Clock", (), {"sleep": waits.append}))
    return waits


@pytest.fixture(params=["table", "corpus"])
def label(request, cli, corpus_of, tmp_path):
    if request.param == "table":
        table = write_csv(tmp_path / "in.csv", [{"comment": "c", "reply": e} for e in REPLIES])
        where = "--input", table, "--output", tmp_path / "out.jsonl"
    else:
        replies = [comment(f"r{n}", text, "c") for n, text in enumerate(REPLIES)]
        where = "--corpus", corpus_of([post(), comment("c"), *replies])
    return lambda server, *more: cli(
        "label", *where, "--labeller", "few_shot", "--server", server.url, "--json", *more
    )


def test_a_spent_quota_is_waited_out(serve, slept, label):
    server = ChatServer(serve, lambda _: THROTTLED if sum(slept) < 60 else "D")
    assert label(server, "--concurrency", 1).code == 0
    assert sum(slept) == 60


def test_no_answer_is_paid_for_twice(serve, slept, label, tmp_path):
    paid, quota = Counter(), 7

    def answer(body):
        if paid.total() >= quota:
            return THROTTLED
        paid[question_in(body)] += 1
        return "D"

    server = ChatServer(serve, answer)
    stopped = label(server, "--concurrency", 2)
    assert (stopped.code, "429" in stopped.err, "to resume" in stopped.err) == (1, True, True)
    assert sum(slept) <= 2 * 122  # The requests still queued do not each wait in turn.
    (journal,) = tmp_path.glob("*.answers")
    assert "Reply" not in journal.read_text()

    quota = 100
    finished = label(server).json
    assert finished.get("labelled") == 20 or all(
        r["label"] for r in read_jsonl(tmp_path / "out.jsonl")
    )
    assert (len(paid), paid.total(), journal.exists()) == (20, 20, False)


def test_a_run_that_labels_nothing_fails(serve, label, tmp_path):
    result = label(ChatServer(serve, lambda _: "<think>Hm"))
    assert (result.code, "none of 20 answers" in result.err) == (1, True)
    assert not (tmp_path / "out.jsonl").exists()


def test_a_rerun_with_only_the_refusals_left_is_no_failure(serve, label):
    server = ChatServer(serve, lambda body: "No." if question_in(body).endswith(" 7") else "D")
    assert [label(server).code, label(server).code] == [0, 0]


def test_a_journal_survives_a_cut_line_and_never_takes_another_file(tmp_path):
    path = tmp_path / "out.answers"
    Journal(path).answer("first", lambda: [1.0])
    path.write_bytes(path.read_bytes() + b'\n["cut", [0.')
    Journal(path).answer("second", lambda: [0.5])
    assert [Journal(path).answer(each, list) for each in ("first", "second")] == [[1.0], [0.5]]
    path.write_text("my notes")
    with pytest.raises(InputError, match="is something else"):
        Journal(path)


def test_as_many_requests_are_in_flight_as_asked(serve):
    together, counting = threading.Barrier(3, timeout=60), threading.Lock()
    flying, most = 0, 0

    def respond(request):
        nonlocal flying, most
        if request.route == "/v1/models":
            return {"data": [{"id": "big"}]}
        with counting:
            most = max(most, flying := flying + 1)
        together.wait()
        with counting:
            flying -= 1
        return says("D")

    model = ponos.load(labeller="few_shot", server=serve(handler(respond)), concurrency=3)
    assert all(model.label([Pair(Comment("c"), text) for text in REPLIES[:12]]))
    assert most == 3


@pytest.mark.parametrize("key", [None, "theirs"])
def test_the_labellers_server_gets_its_own_key_or_none(cli, serve, monkeypatch, key):
    monkeypatch.setenv("PONOS_LLM_KEY", "ours")
    monkeypatch.setenv("PONOS_LABELLER_KEY", key or "")
    tuned = ChatServer(serve, lambda _: {"choices": [{"text": " Disagree: No."}]})
    hosted = ChatServer(serve, lambda _: "D")
    flags = "--server", tuned.url, "--labeller", "few_shot", "--labeller-server", hosted.url
    found = cli("score", "Hi", "--method", "simulate", *flags, "--json").json
    assert {each["label"] for each in found["replies"]} == {"condemnation_comment"}
    assert (tuned.keys, hosted.keys) == ({"Bearer ours"}, {key and f"Bearer {key}"})


def test_a_labellers_server_is_never_silently_unused():
    with pytest.raises(InputError, match="goes with --labeller few_shot"):
        ponos.load(labeller_server="http://127.0.0.1:1").label([])
