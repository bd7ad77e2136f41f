"""Keeps ids unique in a corpus when each thread, or each forum, counts from 1."""

import re
from functools import cached_property

from ponos.corpus.rows import CommentRow
from ponos.corpus.store import Corpus

_COUNTED = re.compile(r"(?:[A-Za-z]|[A-Za-z]+[_ -])?[0-9]{1,6}(?:[_.-][0-9]{1,6})*")
_IDS = """
    FROM (
        SELECT id, thread FROM comments
        UNION ALL SELECT id, thread FROM erased WHERE thread IS NOT NULL
    )
"""
_NUMBERED_THREADS = """
    FROM (SELECT thread, community FROM comments UNION SELECT id, community FROM posts)
    WHERE community <> '' AND regexp_full_match(thread, '[0-9]+')
"""


def is_counted(id_: str) -> bool:
    """Whether an id is like `7`, `c7` or `1_2`, which another thread or file may use as well."""
    return bool(_COUNTED.fullmatch(id_))


class Numbering:
    """The first thread to use a number keeps it. Another's ids become `THREAD/ID`.

    What is stored or erased has the first claim, so a row gets the same id in every import.
    """

    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus

    def make_unique(self, row: CommentRow) -> None:
        if row.parent:
            row.parent = self.unique(row.thread, row.parent)
        row.id = self.unique(row.thread, row.id)

    def owner_of_thread(self, thread: str, community: str) -> str:
        """The community that was first to have a thread of this number."""
        return self._communities.setdefault(thread, community) if thread.isdecimal() else community

    def unique(self, thread: str, id_: str) -> str:
        if not is_counted(id_) or self._threads.get(id_) == thread:
            return id_
        if id_ in self._threads or thread in self._prefixed:
            self._prefixed.add(thread)
            return f"{thread}/{id_}"
        self._threads[id_] = thread
        return id_

    @cached_property
    def _threads(self) -> dict[str, str]:
        query = f"{_IDS} WHERE regexp_full_match(id, ?)"
        return dict(self._corpus.stream(query, [_COUNTED.pattern]))

    @cached_property
    def _prefixed(self) -> set[str]:
        query = f"SELECT DISTINCT thread {_IDS} WHERE starts_with(id, thread || '/')"
        return {thread for (thread,) in self._corpus.stream(query)}

    @cached_property
    def _communities(self) -> dict[str, str]:
        return dict(self._corpus.stream(_NUMBERED_THREADS))
