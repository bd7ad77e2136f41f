"""Derives threads for a file that names none: from parents, titles, or the file itself."""

import hashlib
from collections.abc import Sequence

from ponos.corpus.numbering import is_counted
from ponos.sources.exports.entries import Entry
from ponos.text.cleaning import composed

FIRST_NUMBERS = ("0", "1")


def digest(kind: str, *parts: str) -> str:
    """An id made from content, however its spaces and accents were saved."""
    content = composed("\n".join(" ".join(each.split()) for each in parts))
    return f"{kind}-{hashlib.sha256(content.encode(errors='replace')).hexdigest()[:16]}"


class Threads:
    """
    Attributes:
        ways: How they were derived.
        guessed: Those named after a parent that is not in the file, and may be a comment.
        has_pieces: Some are named after a comment, and may go on in another file.
    """

    def __init__(self, file_name: str, entries: Sequence[Entry]) -> None:
        self.ways: dict[str, None] = {}
        self.guessed: set[str] = set()
        self.has_pieces = False
        self._comments = comments = [each for each in entries if not each.is_post]
        self._known = {each.thread for each in entries if each.thread}
        self._by_title = {e.title: e.thread for e in entries if e.title and e.thread}
        self._post_before: dict[Entry, str | None] = {}
        latest = None
        for entry in entries:
            latest = self._post_before[entry] = entry.thread if entry.is_post else latest
        self._counts_from_one = any(each.id in FIRST_NUMBERS for each in comments)
        # Two files of one name must not share a thread if they could share ids.
        has_numbers = any(is_counted(each.id or "") for each in comments)
        self._file = digest("file", comments[0].text) if has_numbers else file_name
        self._own_post = file_name if any(each.parent == file_name for each in comments) else None
        self._has_tops = any(each.parent is None for each in comments)
        self._top_depth = min((e.depth for e in comments if e.depth is not None), default=None)

    def derive(self) -> None:
        """Each comment takes the thread of its highest ancestor."""
        # Where ids repeat, a title tells whose parent is meant.
        ids_repeat = len({each.id for each in self._comments}) < len(self._comments)
        by_id = {(ids_repeat and e.title, e.id): e for e in reversed(self._comments)}
        for entry in self._comments:
            chain: dict[Entry, None] = {}
            while entry.thread is None and entry not in chain:
                chain[entry] = None
                entry = by_id.get((ids_repeat and entry.title, entry.parent), entry)
            thread = entry.thread or self._thread_of(entry)
            for each in chain:
                each.thread = thread

    def _thread_of(self, root: Entry) -> str:
        if root.title:
            self.ways["threads by title"] = None
            return self._by_title.get(root.title) or digest("post", root.title, "")
        if root.parent is None and (post := self._post_before[root]):
            self.ways["threads by the post above"] = None
            return post
        if not root.names_parent:
            self.ways["the file is one thread"] = None
            return self._file
        self.ways["threads from parents"] = None
        thread = root.parent or root.id or ""
        if root.parent and self._answers_post(root):
            root.parent = None
            self.guessed.add(thread)
        elif root.parent and (self._own_post or len(self._known) == 1):
            return self._own_post or min(self._known)
        if self._counts_from_one:
            return f"{self._file}-{thread}"
        self.has_pieces = True
        return thread

    def _answers_post(self, root: Entry) -> bool:
        """Whether a parent that is not in the file is the post, and not a lost comment."""
        if root.answers == "comment":
            return False
        if self._own_post:
            return root.parent == self._own_post
        return not self._has_tops and root.depth in (None, self._top_depth)
