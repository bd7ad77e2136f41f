"""A model on an OpenAI-compatible server. Such servers fail silently, so answers are checked."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

from ponos.errors import InputError, RemoteError
from ponos.llm.answers import Answer
from ponos.llm.backend import Connection, Prompt, Sampling, first_tokens, normalised
from ponos.llm.completions import Completions, is_too_long
from ponos.llm.journal import Journal
from ponos.support.http import Client

_log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

_TOP_LOGPROBS = 20
_ANSWER_TOKENS = 8
_PROBE = "Comment: I think that you are wrong.\nReply:"


class RemoteBackend:
    """Probes the server once. With no `model`, takes its only adapter if `tuned`, or only model."""

    def __init__(
        self,
        url: str,
        model: str | None = None,
        *,
        tuned: bool = False,
        concurrency: int | None = None,
        connection: Connection | None = None,
    ) -> None:
        url = url.rstrip("/").removesuffix("/v1")
        connection = connection or Connection()
        token = connection.key or os.environ.get(connection.key_variable)
        self._client = Client(
            url,
            token=token,
            timeout=connection.timeout,
            attempts=connection.attempts,
            patience=connection.patience,
        )
        self._url = re.sub(r"//[^/]*@", "//", url)  # For messages, so with no password.
        self._concurrency = concurrency or connection.concurrency
        self._journal = Journal(connection.journal) if connection.journal else None
        self._sends_logprobs: bool | None = None  # Until the first answer shows it.
        self._reasons: bool | None = None  # Likewise.
        self._tokens = cache(self._ask_tokens)
        with self._understood():
            cards = {card["id"]: card for card in self._client.json("GET", "/v1/models")["data"]}
            self._model = self._pick(cards, model, tuned)
            card = cards[self._model]
            # Servers reuse names such as "base", so the weights' own name is given too.
            weights = str(card.get("root") or self._model).rstrip("/").rpartition("/")[2]
            self.name = self._model if self._model.endswith(weights) else f"{self._model}={weights}"
            self._is_vllm = card.get("owned_by") == "vllm"
            self._complete = Completions(self._client, self._url, card)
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
            has_chats = not all(isinstance(prompt, str) for prompt in prompts)
            ids = self._token_ids(options, has_chats) if self._is_vllm else None

        def choose_one(prompt: Prompt) -> list[float] | None:
            ask = partial(self._choose, prompt, options, ids)
            question = self._url, self.name, prompt, options
            return self._journal.answer(question, ask) if self._journal else ask()

        return self._each(choose_one, prompts)

    def describe(self, instruction: str, image_url: str) -> str:
        """What a vision model says of an image, which the server fetches."""
        content = [
            {"type": "text", "text": instruction},
            {"type": "image_url", "image_url": {"url": image_url}},
        ]
        with self._understood():
            chat: Any = [{"role": "user", "content": content}]
            answer = self._complete(chat, max_tokens=200, temperature=0.0)[0]
            if answer.reasoned and answer.is_cut:
                room = self._complete.reasoning_tokens
                answer = self._complete(chat, max_tokens=room, temperature=0.0)[0]
            return answer.text.strip()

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
            texts += [choice.text.partition("\n")[0] for choice in choices]
        return texts[: sampling.count]

    def _choose(
        self, prompt: Prompt, options: Sequence[str], ids: list[list[int]] | None
    ) -> list[float] | None:
        try:
            if ids and not self._reasons:
                shares = self._choose_by_id(prompt, ids)
                if shares or isinstance(prompt, str):
                    return shares
            # A chat's answer can come after a blank, or after a thought.
            return self._choose_by_text(prompt, options)
        except RemoteError as error:
            if is_too_long(error):
                return None
            raise

    def _choose_by_id(self, prompt: Prompt, ids: list[list[int]]) -> list[float] | None:
        (answer,) = self._complete(
            prompt,
            max_tokens=1,
            temperature=0.0,
            logprob_token_ids=[id_ for spellings in ids for id_ in spellings],
            return_tokens_as_token_ids=True,
            **_ask_for_logprobs(prompt),
        )
        if not (logprobs := answer.first_logprobs):
            raise RemoteError(f"{self._url} sent no logprobs")
        return normalised(
            [
                sum(math.exp(logprobs.get(f"token_id:{id_}", -math.inf)) for id_ in own)
                for own in ids
            ]
        )

    def _choose_by_text(self, prompt: Prompt, options: Sequence[str]) -> list[float] | None:
        has_room = bool(self._reasons)
        answer = self._ask(prompt, self._complete.reasoning_tokens if has_room else _ANSWER_TOKENS)
        # Where the template opens the thought, only a longer answer shows that there is one.
        may_reason = answer.reasoned or (answer.is_cut and self._reasons is not False)
        if may_reason and not (has_room or isinstance(prompt, str) or answer.shares(options)):
            answer = self._ask(prompt, self._complete.reasoning_tokens)
            self._reasons = self._reasons or answer.reasoned

        if answer.first_logprobs:
            self._sends_logprobs = True
        elif (self._sends_logprobs and not answer.reasoned) or not answer.text.strip():
            return None  # A refusal, which says nothing about the server.
        else:
            self._fall_back_to_text()
        return answer.shares(options)

    def _ask(self, prompt: Prompt, max_tokens: int) -> Answer:
        asked = _ask_for_logprobs(prompt) if self._sends_logprobs is not False else {}
        try:
            return self._complete(prompt, max_tokens=max_tokens, temperature=0.0, **asked)[0]
        except RemoteError as error:
            if not (asked and error.status in (400, 403, 422) and "logprobs" in str(error)):
                raise
            self._fall_back_to_text()
            return self._ask(prompt, max_tokens)

    def _fall_back_to_text(self) -> None:
        if self._sends_logprobs is not False:
            self._sends_logprobs = False
            _log.warning("%s gives no logprobs: every probability will be 0 or 1", self._url)

    def _token_ids(self, options: Sequence[str], in_chat: bool) -> list[list[int]] | None:
        """The tokens that begin each option. None where a chat's options are not single tokens."""
        if not in_chat:
            return [[id_] for id_ in first_tokens(options, list(map(self._tokens, options)))]
        spellings = [(self._tokens(option), self._tokens(f" {option}")) for option in options]
        if any(len(bare) != 1 for bare, _ in spellings):
            return None
        return [sorted({own[0] for own in both if len(own) == 1}) for both in spellings]

    def _ask_tokens(self, text: str) -> list[int]:
        body = {"model": self._model, "prompt": text, "add_special_tokens": False}
        return list(self._client.json("POST", "/tokenize", json=body)["tokens"])

    def _pick(self, cards: dict[str, Any], model: str | None, tuned: bool) -> str:
        fitting = [name for name, card in cards.items() if bool(card.get("parent")) == tuned]
        candidates = [name for name in cards if name == model] if model else fitting or list(cards)
        if len(candidates) != 1:
            fault = f"has no model {model!r}" if model else "needs --server-model"
            raise InputError(f"{self._url} {fault}: it serves {', '.join(cards) or 'nothing'}")
        return candidates[0]

    def _check_adapter_applies(self, base: str) -> None:
        adapted, plain = (
            self._complete(_PROBE, model=name, max_tokens=1, temperature=0.0, logprobs=5)[0]
            for name in (self._model, base)
        )
        if adapted.first_logprobs == plain.first_logprobs:
            raise RemoteError(
                f"{self._url} answers for the adapter {self._model!r} exactly as for its base "
                f"{base!r}: the adapter's module names probably do not match the model's"
            )

    def _each(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        failures: list[Exception] = []

        def unless_failed(item: T) -> R:
            """Or each queued request would wait out the same fault in its turn."""
            if failures:
                raise failures[0]
            try:
                return work(item)
            except Exception as error:
                failures.append(error)
                raise

        with self._understood():
            if len(items) == 1:
                return [work(items[0])]
            with ThreadPoolExecutor(self._concurrency) as pool:
                return list(pool.map(unless_failed, items))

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
