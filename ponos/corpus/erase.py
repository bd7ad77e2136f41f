"""Erasure: of a comment, a thread or an author, with all that the corpus derived from them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ponos.corpus.arrow import text_table
from ponos.corpus.pseudonyms import pseudonym_sql
from ponos.corpus.store import Connection, Corpus
from ponos.errors import InputError


@dataclass(frozen=True)
class Erasure:
    """How much went, and the models that were trained on those threads and need retraining."""

    posts: int
    comments: int
    labels: int
    models: list[str]


def forget(
    corpus: Corpus,
    *,
    comments: Sequence[str] = (),
    threads: Sequence[str] = (),
    authors: Sequence[str] = (),
) -> Erasure:
    """Erase these for good: a later import skips them. The file is scrubbed when it is closed."""
    pseudonyms = [
        corpus.scalar(f"SELECT {pseudonym_sql(corpus)} FROM (VALUES (?)) t(name)", [name])
        for name in authors
    ]
    wanted = [
        *(("comment", given, given.removeprefix("t1_")) for given in comments),
        *(("thread", given, given.removeprefix("t3_")) for given in threads),
        *(("author", name, str(each)) for name, each in zip(authors, pseudonyms, strict=True)),
    ]
    if not wanted:
        raise InputError("name a comment, a thread or an author to forget")
    with corpus.transaction() as db:
        for kind, given, key in wanted:
            _mark(db, kind, given, key)
        db.execute("""
            CREATE TEMP TABLE doomed AS
            SELECT id, thread, parent, opens_thread FROM comments
            WHERE id IN (SELECT id FROM erased WHERE kind = 'comment')
                OR thread IN (SELECT id FROM erased WHERE kind = 'thread')
                OR author IN (SELECT id::UBIGINT FROM erased WHERE kind = 'author');
            CREATE TEMP TABLE doomed_posts AS
            SELECT id FROM posts
            WHERE id IN (SELECT id FROM erased WHERE kind = 'thread')
                OR id IN (SELECT thread FROM doomed WHERE opens_thread)
                OR author IN (SELECT id::UBIGINT FROM erased WHERE kind = 'author');
        """)
        models = db.execute("""
            SELECT DISTINCT model FROM trained
            WHERE thread IN (SELECT thread FROM doomed UNION SELECT id FROM doomed_posts) ORDER BY 1
        """).fetchall()
        # By id as well, since another copy of the same text may not name its author.
        db.execute("""
            INSERT INTO erased (kind, id)
            (SELECT 'comment', id FROM doomed UNION SELECT 'post', id FROM doomed_posts)
            EXCEPT SELECT kind, id FROM erased;
            -- With its thread, so that no other thread's comment takes over a number.
            INSERT INTO erased SELECT 'withdrawn comment', id, thread FROM doomed
            ANTI JOIN erased USING (id, thread)
        """)
        labels = _drop_context(db)
        posts = _count(db, "DELETE FROM posts WHERE id IN (FROM doomed_posts)")
        labels += _drop_comments(db)
        erased = _count(db, "SELECT count(*) FROM doomed WHERE NOT opens_thread")
        db.execute(
            "DELETE FROM trained WHERE thread IN (SELECT id FROM erased WHERE kind = 'thread')"
        )
        _ask_for_scrub(db)
    return Erasure(posts, erased, labels, [model for (model,) in models])


def record_training(corpus: Corpus, model: Path, threads: Iterable[str]) -> None:
    """Remember what a model learns from, so that `forget` can name it."""
    with corpus.transaction() as db:
        db.register("used", text_table(id=set(threads)))
        db.execute("DELETE FROM trained WHERE model = ?", [str(model.resolve())])
        db.execute("INSERT INTO trained SELECT ?, id FROM used", [str(model.resolve())])


def withdraw_comments(db: Connection, threads: Mapping[str, str]) -> None:
    """Honour deletions that a source reports, whether the text came earlier or comes later."""
    db.register("withdrawn", text_table(id=threads, thread=threads.values()))
    db.execute("""
        INSERT INTO erased SELECT 'withdrawn comment', id, thread FROM withdrawn
        ANTI JOIN erased USING (id, thread);
        CREATE OR REPLACE TEMP TABLE doomed AS
        SELECT id, parent FROM comments SEMI JOIN withdrawn USING (id, thread);
    """)
    if _count(db, "SELECT count(*) FROM doomed"):
        _drop_comments(db)
        _ask_for_scrub(db)


def withdraw_posts(db: Connection, ids: Collection[str]) -> None:
    """As on Reddit, a deleted post keeps its title and loses the rest."""
    db.register("withdrawn", text_table(id=ids))
    db.execute("""
        INSERT INTO erased (kind, id) SELECT 'withdrawn post', id FROM withdrawn
        WHERE id NOT IN (SELECT id FROM erased WHERE kind = 'withdrawn post');
        CREATE OR REPLACE TEMP TABLE doomed_posts AS
        SELECT id FROM posts SEMI JOIN withdrawn USING (id)
        WHERE text <> '' OR author IS NOT NULL OR id IN (SELECT thread FROM images)
    """)
    if _count(db, "UPDATE posts SET text = '', author = NULL WHERE id IN (FROM doomed_posts)"):
        _drop_context(db)
        _ask_for_scrub(db)


def _mark(db: Connection, kind: str, given: str, key: str) -> None:
    if _count(db, "SELECT count(*) FROM erased WHERE kind = ? AND id = ?", kind, key):
        return
    holders = {
        "comment": "SELECT id FROM comments UNION SELECT id FROM erased WHERE thread NOT NULL",
        "thread": "SELECT id FROM posts UNION ALL SELECT thread FROM comments",
        "author": "SELECT author::TEXT FROM posts UNION ALL SELECT author::TEXT FROM comments",
    }
    if not _count(db, f"SELECT count(*) FROM ({holders[kind]}) known(id) WHERE id = ?", key):
        raise InputError(f"the corpus has no {kind} {given!r}; nothing was erased")
    db.execute("INSERT INTO erased (kind, id) VALUES (?, ?)", [kind, key])


def _drop_comments(db: Connection) -> int:
    """Delete `doomed`, and count the labels that went too: all that saw one of those texts."""
    labels = _count(
        db,
        """
        DELETE FROM labels WHERE reply IN (SELECT id FROM doomed)
            OR reply IN (SELECT id FROM comments WHERE parent IN (SELECT id FROM doomed))
            OR (labeller IN (SELECT name FROM labellers WHERE saw_siblings)
                AND reply IN (SELECT id FROM comments WHERE parent IN (SELECT parent FROM doomed)))
        """,
    )
    db.execute("DELETE FROM comments WHERE id IN (SELECT id FROM doomed)")
    return labels


def _drop_context(db: Connection) -> int:
    """Delete the images of `doomed_posts`, and count the labels made with those posts in view."""
    db.execute("DELETE FROM images WHERE thread IN (FROM doomed_posts)")
    return _count(
        db,
        """
        DELETE FROM labels
        WHERE reply IN (SELECT id FROM comments WHERE thread IN (FROM doomed_posts))
        """,
    )


def _ask_for_scrub(db: Connection) -> None:
    # Kept in the file, so that the next writer finishes the job after a crash.
    db.execute("INSERT INTO meta VALUES ('unscrubbed', 'yes')")


def _count(db: Connection, sql: str, *parameters: object) -> int:
    return int(db.execute(sql, parameters).fetchall()[0][0])
