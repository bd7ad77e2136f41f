"""How other OpenAI-compatible servers differ from vLLM."""

import json
import math

import pytest

from ponos.errors import InputError, RemoteError
from ponos.llm.backend import Connection, Sampling
from ponos.llm.remote import RemoteBackend
from tests.remote import handler

CHAT = [{"role": "user", "content": "Pick"}]
LETTERS = ["A", "B", "C"]


@pytest.fixture
def backend(serve):
    def start(complete, models=("only",), **settings):
        def respond(request):
            if request.route == "/v1/models":
                return {"data": [{"id": name} for name in models]}
            answer = complete(json.loads(request.body) | {"key": request.headers["Authorization"]})
            return {"choices": answer} if isinstance(answer, list) else answer

        return RemoteBackend(serve(handler(respond)) + "/v1/", **settings)

    return start


def test_a_server_that_ignores_n_is_asked_again_with_every_value_and_a_new_seed(backend):
    bodies = []
    remote = backend(
        lambda body: bodies.append(body) or [{"text": "one\ntwo"}], connection=Connection(key="k")
    )
    assert remote.sample(["prompt"], Sampling(count=3, seed=0)) == [["one"] * 3]
    assert (len({body["seed"] for body in bodies}), {body["n"] for body in bodies}) == (3, {1})
    sent = {
        "max_tokens": 48,
        "top_p": 0.95,
        "repetition_penalty": 1.2,
        "repeat_penalty": 1.2,
        "key": "Bearer k",
    }
    assert sent.items() <= bodies[0].items()


def test_top_logprobs_are_summed_by_label_with_no_penalty(backend):
    shares = {"A": 0.3, " A": 0.3, "C": 0.2, "The": 0.1, " ": 0.1}
    top = [{"token": token, "logprob": math.log(p)} for token, p in shares.items()]

    def complete(body):
        assert body.get("repetition_penalty", 1) == 1
        return [{"message": {"content": "A"}, "logprobs": {"content": [{"top_logprobs": top}]}}]

    assert backend(complete).choose([CHAT], LETTERS) == [pytest.approx([0.75, 0, 0.25])]


@pytest.mark.parametrize("refuses", [False, True])
@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ("B", [0, 1, 0]),
        ("**C** = neutral", [0, 0, 1]),
        ("A reply like this", None),
        ("I can't", None),
        (None, None),
    ],
)
def test_without_logprobs_only_a_clear_answer_is_read(backend, refuses, said, expected):
    def complete(body):
        if refuses and "logprobs" in body:
            return 400, {"error": "logprobs are not supported"}, {}
        return [{"message": {"content": said}}]

    assert backend(complete).choose([CHAT], LETTERS) == [expected]


@pytest.mark.parametrize(
    ("answer", "cause"), [({"ok": True}, "OpenAI's format"), ([], "no choices")]
)
def test_a_200_is_not_trusted(backend, answer, cause):
    with pytest.raises(RemoteError, match=cause):
        backend(lambda _: answer).sample(["prompt"], Sampling())


def test_a_refusal_is_unreadable_and_does_not_turn_logprobs_off(backend):
    def likely(**shares):
        top = [{"token": token, "logprob": math.log(p)} for token, p in shares.items()]
        return [{"message": {"content": "…"}, "logprobs": {"content": [{"top_logprobs": top}]}}]

    answers = [likely(I=0.98, A=0.02), [{"message": {"content": "No"}}], likely(A=0.6, B=0.4)]
    remote = backend(lambda body: body["logprobs"] and answers.pop(0), concurrency=1)
    assert remote.choose([CHAT] * 3, LETTERS) == [None, None, pytest.approx([0.6, 0.4, 0])]


def test_one_of_several_models_is_never_guessed(backend):
    with pytest.raises(InputError, match="it serves small, large"):
        backend(list, models=["small", "large"])


def test_no_seed_is_sent_unless_one_is_given(backend):
    remote = backend(lambda body: [{"text": str(body["seed"])}])
    assert remote.sample(["prompt"], Sampling(count=1)) == [["None"]]


@pytest.mark.parametrize(("owner", "top_k"), [("vllm", -1), ("llamacpp", 0)])
def test_no_sampling_value_is_left_to_the_servers_own_default(serve, owner, top_k):
    def respond(request):
        if request.route == "/v1/models":
            return {"data": [{"id": "only", "owned_by": owner}]}
        body = json.loads(request.body)
        return {"choices": [{"text": f"{body['top_k']} {body['min_p']}"}]}

    assert RemoteBackend(serve(handler(respond))).sample(["a"], Sampling(1)) == [[f"{top_k} 0.0"]]


def test_one_prompt_that_is_too_long_is_unreadable_and_the_rest_go_on(backend):
    answers = [
        (400, {"error": "the maximum context length is 2048"}, {}),
        [{"message": {"content": "B"}}],
    ]
    remote = backend(lambda _: answers.pop(0), concurrency=1)
    assert remote.choose([CHAT] * 2, LETTERS) == [None, [0, 1, 0]]


def test_a_key_is_trimmed_and_a_bad_one_is_never_quoted(backend):
    remote = backend(lambda body: [{"text": body["key"]}], connection=Connection(key="secret\r"))
    assert remote.sample(["a"], Sampling(1)) == [["Bearer secret"]]
    with pytest.raises(
        InputError, match=r"^the key or token holds a character that a header cannot$"
    ):
        backend(list, connection=Connection(key="sec\nret"))
