"""How well a corpus's comments hang together, and the joining of threads that came in pieces."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ponos.corpus.arrow import text_table
from ponos.corpus.store import Corpus

_MOST_PIECES = 20
# Hashes make the join narrow enough to stay in memory.
_LINKS = """
    SELECT count(above.key), count(*) - count(above.key), count(above.key) FILTER (
        NOT reply.by_bot AND (reply.author = above.author) IS NOT TRUE
        AND NOT (reply.by_submitter AND above.by_submitter)
    )
    FROM (FROM comments WHERE parent IS NOT NULL) reply
    LEFT JOIN (SELECT hash(thread, id) AS key, author, by_submitter FROM comments) above
        ON above.key = hash(reply.thread, reply.parent)
"""
_JOIN = """
    UPDATE comments SET thread = above.thread, parent = coalesce(comments.parent, above.id)
    FROM comments above
    WHERE comments.thread = above.id AND above.thread <> above.id
        AND comments.thread NOT IN (SELECT id FROM posts)
        AND comments.thread IN (
            FROM guessed UNION SELECT thread FROM comments WHERE parent = thread
        )
"""


@dataclass(frozen=True)
class Links:
    """Comments whose parent is stored, those whose parent is not, and the replies that count."""

    linked: int
    lost_parents: int
    usable_replies: int

    def why_no_replies(self) -> str | None:
        if self.usable_replies:
            return None
        if self.linked:
            return f"all {self.linked:,} are a bot's or the author's own, and those do not count"
        if self.lost_parents:
            return f"the parents of {self.lost_parents:,} comments are not in it; import those too"
        return "no comment answers another; import a file that names parents (--column parent=…)"


def count_links(corpus: Corpus) -> Links:
    [counts] = corpus.stream(_LINKS)
    return Links(*counts)


def why_no_replies(corpus: Corpus, links: Links | None = None) -> str | None:
    if not any(corpus.counts().values()):
        return "the corpus is empty"
    return (links or count_links(corpus)).why_no_replies()


def lack_of_replies(corpus: Corpus, links: Links | None = None) -> str | None:
    """What to tell the user if there is nothing to label or to learn from."""
    cause = why_no_replies(corpus, links)
    return cause and f"{corpus.path} has no replies to measure: {cause}"


def join_threads(corpus: Corpus, guessed: Collection[str] = ()) -> None:
    """Move a piece of a thread, stored under its missing ancestor's id, to that one's thread.

    This is for sources that do not say which thread a comment is in. The `guessed` threads are
    those whose missing ancestor was taken for a post.
    """
    with corpus.transaction() as db:
        db.register("guessed", text_table(id=guessed))
        for _ in range(_MOST_PIECES):
            if db.execute(_JOIN).fetchall() == [(0,)]:
                break


def rename_parents(corpus: Corpus, ids: Mapping[str, str]) -> None:
    """Link the replies that knew their parent by another name than its id."""
    with corpus.transaction() as db:
        db.register("names", text_table(name=ids, id=ids.values()))
        db.execute("UPDATE comments SET parent = names.id FROM names WHERE parent = names.name")
