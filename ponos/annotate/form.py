"""What the annotation page asks, and what it needs of a session."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Choice:
    label: str
    name: str
    hint: str = ""


@dataclass(frozen=True)
class Form:
    """What the page asks, and its headings for the text that is judged and the one above it."""

    question: str
    choices: Sequence[Choice]
    above: str = "Comment"
    judged: str = "Reply"


class Labelling(Protocol):
    """What the annotation page works on."""

    form: Form

    @property
    def labels(self) -> Sequence[str | None]: ...

    def shown(self, index: int) -> dict[str, str]:
        """`reply` is what is judged. The fields of a `Comment` are its context."""

    def answer(self, index: int, label: str) -> None:
        """Returns once the answer is on disk."""
