"""Ollama's own API. Its `/v1/completions` adds the chat template, and drops logprobs."""

from collections.abc import Mapping
from typing import Any

from ponos.errors import RemoteError
from ponos.support.http import Client

FINGERPRINT = "fp_ollama"

_OPTIONS = {
    "max_tokens": "num_predict",
    "repetition_penalty": "repeat_penalty",
    **{
        name: name
        for name in (
            "temperature",
            "top_p",
            "frequency_penalty",
            "presence_penalty",
            "seed",
            "stop",
        )
    },
}
_NEUTRAL = {"top_k": 0, "min_p": 0.0, "repeat_penalty": 1.0}


def complete_raw(client: Client, body: Mapping[str, Any]) -> dict[str, Any]:
    """One choice for an OpenAI-style `body`, from the prompt exactly as it is."""
    options = {own: body[name] for name, own in _OPTIONS.items() if body.get(name) is not None}
    asked = {"model": body["model"], "prompt": body["prompt"], "raw": True, "stream": False}
    if top := body.get("logprobs"):
        asked |= {"logprobs": True, "top_logprobs": top}
    try:
        answer = client.json("POST", "/api/generate", json=asked | {"options": _NEUTRAL | options})
    except RemoteError as error:
        if error.status not in (404, 405):
            raise
        raise RemoteError(
            "this server is Ollama, whose /v1/completions changes the prompt, and its own API "
            f"is out of reach: {error}",
            error.status,
        ) from error
    return {
        "text": answer["response"],
        "finish_reason": answer.get("done_reason"),
        "logprobs": {"content": answer.get("logprobs")},
    }
