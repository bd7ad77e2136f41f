"""The prediction methods, and the settings that a model is run with."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Self

from ponos.errors import InputError
from ponos.llm.backend import Connection

LABELLERS = ("encoder", "large", "linear", "few_shot")


class Method(StrEnum):
    AUTO = "auto"
    NETWORK = "network"
    DIRECT = "direct"
    PROBE = "probe"
    NEIGHBOURS = "neighbours"
    SIMULATE = "simulate"
    REACTION = "reaction"

    @classmethod
    def parse(cls, name: str) -> Self:
        try:
            return cls(name)
        except ValueError:
            raise InputError(f"{name!r} is not a method; use one of {', '.join(cls)}") from None

    @property
    def needs_language_model(self) -> bool:
        return self in (Method.SIMULATE, Method.REACTION)


@dataclass(frozen=True)
class Runtime:
    """How a model is run.

    Attributes:
        labeller: One of `LABELLERS`, or a labeller's folder. By default the best at hand.
        server: An OpenAI-compatible server. Without one, language models run in this process.
        server_model: The simulator's name on that server, if it serves several.
        labeller_model: The model behind `few_shot`: a name on the server, or else a base model.
        base: Replaces the base model that the manifest names.
        untuned: Simulate with the base model alone, as the paper's comparison does.
        prompts: A folder of prompt files that override ours.
        corpus: A labelled corpus, for `neighbours` and for the similar comments in a prompt.
        cpu_only: Keep `auto` from using a language model.
        connection: The server's time-out, retries and key.
    """

    labeller: str | None = None
    server: str | None = None
    server_model: str | None = None
    labeller_model: str | None = None
    base: str | None = None
    untuned: bool = False
    prompts: Path | None = None
    samples: int = 5
    seed: int | None = None
    corpus: Path | None = None
    cpu_only: bool = False
    connection: Connection = Connection()  # noqa: RUF009 (it is frozen)
