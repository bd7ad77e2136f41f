"""The prediction methods, and the settings that a model is run with."""

from dataclasses import dataclass, field, replace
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
    JUDGE = "judge"
    ADAPTED = "adapted"

    @classmethod
    def parse(cls, name: str) -> Self:
        try:
            return cls(name)
        except ValueError:
            raise InputError(f"{name!r} is not a method; use one of {', '.join(cls)}") from None

    @property
    def needs_language_model(self) -> bool:
        return self in (Method.SIMULATE, Method.REACTION, Method.JUDGE)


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
        corpus: A labelled corpus, for similar comments and to calibrate `judge`.
        cpu_only: Keep `auto` from using a language model.
        connection: The server's time-out, retries and key.
        judge_model: The model behind `judge`, if not `server_model` or `base`: a name on the
            server, or else a base model.
        labeller_server: The server of `few_shot`, if not `server`.
        labeller_key: That server's key; PONOS_LABELLER_KEY by default.
        concurrency: The most requests in flight to a server, if not the connection's 16.
        journal: A file that keeps a server's labels and ratings, so that none is paid for twice.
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
    judge_model: str | None = None
    labeller_server: str | None = None
    labeller_key: str | None = field(default=None, repr=False)
    concurrency: int | None = None
    journal: Path | None = None

    def __post_init__(self) -> None:
        if self.concurrency is not None and self.concurrency < 1:
            raise InputError(f"the concurrency must be at least 1, not {self.concurrency}")


def connection_of(runtime: Runtime) -> Connection:
    return replace(
        runtime.connection,
        concurrency=runtime.concurrency or runtime.connection.concurrency,
        journal=Path(runtime.journal) if runtime.journal else runtime.connection.journal,
    )


def judge_of(runtime: Runtime) -> str | None:
    """The name of the judge's model. There is no default, so nothing is fetched unasked."""
    return runtime.judge_model or (runtime.server_model if runtime.server else runtime.base)
