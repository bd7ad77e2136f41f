"""A server's answers, on disk as they arrive, so that a run that breaks off pays for none twice."""

import hashlib
import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ponos.errors import InputError

_log = logging.getLogger(__name__)

Shares = list[float]

_HEADER = b"ponos answers 1\n"


class Journal:
    """A line for each answer: the hash of its question, and its probabilities. It holds no text."""

    _writing = threading.Lock()  # A run's labeller and its judge share one file.

    def __init__(self, path: Path) -> None:
        self._path, self._kept = path, dict[str, Shares]()
        if not path.exists():
            return
        if not _is_journal(path):
            raise InputError(f"{path} is where answers are kept, and is something else: move it")
        with path.open("rb") as file:
            for line in file:
                with suppress(ValueError):  # The header, or a line that a kill has cut short.
                    key, shares = json.loads(line)
                    self._kept[key] = shares
        _log.info("Resuming with %s answers from %s", f"{len(self._kept):,}", path)

    def answer(self, question: object, ask: Callable[[], Shares | None]) -> Shares | None:
        """An unreadable answer is not kept, so the next run asks again."""
        key = hashlib.sha256(json.dumps(question).encode()).hexdigest()[:32]
        if key in self._kept:
            return self._kept[key]
        if shares := ask():
            self._append(json.dumps([key, shares]).encode())
        return shares

    def _append(self, line: bytes) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._writing, self._path.open("ab") as file:
                # The break comes first, to end any line that was cut short.
                file.write((b"\n" if file.tell() else _HEADER) + line)
        except OSError as error:
            raise InputError(f"{self._path}: cannot keep answers: {error.strerror}") from error


@contextmanager
def journal_beside(output: Path) -> Iterator[Path]:
    """Yield the path of the journal for `output`. It is removed if the block succeeds."""
    path = output.with_name(f"{output.name}.answers")
    try:
        yield path
    except BaseException:
        if _is_journal(path):
            _log.warning("The answers so far are in %s: run the same command to resume", path)
        raise
    if _is_journal(path):
        path.unlink()


def _is_journal(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_HEADER)) in (_HEADER, b"")
    except OSError:
        return False
