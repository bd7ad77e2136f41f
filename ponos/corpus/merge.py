"""Merges one batch of rows into the corpus: what is new is added, and the rest is counted."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import pyarrow as pa

from ponos.corpus import erase
from ponos.corpus.rows import CommentRow, PostRow
from ponos.corpus.store import Connection, Corpus

_TEXT, _TIME, _FLAG = pa.string(), pa.float64(), pa.bool_()
_POST_COLUMNS = {**dict.fromkeys(("id", "community", "title", "text"), _TEXT), "created": _TIME}
_COMMENT_COLUMNS = {
    **dict.fromkeys(("id", "thread", "text", "parent", "community"), _TEXT),
    **dict.fromkeys(("created", "retrieved"), _TIME),
    **dict.fromkeys(("score", "karma"), pa.int32()),
    **dict.fromkeys(("by_submitter", "by_bot", "opens_thread"), _FLAG),
}

_MOST_PIECES = 20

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
class Batch:
    posts: dict[str, PostRow] = field(default_factory=dict)
    comments: dict[str, CommentRow] = field(default_factory=dict)
    withdrawn_posts: set[str] = field(default_factory=set)
    withdrawn_comments: dict[str, str] = field(default_factory=dict)
    checkpoints: dict[str, int | None] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)


def write_batch(
    db: Connection, batch: Batch, pseudonym: Callable[[str | None], int | None]
) -> None:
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


def join_threads(corpus: Corpus) -> None:
    """Move a piece of a thread, stored under its missing ancestor's id, to that one's thread.

    Only Mastodon needs this: a status does not say which thread it is in.
    """
    query = """
        UPDATE comments SET thread = above.thread FROM comments above
        WHERE comments.thread = above.id AND above.thread <> above.id
            AND comments.thread NOT IN (SELECT id FROM posts)
            AND regexp_full_match(comments.thread, '[0-9]+') AND comments.parent IS NOT NULL
    """
    with corpus.transaction() as db:
        for _ in range(_MOST_PIECES):
            if db.execute(query).fetchall() == [(0,)]:
                break


def _write_posts(db: Connection, batch: Batch) -> None:
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        SELECT id, max(reason) AS reason FROM (
            SELECT id, 'forgotten' AS reason FROM incoming
            WHERE {_FORGOTTEN.format(thread="id")}
                OR id IN (SELECT id FROM erased WHERE kind = 'post')
            UNION ALL SELECT id, 'duplicate' FROM posts SEMI JOIN incoming USING (id)
        ) GROUP BY id;
        CREATE OR REPLACE TEMP TABLE usable AS
        SELECT id FROM incoming EXCEPT SELECT id FROM refused WHERE reason = 'forgotten'
        EXCEPT SELECT id FROM erased WHERE kind = 'withdrawn post';

        -- A later copy fills blanks: a table of comments may have given no more than the title.
        UPDATE posts SET
            community = coalesce(nullif(posts.community, ''), new.community),
            title = coalesce(nullif(posts.title, ''), new.title),
            text = coalesce(nullif(posts.text, ''), new.text),
            author = coalesce(posts.author, new.author),
            created = coalesce(posts.created, new.created)
        FROM (FROM incoming SEMI JOIN usable USING (id)) new WHERE posts.id = new.id;
        INSERT INTO posts BY NAME SELECT * EXCLUDE name FROM incoming ANTI JOIN refused USING (id);
    """)
    images = [
        {"thread": post.id, "url": image.url, "alt": image.alt}
        for post in batch.posts.values()
        for image in post.images
    ]
    if images:
        db.register("incoming_images", pa.Table.from_pylist(images))
        db.execute("""
            INSERT INTO images BY NAME FROM incoming_images
            WHERE thread IN (FROM usable) AND thread NOT IN (SELECT thread FROM images)
        """)
    reasons = [reason for (reason,) in db.execute("SELECT reason FROM refused").fetchall()]
    batch.tally.added["posts"] += len(batch.posts) - len(reasons)
    batch.tally.skipped.update(reasons)


def _write_comments(db: Connection, batch: Batch) -> None:
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        SELECT id, max(reason) AS reason FROM (
            SELECT id, 'forgotten' AS reason FROM incoming
            WHERE {_FORGOTTEN.format(thread="thread")}
            UNION ALL
            SELECT id, 'forgotten' FROM erased SEMI JOIN incoming USING (id) WHERE kind = 'comment'
            UNION ALL
            SELECT id, 'deleted' FROM erased SEMI JOIN incoming USING (id, thread)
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
