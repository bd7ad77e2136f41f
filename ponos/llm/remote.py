"""A model on an OpenAI-compatible server. Such servers fail silently, so answers are checked."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from ponos.errors import InputError, RemoteError
from ponos.llm.backend import Connection, Prompt, Sampling, first_tokens, normalised
from ponos.support.http import Client

_log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

_TOP_LOGPROBS = 20
_TOO_LONG = re.compile(r"context (length|size|window)", re.IGNORECASE)
_PROBE = "Comment: I think that you are wrong.\nReply:"
# Whatever is left out comes from the model's own config, so everything is sent.
_NEUTRAL = {"top_p": 1.0, "frequency_penalty": 0.0, "presence_penalty": 0.0}
_NEUTRAL_VLLM = {"top_k": -1, "min_p": 0.0, "repetition_penalty": 1.0}
_NEUTRAL_LLAMA_CPP = {"top_k": 0, "min_p": 0.0, "repeat_penalty": 1.0}


class RemoteBackend:
    """Probes the server once. With no `model`, takes its only adapter if `tuned`, or only model."""

    def __init__(
        self,
        url: str,
        model: str | None = None,
        *,
        tuned: bool = False,
        concurrency: int = 16,
        connection: Connection | None = None,
    ) -> None:
        url = url.rstrip("/").removesuffix("/v1")
        connection = connection or Connection()
        token = connection.key or os.environ.get("PONOS_LLM_KEY")
        self._client = Client(
            url, token=token, timeout=connection.timeout, attempts=connection.attempts
        )
        self._url = re.sub(r"//[^/]*@", "//", url)  # For messages, so with no password.
        self._concurrency = concurrency
        self._sends_logprobs: bool | None = None  # Until the first answer shows it.
        self._token_ids = cache(self._ask_token_ids)
        with self._understood():
            cards = {card["id"]: card for card in self._client.json("GET", "/v1/models")["data"]}
            self._model = self._pick(cards, model, tuned)
            card = cards[self._model]
            # Servers reuse names such as "base", so the weights' own name is given too.
            weights = str(card.get("root") or self._model).rstrip("/").rpartition("/")[2]
            self.name = self._model if self._model.endswith(weights) else f"{self._model}={weights}"
            self._is_vllm = card.get("owned_by") == "vllm"
            self._neutral_extras = _NEUTRAL_LLAMA_CPP if card.get("owned_by") == "llamacpp" else {}
            if self._is_vllm and card.get("parent"):
                self._check_adapter_applies(card["parent"])
            elif tuned and not model:
                _log.warning(
                    "%s lists no adapter: taking %r to be the merged model", self._url, self._model
                )

    def sample(self, prompts: Sequence[str], sampling: Sampling) -> list[list[str]]:
        return self._each(lambda prompt: self._sample(prompt, sampling), prompts)

    def choose(self, prompts: Sequence[Prompt], options: Sequence[str]) -> list[list[float] | None]:
        with self._understood():
            ids = self._token_ids(tuple(options)) if self._is_vllm else None

        def choose_one(prompt: Prompt) -> list[float] | None:
            try:
                return (
                    self._choose_by_id(prompt, ids)
                    if ids
                    else self._choose_by_text(prompt, options)
                )
            except RemoteError as error:
                if error.status == 400 and _TOO_LONG.search(error.body):
                    return None
                raise

        return self._each(choose_one, prompts)

    def describe(self, instruction: str, image_url: str) -> str:
        """What a vision model says of an image, which the server fetches."""
        content = [
            {"type": "text", "text": instruction},
            {"type": "image_url", "image_url": {"url": image_url}},
        ]
        with self._understood():
            chat: Any = [{"role": "user", "content": content}]
            return _text(self._complete(chat, max_tokens=200, temperature=0.0)[0]).strip()

    def _sample(self, prompt: str, sampling: Sampling) -> list[str]:
        texts: list[str] = []
        while len(texts) < sampling.count:  # Ollama ignores `n`, and llama.cpp refuses a big one.
            choices = self._complete(
                prompt,
                n=sampling.count - len(texts) if self._is_vllm else 1,
                seed=None if sampling.seed is None else sampling.seed_for(prompt, len(texts)),
                max_tokens=sampling.max_tokens,
                temperature=sampling.temperature,
                top_p=sampling.top_p,
                repetition_penalty=sampling.repetition_penalty,
                stop=["\n"],
                **({} if self._is_vllm else {"repeat_penalty": sampling.repetition_penalty}),
            )
            texts += [_text(choice).partition("\n")[0] for choice in choices]
        return texts[: sampling.count]

    def _choose_by_id(self, prompt: Prompt, ids: list[int]) -> list[float] | None:
        (choice,) = self._complete(
            prompt,
            max_tokens=1,
            temperature=0.0,
            logprob_token_ids=ids,
            return_tokens_as_token_ids=True,
            **_ask_for_logprobs(prompt),
        )
        logprobs = _next_token_logprobs(choice)
        if not logprobs:
            raise RemoteError(f"{self._url} sent no logprobs")
        return normalised([math.exp(logprobs.get(f"token_id:{id_}", -math.inf)) for id_ in ids])

    def _choose_by_text(self, prompt: Prompt, options: Sequence[str]) -> list[float] | None:
        asked = _ask_for_logprobs(prompt) if self._sends_logprobs is not False else {}
        try:
            choice = self._complete(prompt, max_tokens=8, temperature=0.0, **asked)[0]
        except RemoteError as error:
            if not (asked and error.status in (400, 422) and "logprobs" in str(error)):
                raise
            self._fall_back_to_text()
            return self._choose_by_text(prompt, options)

        words = [option.strip() for option in options]
        if logprobs := _next_token_logprobs(choice):
            self._sends_logprobs = True
            masses = [0.0] * len(words)
            for token, logprob in logprobs.items():
                begun = [at for at, word in enumerate(words) if word.startswith(token.strip())]
                if len(begun) == 1:
                    masses[begun[0]] += math.exp(logprob)
            return normalised(masses)
        if self._sends_logprobs or not _text(choice).strip():
            return None  # A refusal, which says nothing about the server.
        self._fall_back_to_text()
        # The answer must stand alone: "A reply that…" does not mean option A.
        answer = re.match(r"\W*(\w+)(?![\w'’-]| +\w)", _text(choice))
        return normalised([float(bool(answer and answer[1] == word)) for word in words])

    def _fall_back_to_text(self) -> None:
        if self._sends_logprobs is not False:
            self._sends_logprobs = False
            _log.warning("%s gives no logprobs: every probability will be 0 or 1", self._url)

    def _complete(self, prompt: Prompt, **settings: Any) -> list[dict[str, Any]]:
        is_text = isinstance(prompt, str)
        body: dict[str, Any] = {"model": self._model, "prompt" if is_text else "messages": prompt}
        body |= _NEUTRAL | (_NEUTRAL_VLLM if self._is_vllm else self._neutral_extras) | settings
        path = "/v1/completions" if is_text else "/v1/chat/completions"
        if not (choices := self._client.json("POST", path, json=body)["choices"]):
            raise RemoteError(f"{self._url} answered with no choices")
        return sorted(choices, key=lambda choice: choice.get("index", 0))

    def _ask_token_ids(self, options: tuple[str, ...]) -> list[int]:
        bodies = [
            {"model": self._model, "prompt": each, "add_special_tokens": False} for each in options
        ]
        answers = [self._client.json("POST", "/tokenize", json=body) for body in bodies]
        return first_tokens(options, [answer["tokens"] for answer in answers])

    def _pick(self, cards: dict[str, Any], model: str | None, tuned: bool) -> str:
        fitting = [name for name, card in cards.items() if bool(card.get("parent")) == tuned]
        candidates = [name for name in cards if name == model] if model else fitting or list(cards)
        if len(candidates) != 1:
            fault = f"has no model {model!r}" if model else "needs --server-model"
            raise InputError(f"{self._url} {fault}: it serves {', '.join(cards) or 'nothing'}")
        return candidates[0]

    def _check_adapter_applies(self, base: str) -> None:
        adapted, plain = (
            _next_token_logprobs(
                self._complete(_PROBE, model=name, max_tokens=1, temperature=0.0, logprobs=5)[0]
            )
            for name in (self._model, base)
        )
        if adapted == plain:
            raise RemoteError(
                f"{self._url} answers for the adapter {self._model!r} exactly as for its base "
                f"{base!r}: the adapter's module names probably do not match the model's"
            )

    def _each(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        with self._understood():
            if len(items) == 1:
                return [work(items[0])]
            with ThreadPoolExecutor(self._concurrency) as pool:
                return list(pool.map(work, items))

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (AttributeError, IndexError, KeyError, TypeError) as error:
            raise RemoteError(
                f"{self._url} does not answer in OpenAI's format: {error!r}"
            ) from error


def _ask_for_logprobs(prompt: Prompt) -> dict[str, Any]:
    if isinstance(prompt, str):
        return {"logprobs": _TOP_LOGPROBS}
    return {"logprobs": True, "top_logprobs": _TOP_LOGPROBS}


def _next_token_logprobs(choice: dict[str, Any]) -> dict[str, float]:
    logprobs = choice.get("logprobs") or {}
    if logprobs.get("content"):
        return {each["token"]: each["logprob"] for each in logprobs["content"][0]["top_logprobs"]}
    return dict((logprobs.get("top_logprobs") or [{}])[0] or {})


def _text(choice: dict[str, Any]) -> str:
    text: str | None = choice["message"]["content"] if "message" in choice else choice["text"]
    return text or ""
