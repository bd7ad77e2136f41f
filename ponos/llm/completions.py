"""Sends one completion request, in the dialect that the server turns out to speak."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from ponos.errors import RemoteError
from ponos.llm import ollama
from ponos.llm.answers import Answer
from ponos.llm.backend import Prompt
from ponos.support.http import Client

_log = logging.getLogger(__name__)

_REASONING_TOKENS = 4096
_TOO_LONG = re.compile(r"context (length|size|window)", re.IGNORECASE)
_UNSUPPORTED = re.compile(r"unsupported|not (be )?(support|allow|permit|enabl)", re.IGNORECASE)
# Whatever is left out comes from the model's own config, so everything is sent.
_NEUTRAL = {"top_p": 1.0, "frequency_penalty": 0.0, "presence_penalty": 0.0}
_NEUTRAL_BY_OWNER: Mapping[str, Mapping[str, float]] = {
    "vllm": {"top_k": -1, "min_p": 0.0, "repetition_penalty": 1.0},
    "llamacpp": {"top_k": 0, "min_p": 0.0, "repeat_penalty": 1.0},
}
# Hosted reasoning models refuse these, and a chat's answer can be read without them.
_DISPENSABLE = ("temperature", *_NEUTRAL)


class Completions:
    """For the model of `card`. What a server has refused once is not sent again."""

    def __init__(self, client: Client, url: str, card: Mapping[str, Any]) -> None:
        self._client, self._url = client, url
        extras = _NEUTRAL_BY_OWNER.get(card.get("owned_by", ""), {})
        self._usual = {"model": card["id"], **_NEUTRAL, **extras}
        self._refused: frozenset[str] = frozenset()
        self._is_ollama = False
        context = card.get("max_model_len") or 2 * _REASONING_TOKENS
        self.reasoning_tokens: int = min(_REASONING_TOKENS, context // 2)

    def __call__(self, prompt: Prompt, **settings: Any) -> list[Answer]:
        if isinstance(prompt, str):
            choices = self._continue(self._usual | {"prompt": prompt} | settings)
        else:
            choices = self._chat(self._usual | {"messages": prompt} | settings)
        if not choices:
            raise RemoteError(f"{self._url} answered with no choices")
        return [Answer.of(each) for each in sorted(choices, key=lambda each: each.get("index", 0))]

    def _continue(self, body: dict[str, Any]) -> Any:
        if not self._is_ollama:
            answer = self._client.json("POST", "/v1/completions", json=body)
            if answer.get("system_fingerprint") != ollama.FINGERPRINT:
                return answer["choices"]
            if not self._is_ollama:
                self._is_ollama = True
                _log.info("%s is Ollama: using its own API, which keeps prompts whole", self._url)
        return [ollama.complete_raw(self._client, body)]

    def _chat(self, body: dict[str, Any]) -> Any:
        while True:
            sent = {name: value for name, value in body.items() if name not in self._refused}
            if "max_tokens" in body.keys() - sent.keys():  # The other counts the reasoning too.
                sent["max_completion_tokens"] = max(body["max_tokens"], self.reasoning_tokens)
            try:
                return self._client.json("POST", "/v1/chat/completions", json=sent)["choices"]
            except RemoteError as error:
                if not (refused := _refused_in(error) & sent.keys()):
                    raise
                if "temperature" in refused - self._refused:
                    _log.warning("%s refuses a temperature, so its answers can vary", self._url)
                self._refused |= refused


def is_too_long(error: RemoteError) -> bool:
    return error.status == 400 and bool(_TOO_LONG.search(error.body))


def _refused_in(error: RemoteError) -> set[str]:
    if error.status not in (400, 422) or is_too_long(error):
        return set()
    if "max_completion_tokens" in error.body:
        return {"max_tokens"}
    return {name for name in _DISPENSABLE if name in error.body and _UNSUPPORTED.search(error.body)}
