"""Threads as the forecaster sees them, from a table or a corpus."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from ponos.corpus.splits import bucket
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.records import REACTION_INDEX, Reaction
from ponos.sources.reddit import bare_id
from ponos.tables import BadRows, Column, ReadOptions, cells, headers, read_every_row
from ponos.tables.totals import without_totals
from ponos.text.cleaning import community_name, composed

_log = logging.getLogger(__name__)

_NEEDED = (
    replace(headers.THREAD, name="thread_id", required=True),
    replace(headers.TEXT, required=True, blank_ok=True),
)
# Where posts and comments were merged into one table, the bare headers are the post's.
_DETAILS = (
    replace(headers.AUTHOR, preferred=("comment_author",)),
    replace(headers.CREATED, preferred=("comment_created", "comment_created_utc")),
    replace(headers.ID, parse=cells.reference),
    replace(headers.PARENT_ID, aliases=(*headers.PARENT_ID.aliases, "parent")),
    headers.COMMUNITY,
)
HOSTILE = Column("hostile", cells.boolean, required=True)

_MESSAGES = """
    SELECT thread, text, author, created, id, parent, community, probabilities[?], false AS opens
    FROM comments LEFT JOIN (FROM labels WHERE labeller = ?) ON reply = id WHERE NOT by_bot
    UNION ALL
    SELECT id, trim(title || ' ' || text), author, created, id, NULL, community, NULL, true
    FROM posts WHERE id NOT IN (SELECT thread FROM comments WHERE opens_thread)
    ORDER BY thread, opens DESC, created, id
"""


@dataclass(frozen=True, slots=True)
class Message:
    """A post or a comment. `created` is in seconds."""

    text: str
    hostile: bool = False
    author: str | None = None
    created: float | None = None
    id: str | None = None
    parent_id: str | None = None

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Message":
        """From a user's row or request, where ids may have prefixes, and names any case."""
        id_, parent = (fields[name] and bare_id(fields[name]) for name in ("id", "parent_id"))
        name = unicodedata.normalize("NFKC", fields["author"] or "").casefold()
        author = None if name in ("", "[deleted]") else name
        text, hostile = composed(fields["text"] or "").strip(), fields.get("hostile", False)
        return cls(text, hostile, author, fields["created"], id_, parent)


@dataclass(frozen=True, eq=False)
class Thread:
    """`messages` are in order. Threads of one `post`, if that is given, never straddle a fold.

    One that `is_cut` at its first hostile message can teach nothing of intensity.
    """

    id: str
    messages: Sequence[Message]
    community: str = ""
    post: str = ""
    is_cut: bool = False

    @classmethod
    def of(
        cls, id_: str, messages: Sequence[Message], community: str = "", post: str = ""
    ) -> "Thread":
        """In order of time if every message has one, and otherwise as given."""
        if all(each.created is not None for each in messages):
            messages = sorted(messages, key=lambda each: each.created or 0)
        return cls(id_, tuple(messages), community_name(community), post)

    @property
    def group(self) -> str:
        return self.post or self.id

    @property
    def is_timed(self) -> bool:
        return all(each.created is not None for each in self.messages)

    @property
    def hostile_at(self) -> list[int]:
        return [at for at, each in enumerate(self.messages) if each.hostile]


def read_threads(
    path: Path,
    options: ReadOptions | None = None,
    *,
    labelled: bool,
    bad_rows: BadRows | None = None,
) -> list[Thread]:
    """A bad row is an error, unless `bad_rows` counts it. A bad time, name or id is a blank."""
    details = [replace(each, lenient=not (bad_rows and bad_rows.strict)) for each in _DETAILS]
    rows = read_every_row(path, [*_NEEDED, *details, *[HOSTILE] * labelled], options)
    messages: dict[str, list[Message]] = defaultdict(list)
    communities: dict[str, str] = {}
    for row in (bad_rows or BadRows(strict=True)).dropped(without_totals(rows)):
        messages[row["thread_id"]].append(Message.of(row))
        if row["community"]:
            communities.setdefault(row["thread_id"], row["community"])
    threads = [
        Thread.of(id_, _oldest_first(own), communities.get(id_, ""))
        for id_, own in messages.items()
    ]
    if count := sum(not t.is_timed and any(m.created for m in t.messages) for t in threads):
        _log.warning("%s: %d threads lack some times; those rows keep their places", path, count)
    return threads


def _oldest_first(messages: Sequence[Message]) -> list[Message]:
    """Those with no time stay where they are."""
    timed = [each for each in messages if each.created is not None]
    times = [each.created or 0 for each in timed]
    if times != sorted(times) and times == sorted(times, reverse=True):
        timed.reverse()  # A list that has the newest first has it so within one day too.
    ordered = iter(sorted(timed, key=lambda each: each.created or 0))
    return [each if each.created is None else next(ordered) for each in messages]


def corpus_threads(
    corpus: Corpus, labeller: str, above: float, buckets: Collection[int] = range(100)
) -> list[Thread]:
    """A reply is hostile if `labeller` is `above` sure that it condemns.

    A thread with no labelled reply is left out: it is not known to be calm.
    """
    condemns = REACTION_INDEX[Reaction.CONDEMNATION_COMMENT] + 1
    threads = []
    for id_, found in groupby(corpus.stream(_MESSAGES, [condemns, labeller]), itemgetter(0)):
        rows = list(found)
        if bucket(id_) in buckets and any(p is not None for *_, p, _ in rows):
            messages = [
                Message(
                    text, (p or 0) >= above, author and str(author), created, own, parent or id_
                )
                for _, text, author, created, own, parent, _, p, _ in rows
            ]
            threads.append(Thread(id_, messages, rows[0][6]))
    if not threads:
        raise InputError(f"{corpus.path} has no thread with a labelled reply")
    return threads


def known_columns(threads: Iterable[Thread]) -> set[str]:
    """Which of the optional columns hold anything."""
    known = set()
    for thread in threads:
        known |= {"community"} if thread.community else set()
        known |= {"created"} if thread.is_timed else set()
        known |= {"author"} if any(each.author for each in thread.messages) else set()
    return known
