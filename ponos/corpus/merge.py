"""Merges one batch of rows into the corpus: what is new is added, and the rest is counted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from arro3.core import Array, DataType, RecordBatch, Table
from msgspec.structs import astuple

from ponos.corpus import erase
from ponos.corpus.arrow import text_table
from ponos.corpus.rows import CommentRow, PostRow
from ponos.corpus.store import Connection

_TEXT, _TIME, _FLAG = DataType.string(), DataType.float64(), DataType.bool()
_POST_COLUMNS = {
    **dict.fromkeys(("id", "community", "title", "text", "author"), _TEXT),
    "created": _TIME,
}
_COMMENT_COLUMNS = {
    **dict.fromkeys(("id", "thread", "text", "parent", "community", "author"), _TEXT),
    **dict.fromkeys(("created", "retrieved"), _TIME),
    **dict.fromkeys(("score", "karma"), DataType.int32()),
    **dict.fromkeys(("by_submitter", "by_bot", "opens_thread"), _FLAG),
}

# Rows become columns while they are still in the processor's cache, one DuckDB vector at a time.
_PACK_ROWS = 2048

_FORGOTTEN = """
    {thread} IN (SELECT id FROM erased WHERE kind = 'thread')
    OR id IN (SELECT id FROM erased WHERE kind = '{kind}')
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
    withdrawn_posts: set[str] = field(default_factory=set)
    withdrawn_comments: dict[str, str] = field(default_factory=dict)
    checkpoints: dict[str, int | None] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    _packed: list[RecordBatch] = field(default_factory=list)
    _loose: list[CommentRow] = field(default_factory=list)

    def add_comment(self, row: CommentRow) -> None:
        self._loose.append(row)
        if len(self._loose) == _PACK_ROWS:
            self._pack()

    def comments(self) -> Table:
        """With each one's `position`, since an id may come more than once."""
        self._pack()
        table = Table.from_batches(self._packed)
        return table.append_column("position", Array(range(len(table)), DataType.int32()))

    def _pack(self) -> None:
        self._packed.append(_columns(self._loose, _COMMENT_COLUMNS))
        self._loose.clear()


def write_batch(db: Connection, batch: Batch, pseudonym: str) -> None:
    """`pseudonym` is the SQL of `ponos.corpus.pseudonyms`."""

    def receive(rows: Table) -> None:
        db.register("received", rows)
        db.execute(f"""
            CREATE OR REPLACE TEMP VIEW incoming AS
            SELECT *, {pseudonym} AS author FROM (SELECT * RENAME author AS name FROM received)
        """)

    if batch.withdrawn_comments:
        erase.withdraw_comments(db, batch.withdrawn_comments)
    if batch.posts:
        receive(Table.from_batches([_columns(list(batch.posts.values()), _POST_COLUMNS)]))
        _write_posts(db, batch)
    if batch.withdrawn_posts:
        erase.withdraw_posts(db, batch.withdrawn_posts)
    if len(comments := batch.comments()):
        receive(comments)
        _write_comments(db, batch)
    for key, value in batch.checkpoints.items():
        db.execute("DELETE FROM checkpoints WHERE key = ?", [key])
        if value is not None:
            db.execute("INSERT INTO checkpoints VALUES (?, ?)", [key, value])


def _write_posts(db: Connection, batch: Batch) -> None:
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        SELECT id, max(reason) AS reason FROM (
            SELECT id, 'forgotten' AS reason FROM incoming
            WHERE {_FORGOTTEN.format(thread="id", kind="post")}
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
        (post.id, image.url, image.alt) for post in batch.posts.values() for image in post.images
    ]
    if images:
        threads, urls, alts = zip(*images, strict=True)
        db.register("incoming_images", text_table(thread=threads, url=urls, alt=alts))
        db.execute("""
            INSERT INTO images BY NAME FROM incoming_images
            WHERE thread IN (FROM usable) AND thread NOT IN (SELECT thread FROM images)
        """)
    reasons = [reason for (reason,) in db.execute("SELECT reason FROM refused").fetchall()]
    batch.tally.added["posts"] += len(batch.posts) - len(reasons)
    batch.tally.skipped.update(reasons)


def _write_comments(db: Connection, batch: Batch) -> None:
    # Most batches hold nothing erased, and working out pseudonyms to look for is not free.
    has_erased = db.execute("SELECT 1 FROM erased WHERE thread IS NULL LIMIT 1").fetchall()
    forgotten = _FORGOTTEN.format(thread="thread", kind="comment")
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE refused AS
        WITH earlier AS (
            SELECT id, thread, -1 AS position FROM comments SEMI JOIN received USING (id)
            UNION ALL
            SELECT id, arg_min(thread, position), min(position) FROM received
            GROUP BY id HAVING count(*) > 1
        )
        SELECT position, max(reason) AS reason FROM (
            SELECT position, 'forgotten' AS reason FROM incoming
            WHERE {forgotten if has_erased else "false"}
            UNION ALL
            SELECT position, 'deleted' FROM received SEMI JOIN erased USING (id, thread)
            UNION ALL
            SELECT new.position, if(earlier.thread = new.thread, 'duplicate', 'id taken')
            FROM received new
            JOIN earlier ON earlier.id = new.id AND earlier.position < new.position
        ) GROUP BY position;

        INSERT INTO comments BY NAME
        SELECT * EXCLUDE (name, position) REPLACE (({_IS_BOT}) AS by_bot)
        FROM incoming WHERE position NOT IN (SELECT position FROM refused);
    """)
    # A first status is already counted, as its post.
    counts = db.execute("""
        SELECT reason, count(*) FROM received LEFT JOIN refused USING (position)
        WHERE NOT opens_thread GROUP BY reason
    """)
    outcomes = dict(counts.fetchall())
    batch.tally.added["comments"] += outcomes.pop(None, 0)
    batch.tally.skipped.update(outcomes)
    if "duplicate" in outcomes:
        db.execute("""
            UPDATE comments
            SET score = coalesce(new.score, comments.score), retrieved = new.retrieved
            FROM (
                SELECT id, thread, arg_max(score, retrieved) AS score, max(retrieved) AS retrieved
                FROM received SEMI JOIN refused USING (position) GROUP BY id, thread
            ) new
            WHERE comments.id = new.id AND comments.thread = new.thread
                AND new.retrieved > coalesce(comments.retrieved, 0)
        """)


def _columns(rows: Sequence[Any], types: dict[str, DataType]) -> RecordBatch:
    fields = rows[0].__struct_fields__ if rows else ()
    cells: list[Any] = []
    for row in rows:  # `zip` would keep a tuple for each, and so wake the garbage collector.
        cells += astuple(row)
    values = {name: cells[at :: len(fields)] for at, name in enumerate(fields)}
    return RecordBatch.from_pydict(
        {name: Array(values.get(name, ()), kind) for name, kind in types.items()}
    )
