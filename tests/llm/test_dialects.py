"""Reasoning models, Ollama, and tokenizers that spell an answer in several ways."""

import json
import math

import pytest

from ponos.errors import RemoteError
from ponos.llm.backend import Sampling
from ponos.llm.remote import RemoteBackend
from tests.chat import ChatServer, says
from tests.remote import handler

CHAT = [{"role": "user", "content": "Pick"}]
DIGITS = ["1", "2", "3"]


def test_what_a_hosted_reasoning_model_refuses_is_not_sent_again(serve):
    def answer(body):
        if "max_tokens" in body:
            return 400, {"error": "Unsupported: 'max_tokens'. Use 'max_completion_tokens'."}, {}
        for name in ("temperature", "top_p", "presence_penalty"):
            if name in body:
                return 400, {"error": f"Unsupported parameter: '{name}'"}, {}
        if "logprobs" in body:
            return 403, {"error": "You are not allowed to request logprobs"}, {}
        return "2" if body["max_completion_tokens"] > 1000 else says("", finish_reason="length")

    server = ChatServer(serve, answer)
    assert RemoteBackend(server.url, concurrency=1).choose([CHAT] * 3, DIGITS) == [[0, 1, 0]] * 3
    assert len(server.bodies) == 5 + 3


def test_another_refusal_is_an_error(serve):
    server = ChatServer(serve, lambda body: (400, {"error": "bad", "input": body}, {}))
    with pytest.raises(RemoteError, match="answered 400"):
        RemoteBackend(server.url).describe("Describe", "http://127.0.0.1/a.png")
    assert len(server.bodies) == 1


@pytest.mark.parametrize(
    ("opening", "whole"),
    [
        ({"content": "<think>1 or"}, {"content": "<think>1 or 3</think>\n2"}),
        ({"content": "Let me see"}, {"content": "Let me see 1 or 3</think>\n2"}),
        ({"content": None, "reasoning": "1 or"}, {"content": "2", "reasoning": "1 or 3"}),
    ],
    ids=["tagged", "opened by the template", "set apart"],
)
def test_the_answer_is_read_after_the_thought(serve, opening, whole):
    def answer(body):
        if body["max_tokens"] < 100:
            return says("", {"Hm": 1}, message=opening, finish_reason="length")
        thought = {"1": 1}, {" or 3": 1}, {"</think>": 1}, {"\n": 1}
        return says("", *thought, {"2": 0.75, "3": 0.25}, message=whole)

    server = ChatServer(serve, answer, max_model_len=2048)
    found = RemoteBackend(server.url, concurrency=1).choose([CHAT] * 2, DIGITS)
    assert found == [pytest.approx([0, 0.75, 0.25])] * 2
    assert [body["max_tokens"] for body in server.bodies] == [8, 1024, 1024]


def test_a_thought_that_never_ends_is_no_answer(serve):
    server = ChatServer(serve, lambda _: says("<think>2", {"2": 1}, finish_reason="length"))
    assert RemoteBackend(server.url).choose([CHAT], DIGITS) == [None]


def test_a_model_that_only_rambles_is_given_room_once(serve):
    server = ChatServer(serve, lambda _: says("Well I think", finish_reason="length"))
    assert RemoteBackend(server.url, concurrency=1).choose([CHAT] * 3, DIGITS) == [None] * 3
    assert [body["max_tokens"] for body in server.bodies] == [8, 4096, 8, 8]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (says(" 2", {" ": 1}, {"2": 0.5, "3": 0.5}), [0, 0.5, 0.5]),
        (says("2", {"": 1}, {"2": 0.5, "3": 0.5}), [0, 0.5, 0.5]),
        (says("**2**", {"**": 1}, {"2": 0.5, "1": 0.5}, {"**": 1}), [0.5, 0.5, 0]),
        (says("Rating: 3"), [0, 0, 1]),
        (says("10", {"1": 1}, {"0": 1}), None),
        (says("2 or 3"), None),
    ],
)
def test_the_digit_is_found_wherever_its_token_is(serve, answer, expected):
    server = ChatServer(serve, lambda _: answer)
    assert RemoteBackend(server.url).choose([CHAT], DIGITS) == [expected]


@pytest.mark.parametrize("has_blank_token", [False, True])
def test_vllm_is_asked_by_id_only_for_whole_tokens(serve, has_blank_token):
    def answer(body):
        if text := body.get("prompt"):
            return {
                "tokens": [99, int(text)] if has_blank_token else [int(text) + 10 * (" " in text)]
            }
        if "logprob_token_ids" in body:
            chances = {2: 0.25, 12: 0.25, 13: 0.5}
            return says(
                "", {f"token_id:{e}": chances.get(e, 1e-9) for e in body["logprob_token_ids"]}
            )
        assert has_blank_token
        return says("2", {"": 1}, {"2": 0.5, "3": 0.5})

    remote = RemoteBackend(ChatServer(serve, answer, owned_by="vllm").url)
    assert remote.choose([CHAT], DIGITS) == [pytest.approx([0, 0.5, 0.5], abs=1e-6)]


def ollama(serve, generate):
    def respond(request):
        if request.route == "/v1/models":
            return {"data": [{"id": "tuned", "owned_by": "library"}]}
        if request.route == "/v1/completions":
            return {"system_fingerprint": "fp_ollama", "choices": [{"text": "As an assistant"}]}
        return generate(json.loads(request.body))

    return RemoteBackend(serve(handler(respond)))


def test_ollama_gets_the_prompt_raw_with_its_penalty_and_gives_logprobs(serve):
    top = [{"token": " Yes", "logprob": math.log(0.6)}, {"token": " No", "logprob": math.log(0.4)}]
    bodies, answer = [], {"response": " Yes", "logprobs": [{"token": " Yes", "top_logprobs": top}]}
    remote = ollama(serve, lambda body: bodies.append(body) or answer)
    assert remote.sample(["Reply:"], Sampling(count=2)) == [[" Yes", " Yes"]]
    assert (bodies[0]["prompt"], bodies[0]["raw"], bodies[0]["stream"]) == ("Reply:", True, False)
    assert {"repeat_penalty": 1.2, "num_predict": 48}.items() <= bodies[0]["options"].items()
    assert remote.choose(["Well?"], [" Yes", " No"]) == [pytest.approx([0.6, 0.4])]
    assert (bodies[-1]["logprobs"], bodies[-1]["options"]["repeat_penalty"]) == (True, 1)


def test_ollama_behind_a_proxy_that_hides_its_api_is_refused(serve):
    with pytest.raises(RemoteError, match="is Ollama, whose /v1/completions changes the prompt"):
        ollama(serve, lambda _: (404, {}, {})).sample(["Reply:"], Sampling())
