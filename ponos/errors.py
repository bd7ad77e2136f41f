"""The errors that users see. Each message is one line that names the cause."""

from collections.abc import Mapping
from typing import Any

_HOPELESS_ANSWERS = 128


class PonosError(Exception):
    """Something that the user can fix; the command line prints it without a traceback."""

    exit_code = 1


class InputError(PonosError, ValueError):
    """A file, flag or value is wrong."""

    exit_code = 2


class DamagedFileError(InputError):
    """A file breaks off part-way. What came before the damage is sound."""


class RowError(InputError):
    """One row is unusable. `reason` is short and general, so that such rows can be counted."""

    def __init__(self, place: str, cause: str, reason: str) -> None:
        super().__init__(f"{place}: {cause}")
        self.cause, self.reason = cause, reason


class MissingExtraError(PonosError, ImportError):
    """An optional package is needed and not installed."""

    exit_code = 2


class RemoteError(PonosError):
    """A server could not be reached, refused, or answered with something unusable."""

    def __init__(self, message: str, status: int | None = None, body: str = "") -> None:
        super().__init__(message)
        self.status, self.body = status, body


class UnreachableError(RemoteError):
    """A server is down, overloaded or too slow: the same request may work later."""


class NoAnswerError(RemoteError):
    """A language model answered, but not with a label or a rating."""


def require_answers(model: str, read: int, unread: int, *, finished: bool = True) -> None:
    """Fail a run that has read no answer: at its end, or before it pays for many more."""
    if not read and unread >= (1 if finished else _HOPELESS_ANSWERS):
        raise NoAnswerError(
            f"none of {unread:,} answers from {model} could be read: is the model "
            "instruction-tuned, does it refuse, and do the prompts fit its context?"
        )


def explain(error: Any, patterns: Mapping[str, str] | None = None) -> str:
    """The first faults of a pydantic or FastAPI validation error, as one line with no values.

    `patterns` has plain words for a string that fails one of those regular expressions.
    """
    faults = []
    for each in error.errors()[:5]:
        place = ".".join(str(part)[:40] for part in each["loc"])
        cause = (patterns or {}).get(each.get("ctx", {}).get("pattern"), each["msg"])
        faults.append(f"{place}: {cause}" if place else cause)
    return "; ".join(faults)
