"""Stores what a source yields, in batches that each commit whole. A second copy changes nothing."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import pyarrow as pa

from ponos.corpus import erase
from ponos.corpus.pseudonyms import pseudonymiser
from ponos.corpus.rows import DELETED, REMOVED, Checkpoint, CommentRow, Item, PostRow, Skipped
from ponos.corpus.store import Connection, Corpus

_log = logging.getLogger(__name__)

# One DuckDB row group: a batch that fills it goes straight to the file, not through the log.
BATCH_ROWS = 122_880
_BATCH_CHARS = 64_000_000

_TEXT, _TIME, _FLAG = pa.string(), pa.float64(), pa.bool_()
_POST_COLUMNS = {**dict.fromkeys(("id", "community", "title", "text"), _TEXT), "created": _TIME}
_COMMENT_COLUMNS = {
    **dict.fromkeys(("id", "thread", "text", "parent", "community"), _TEXT),
    **dict.fromkeys(("created", "retrieved"), _TIME),
    **dict.fromkeys(("score", "karma"), pa.int32()),
    **dict.fromkeys(("by_submitter", "by_bot", "opens_thread"), _FLAG),
}

_FORGOTTEN = """
    {thread} IN (SELECT id FROM erased WHERE kind = 'thread')
    OR (author IN (SELECT id::UBIGINT FROM erased WHERE kind = 'author')) IS TRUE
"""
_IS_BOT = """
    by_bot OR contains(text, 'I am a bot, and') OR contains(text, '^(I am a bot')
    OR regexp_matches(name, '^AutoModerator$|-ModTeam$|[_-](?i:bot)\\d*$|[a-z]Bot\\d*$') IS TRUE
"""


@dataclass
class Tally:
    """Every row read is either added or skipped."""

    added: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)

    def update(self, other: "Tally") -> None:
        self.added += other.added
        self.skipped += other.skipped


@dataclass
class _Batch:
    posts: dict[str, PostRow] = field(default_factory=dict)
    comments: dict[str, CommentRow] = field(default_factory=dict)
    withdrawn_posts: set[str] = field(default_factory=set)
    withdrawn_comments: set[str] = field(default_factory=set)
    checkpoints: dict[str, int | None] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)


def ingest(corpus: Corpus, items: Iterable[Item], tally: Tally | None = None) -> Tally:
    """Store `items`. If the source fails part-way, what it had yielded is stored first."""
    tally = tally or Tally()
    pseudonym = pseudonymiser(corpus)
    writing: Future[None] | None = None

    def write(batch: _Batch) -> None:
        with corpus.transaction() as db:
            _write(db, batch, pseudonym)
        tally.update(batch.tally)

    # DuckDB releases the GIL, so one batch is written while the next is parsed.
    with ThreadPoolExecutor(1) as writer:
        for batch in _batches(items):
            if writing:
                writing.result()
            writing = writer.submit(write, batch)
        if writing:
            writing.result()
    return tally


def _batches(items: Iterable[Item]) -> Iterator[_Batch]:
    batch, chars, explained = _Batch(), 0, set()
    try:
        for item in items:
            if isinstance(item, CommentRow):
                _add_comment(batch, item)
            elif isinstance(item, PostRow):
                _add_post(batch, item)
            elif isinstance(item, Checkpoint):
                batch.checkpoints[item.key] = item.value
                continue
            else:
                _note_skip(batch, item, explained)
                continue
            chars += len(item.text)
            if len(batch.comments) + len(batch.posts) >= BATCH_ROWS or chars >= _BATCH_CHARS:
                yield batch
                batch, chars = _Batch(), 0
    except (Exception, KeyboardInterrupt):
        yield batch
        raise
    yield batch


def _note_skip(batch: _Batch, skip: Skipped, explained: set[str]) -> None:
    batch.tally.skipped[skip.reason] += skip.count
    if skip.detail and skip.reason not in explained:
        explained.add(skip.reason)
        _log.warning("skipped %s", skip.detail)


def _add_comment(batch: _Batch, row: CommentRow) -> None:
    text = row.text.strip()
    if text == DELETED:
        batch.withdrawn_comments.add(row.id)
        batch.tally.skipped["deleted"] += 1
    elif text in REMOVED:
        batch.tally.skipped["removed"] += 1
    elif not text:
        batch.tally.skipped["empty text"] += 1
    elif row.parent == row.id:
        batch.tally.skipped["its own parent"] += 1
    elif (first := batch.comments.setdefault(row.id, row)) is not row:
        batch.tally.skipped["duplicate" if first.thread == row.thread else "id taken"] += 1
        if first.thread == row.thread and (row.retrieved or 0) > (first.retrieved or 0):
            first.score = first.score if row.score is None else row.score
            first.retrieved = row.retrieved


def _add_post(batch: _Batch, row: PostRow) -> None:
    if row.text == DELETED:
        batch.withdrawn_posts.add(row.id)
        row.author, row.images = None, ()
    if row.text == DELETED or row.text in REMOVED:
        row.text = ""
    if batch.posts.setdefault(row.id, row) is not row:
        batch.tally.skipped["duplicate"] += 1


def _write(db: Connection, batch: _Batch, pseudonym: Callable[[str | None], int | None]) -> None:
    def incoming(rows: Sequence[Any], columns: dict[str, pa.DataType]) -> pa.Table:
        arrays = {
            name: pa.array(list(map(attrgetter(name), rows)), kind)
            for name, kind in columns.items()
        }
        names = [row.author for row in rows]
        authors = pa.array(list(map(pseudonym, names)), pa.uint64())
        return pa.table(arrays | {"name": pa.array(names, _TEXT), "author": authors})

    if batch.withdrawn_comments:
        erase.withdraw_comments(db, batch.withdrawn_comments)
    if batch.posts:
        db.register("incoming", incoming(list(batch.posts.values()), _POST_COLUMNS))
        _write_posts(db, batch)
    if batch.withdrawn_posts:
        erase.withdraw_posts(db, batch.withdrawn_posts)
    if batch.comments:
        db.register("incoming", incoming(list(batch.comments.values()), _COMMENT_COLUMNS))
        _write_comments(db, batch)
    for key, value in batch.checkpoints.items():
        db.execute("DELETE FROM checkpoints WHERE key = ?", [key])
        if value is not None:
            db.execute("INSERT INTO checkpoints VALUES (?, ?)", [key, value])


def _write_posts(db: Connection, batch: _Batch) -> None:
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        SELECT id, max(reason) AS reason FROM (
            SELECT id, 'forgotten' AS reason FROM incoming WHERE {_FORGOTTEN.format(thread="id")}
            UNION ALL SELECT id, 'duplicate' FROM posts SEMI JOIN incoming USING (id)
        ) GROUP BY id
    """)
    added = db.execute("""
        INSERT INTO posts BY NAME SELECT * EXCLUDE name FROM incoming ANTI JOIN refused USING (id)
        RETURNING id
    """).fetchall()
    images = [
        {"thread": post, "url": image.url, "alt": image.alt}
        for (post,) in added
        for image in batch.posts[post].images
    ]
    if images:
        db.register("incoming_images", pa.Table.from_pylist(images))
        db.execute("INSERT INTO images BY NAME FROM incoming_images")
    batch.tally.added["posts"] += len(added)
    batch.tally.skipped.update(
        dict(db.execute("SELECT reason, count(*) FROM refused GROUP BY 1").fetchall())
    )


def _write_comments(db: Connection, batch: _Batch) -> None:
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        SELECT id, max(reason) AS reason FROM (
            SELECT id, 'forgotten' AS reason FROM incoming
            WHERE {_FORGOTTEN.format(thread="thread")}
            UNION ALL
            SELECT id, if(kind = 'comment', 'forgotten', 'deleted') FROM erased
            SEMI JOIN incoming USING (id) WHERE kind IN ('comment', 'withdrawn')
            UNION ALL
            SELECT id, if(stored.thread = incoming.thread, 'duplicate', 'id taken')
            FROM comments stored JOIN incoming USING (id)
        ) GROUP BY id
    """)
    refused = dict(db.execute("SELECT id, reason FROM refused").fetchall())
    if "duplicate" in refused.values():
        db.execute("""
            UPDATE comments
            SET score = coalesce(new.score, comments.score), retrieved = new.retrieved
            FROM incoming new WHERE comments.id = new.id AND comments.thread = new.thread
                AND new.retrieved > coalesce(comments.retrieved, 0)
        """)
    db.execute(f"""
        INSERT INTO comments BY NAME SELECT * EXCLUDE name REPLACE (({_IS_BOT}) AS by_bot)
        FROM incoming ANTI JOIN refused USING (id)
    """)
    # A first status is already counted, as its post.
    openers = {row.id for row in batch.comments.values() if row.opens_thread}
    reasons = [reason for id_, reason in refused.items() if id_ not in openers]
    batch.tally.added["comments"] += len(batch.comments) - len(openers) - len(reasons)
    batch.tally.skipped.update(reasons)
