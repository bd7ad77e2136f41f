"""Threads as the forecaster sees them, from a table or a corpus."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from ponos.corpus.splits import bucket
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.records import REACTION_INDEX, Reaction
from ponos.sources.reddit import bare_id
from ponos.tables import Column, ReadOptions, cells, read_table
from ponos.text.cleaning import community_name

_log = logging.getLogger(__name__)

COLUMNS = (
    Column(
        "thread_id",
        cells.identifier,
        required=True,
        aliases=("thread", "link_id", "post_id", "conversation_id", "submission_id"),
    ),
    Column("text", cells.text, required=True, blank_ok=True, aliases=("body", "comment")),
    Column("author", cells.reference, aliases=("author_name", "username", "user")),
    Column("created", cells.timestamp, aliases=("created_utc", "created_at", "timestamp")),
    Column("id", cells.reference, aliases=("comment_id",)),
    Column("parent_id", cells.reference),
    Column("community", cells.identifier, aliases=("subreddit",)),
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
        hostile = fields.get("hostile", False)
        return cls(fields["text"] or "", hostile, author, fields["created"], id_, parent)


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


def read_threads(path: Path, options: ReadOptions | None = None, *, labelled: bool) -> list[Thread]:
    messages: dict[str, list[Message]] = defaultdict(list)
    communities: dict[str, str] = {}
    for row in read_table(path, (*COLUMNS, HOSTILE) if labelled else COLUMNS, options):
        messages[row["thread_id"]].append(Message.of(row))
        if row["community"]:
            communities.setdefault(row["thread_id"], row["community"])
    threads = [Thread.of(id_, own, communities.get(id_, "")) for id_, own in messages.items()]
    partly = [t for t in threads if not t.is_timed and any(m.created for m in t.messages)]
    if partly:
        _log.warning("%s: %d threads lack some times, and keep the file's order", path, len(partly))
    return threads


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
