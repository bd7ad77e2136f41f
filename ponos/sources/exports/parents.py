"""Tries each way in which a file may say what a comment answers, and takes the one that links."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from ponos.sources.exports.entries import Entry
from ponos.sources.exports.paths import parents_by_path
from ponos.sources.exports.values import names_no_parent

Parents = list[str | None]


def choose_parents(entries: Sequence[Entry]) -> str:
    """Sets each comment's parent to an id or None, and says how it was found.

    The first way that links any comment wins. If none does, the parents may be in another file.
    """
    ids = {each.id for each in entries if each.id}
    way = ""
    chosen: Parents = [None] * len(entries)
    for name, find in _WAYS.items():
        parents = find(entries)
        links = not ids.isdisjoint(parents)
        if links or (any(parents) and not way):
            way, chosen = name, parents
        if links:
            break
    for entry, parent in zip(entries, chosen, strict=True):
        entry.parent = parent
    return way


def numbered(thread: str | None, number: str | None) -> str:
    """The name of a parent that is known only by its number."""
    return f"{thread}#{number}"


def _by_id(entries: Sequence[Entry]) -> Parents:
    """`0` is the top of a thread, unless a comment has that id and the top is marked otherwise."""
    zero_is_id = any(e.id == "0" for e in entries) and any(
        e.parent in (None, "-1") for e in entries
    )

    def parent(entry: Entry) -> str | None:
        if entry.parent == "0" and zero_is_id:
            return entry.parent
        if names_no_parent(entry.parent) or entry.parent == entry.id:
            return _nested_in(entry)
        return entry.parent

    has_ids = any(e.parent for e in entries) and not any(e.number for e in entries)
    return list(map(parent, entries)) if has_ids else []


def _by_number(entries: Sequence[Entry]) -> Parents:
    ids = {numbered(each.thread, each.number): each.id for each in entries if each.number}

    def parent(entry: Entry) -> str | None:
        if names_no_parent(entry.parent):
            return None
        # A number that is not in the file must not pass for some other comment's id.
        name = numbered(entry.thread, entry.parent)
        return ids.get(name, name)

    return list(map(parent, entries)) if ids else []


def _by_nesting(entries: Sequence[Entry]) -> Parents:
    return list(map(_nested_in, entries))


def _nested_in(entry: Entry) -> str | None:
    return entry.above.id if entry.above and not entry.above.is_post else None


def _by_path(entries: Sequence[Entry]) -> Parents:
    threads, ids = [each.thread for each in entries], [each.id for each in entries]
    paths = [None if each.is_post else each.path or each.id for each in entries]
    return parents_by_path(threads, ids, paths)


def _by_depth(entries: Sequence[Entry]) -> Parents:
    """Each row answers the last one above it that is a level higher, as on the page."""
    threads = defaultdict(list)
    for entry in entries:
        if entry.depth is not None and not entry.is_post:
            threads[entry.thread or entry.title].append(entry)
    steps = [
        (below.depth or 0) - (above.depth or 0)
        for rows in threads.values()
        for above, below in pairwise(rows)
    ]
    # Rows sorted by level, or by anything else but the page's order, do not show their parents.
    if not steps or min(steps) >= 0 or max(steps) > 1:
        return []
    parents: dict[Entry, str | None] = {}
    for rows in threads.values():
        latest: dict[int, str | None] = {}
        for entry in rows:
            parents[entry] = latest.get((entry.depth or 0) - 1)
            latest[entry.depth or 0] = entry.id
    return [parents.get(each) for each in entries]


_WAYS: dict[str, Callable[[Sequence[Entry]], Parents]] = {
    "by number within the thread": _by_number,
    "by id": _by_id,
    "by nesting": _by_nesting,
    "by path": _by_path,
    "by depth and order": _by_depth,
}
