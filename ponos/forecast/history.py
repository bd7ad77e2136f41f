"""What a thread's people had written and received elsewhere, as of a moment."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import TypeVar

from ponos.forecast.cases import Case
from ponos.forecast.threads import Thread

T = TypeVar("T")

_MOST_TEXTS = 20


class History:
    """Nothing from a case's last seen message onward is ever given."""

    def __init__(self, threads: Iterable[Thread]) -> None:
        self._written: dict[str, list[tuple[float, str, str]]] = defaultdict(list)
        self._opened: dict[str, list[tuple[float, str, Thread]]] = defaultdict(list)
        for thread in threads:
            for at, message in enumerate(thread.messages):
                if message.author and message.created is not None:
                    self._written[message.author].append(
                        (message.created, thread.group, message.text)
                    )
                    if at == 0:
                        self._opened[message.author].append((message.created, thread.group, thread))
        for written in self._written.values():
            written.sort()
        for opened in self._opened.values():
            opened.sort(key=itemgetter(0, 1))

    def previous_comments(self, case: Case) -> list[str]:
        """Each recent commenter's latest message in another thread."""
        if (now := case.messages[-1].created) is None:
            return []
        authors = dict.fromkeys(each.author or "" for each in case.messages[-_MOST_TEXTS:])
        found = (_latest(self._written.get(name, ()), now, case.thread.group) for name in authors)
        return [text for text in found if text]

    def previous_post(self, case: Case) -> list[str]:
        """The replies so far under the last post by this thread's author."""
        opener, now = case.messages[0], case.messages[-1].created
        if opener.created is None or now is None:
            return []
        earlier = _latest(
            self._opened.get(opener.author or "", ()), opener.created, case.thread.group
        )
        replies = earlier.messages[1:] if earlier else ()
        return [e.text for e in replies if e.created is not None and e.created < now][-_MOST_TEXTS:]


def _latest(entries: Sequence[tuple[float, str, T]], before: float, not_in: str) -> T | None:
    for at in reversed(range(bisect_left(entries, before, key=itemgetter(0)))):
        if entries[at][1] != not_in:
            return entries[at][2]
    return None
