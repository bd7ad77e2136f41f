"""Reads which option a server's answer chose, past any reasoning, spaces and markup."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ponos.llm.backend import THINK, THINK_END, normalised

# The answer must stand alone: "A reply that…" does not mean option A.
_LONE_WORD = re.compile(r"\W*(?:(?i:answer|label|rating|score)\W+)?(\w+)(?![\w'’-]| +\w)")

Logprobs = Mapping[str, float]


@dataclass(frozen=True)
class Answer:
    """One choice of a completion.

    Attributes:
        text: What was said after any reasoning.
        steps: Each token, reasoning included, with the likeliest ones in its place.
        reasoned: The model thought first, or was still doing so.
        is_cut: It ran out of tokens.
    """

    text: str
    steps: Sequence[tuple[str, Logprobs]] = ()
    reasoned: bool = False
    is_cut: bool = False

    @classmethod
    def of(cls, choice: Mapping[str, Any]) -> Self:
        message = choice.get("message", {})
        said = (message["content"] if "message" in choice else choice["text"]) or ""
        is_cut = choice.get("finish_reason") == "length"
        # Some templates open the tag themselves, so that only its end is seen.
        _, closed, text = said.rpartition(THINK_END)
        is_thinking = text.lstrip().startswith(THINK)
        is_hidden = message.get("reasoning_content") or message.get("reasoning")
        reasoned = bool(closed or is_thinking or is_hidden or (is_cut and message and not said))
        return cls("" if is_thinking else text, _steps(choice), reasoned, is_cut)

    @property
    def first_logprobs(self) -> Logprobs:
        return self.steps[0][1] if self.steps else {}

    def shares(self, options: Sequence[str]) -> list[float] | None:
        """From the logprobs of the token that names the option; with none, all go to that one."""
        words = [option.strip() for option in options]
        lone = _LONE_WORD.match(self.text)
        word = lone[1] if lone else ""
        if word.isdigit() and word not in words:
            return None  # Or "10" would be read by its first token.
        if lone and word in words and (logprobs := self._logprobs_at(lone.start(1))):
            return _summed(logprobs, words)
        if self.first_logprobs and not self.reasoned:
            return _summed(self.first_logprobs, words)
        return normalised([float(word == each) for each in words])

    def _logprobs_at(self, offset: int) -> Logprobs:
        """Those of the token that holds this character of `text`, if the tokens spell it."""
        start = "".join(token for token, _ in self.steps).rfind(self.text.strip())
        if start < 0:
            return {}
        left = start + offset - (len(self.text) - len(self.text.lstrip()))
        for token, logprobs in self.steps:
            if (left := left - len(token)) < 0:
                return logprobs
        return {}


def _steps(choice: Mapping[str, Any]) -> list[tuple[str, Logprobs]]:
    logprobs = choice.get("logprobs") or {}
    if logprobs.get("content"):
        return [
            (step.get("token", ""), _by_token(step.get("top_logprobs") or ()))
            for step in logprobs["content"]
        ]
    tops = logprobs.get("top_logprobs") or []
    tokens = logprobs.get("tokens") or [""] * len(tops)
    return [(token, dict(top or {})) for token, top in zip(tokens, tops, strict=False)]


def _by_token(top: Sequence[Mapping[str, Any]]) -> Logprobs:
    """Two tokens can have one text, and come likeliest first."""
    return {each["token"]: each["logprob"] for each in reversed(top)}


def _summed(logprobs: Logprobs, words: Sequence[str]) -> list[float] | None:
    """A token counts for the one option that it begins, with a space before it or without."""
    masses = [0.0] * len(words)
    for token, logprob in logprobs.items():
        begun = [at for at, word in enumerate(words) if word.startswith(token.strip())]
        if len(begun) == 1:
            masses[begun[0]] += math.exp(logprob)
    return normalised(masses)
