"""The one interface to a language model, whether it is on a server or in this process."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from ponos.errors import InputError

# If the options together are less likely than this, the model is saying something else.
MIN_ANSWER_MASS = 0.5
THINK, THINK_END = "<think>", "</think>"

Chat = list[dict[str, str]]
Prompt = str | Chat


@dataclass(frozen=True)
class Sampling:
    """How replies are drawn. The defaults for `count` and the penalty are the paper's.

    With no `seed`, a model in this process uses 0, and a server gets none: vLLM's CPU build
    crashes on a seeded request if it has to read the prompt in chunks.
    """

    count: int = 5
    max_tokens: int = 48
    temperature: float = 0.8
    top_p: float = 0.95
    repetition_penalty: float = 1.2
    seed: int | None = None
    draw: int = 0  # Counts up when the same prompt needs more replies.

    def __post_init__(self) -> None:
        if self.count < 1:
            raise InputError(f"the number of samples must be at least 1, not {self.count}")
        if min(self.temperature, self.top_p, self.repetition_penalty) <= 0:
            raise InputError("the temperature, top_p and the repetition penalty must be above 0")

    def seed_for(self, prompt: str, attempt: int = 0) -> int:
        """A seed of the prompt's own. vLLM's sample i uses seed + i, so near seeds overlap."""
        digest = hashlib.sha256(
            f"{self.seed or 0} {self.draw} {attempt} {prompt}".encode()
        ).digest()
        return int.from_bytes(digest[:4]) >> 2


@dataclass(frozen=True)
class Connection:
    """How a server is called.

    Attributes:
        timeout: The seconds to wait for an answer.
        attempts: How often to ask.
        key: By default, the environment's `key_variable`.
        patience: The seconds to wait out nothing but 429s. A quota is usually a minute's.
        concurrency: The most requests in flight.
        journal: A file that keeps the answers to choices, and gives them again.
    """

    timeout: float = 300
    attempts: int = 4
    key: str | None = field(default=None, repr=False)
    key_variable: str = "PONOS_LLM_KEY"
    patience: float = 120
    concurrency: int = 16
    journal: Path | None = None


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    def sample(self, prompts: Sequence[str], sampling: Sampling) -> list[list[str]]:
        """For each prompt, exactly `sampling.count` continuations of one line each."""

    def choose(self, prompts: Sequence[Prompt], options: Sequence[str]) -> list[list[float] | None]:
        """For each prompt, how likely each option is to come next.

        None if none is likely, or if the prompt is too long for the model.
        """


def normalised(masses: Sequence[float]) -> list[float] | None:
    total = sum(masses)
    return [mass / total for mass in masses] if total >= MIN_ANSWER_MASS else None


def first_tokens(options: Sequence[str], tokenised: Sequence[Sequence[int]]) -> list[int]:
    firsts = [tokens[0] for tokens in tokenised]
    if len(set(firsts)) != len(options):
        raise InputError(f"this model's tokenizer starts two of {list(options)} with one token")
    return firsts
