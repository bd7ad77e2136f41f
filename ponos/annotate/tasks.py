"""The replies to label, from a table or a corpus."""

import hashlib
import heapq
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ponos.batch.doubts import with_textual_context
from ponos.batch.inputs import PAIR_COLUMNS, is_deleted, pair_of
from ponos.batch.votes import LeftOut
from ponos.corpus.assembly import examples
from ponos.corpus.splits import CORPUS_SPLIT, bucket, parse_split
from ponos.corpus.store import Corpus
from ponos.records import Example, Pair
from ponos.tables import BadRows, ReadOptions, headers, read_every_row


@dataclass(frozen=True)
class Task:
    """One reply to label. It holds no model's guess, so none can be shown."""

    pair: Pair
    id: str | None = None
    comment_id: str | None = None
    thread: str | None = None


def tasks_from_table(path: Path, options: ReadOptions | None = None) -> list[Task]:
    every = read_every_row(path, (*PAIR_COLUMNS, headers.THREAD), options)
    rows = list(BadRows().dropped(with_textual_context(every, options)))
    standing = [row for row in rows if not is_deleted(row["reply"])]
    LeftOut.DELETED.say(path, len(rows) - len(standing))
    return [Task(pair_of(row), row["id"], row["comment_id"], row["thread"]) for row in standing]


def tasks_from_corpus(
    path: Path, comments: int, min_replies: int, communities: Collection[str] = ()
) -> list[Task]:
    """The top replies to a fair sample of comments, which is the same for every annotator."""
    with Corpus(path) as corpus:
        found = examples(corpus, top=max(min_replies, 5), communities=communities)
        enough = (each for each in found if len(each.replies) >= min_replies)
        chosen = heapq.nsmallest(comments, enough, _draw_order)
    return [
        Task(Pair(each.comment, reply.text), reply.id, each.id, each.thread)
        for each in chosen
        for reply in each.replies
    ]


def _draw_order(example: Example) -> tuple[bool, bytes]:
    """Held-out threads first, so that the labels can test a model trained on this corpus."""
    is_train = bucket(example.thread) in parse_split(CORPUS_SPLIT)["train"]
    return is_train, hashlib.sha256(example.id.encode()).digest()
