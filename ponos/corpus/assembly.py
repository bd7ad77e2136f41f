"""Puts comments back in their context: community, post, parent, and the replies that count."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ponos.corpus.splits import bucket
from ponos.corpus.store import Corpus
from ponos.records import REACTIONS, Comment, Example, Label, Reply
from ponos.text.cleaning import community_name

TOP_REPLIES = 5

# Both are sorted by thread, on disk if need be, so memory holds one thread at a time.
_COMMENTS = """
    SELECT thread, id, text, parent, community, author, score, by_submitter, by_bot, opens_thread,
        reaction, probabilities
    FROM comments LEFT JOIN (FROM labels WHERE labeller = ?) ON reply = id
    ORDER BY thread, created NULLS LAST, id
"""
_POSTS = """
    SELECT id, community, title, trim(concat_ws(chr(10), text, pictures), chr(10)) FROM posts
    LEFT JOIN (
        SELECT thread, string_agg(
            '[image: ' || concat_ws('; ', nullif(alt, ''), description) || ']', chr(10) ORDER BY url
        ) AS pictures
        FROM images WHERE alt <> '' OR description IS NOT NULL GROUP BY thread
    ) ON thread = id
    ORDER BY id
"""


class _Stored(NamedTuple):
    thread: str
    id: str
    text: str
    parent: str | None
    community: str
    author: int | None
    score: int | None
    by_submitter: bool
    by_bot: bool
    opens_thread: bool
    reaction: int | None
    probabilities: tuple[float, ...]


class _Post(NamedTuple):
    id: str
    community: str = ""
    title: str = ""
    text: str = ""


def examples(
    corpus: Corpus,
    *,
    top: int | None = TOP_REPLIES,
    buckets: Collection[int] = range(100),
    communities: Collection[str] = (),
    labeller: str | None = None,
) -> Iterator[Example]:
    """Each comment that has a reply that counts, with its `top` replies by score.

    Only direct replies count, and not the author's own or a bot's. Replies carry the labels
    that `labeller` gave them.
    """
    wanted = {community_name(name) for name in communities}
    posts = map(_Post._make, corpus.stream(_POSTS))
    post = next(posts, None)
    for thread, rows in groupby(corpus.stream(_COMMENTS, [labeller]), itemgetter(0)):
        if bucket(thread) not in buckets:
            continue
        while post and post.id < thread:
            post = next(posts, None)
        own_post = post if post and post.id == thread else _Post(thread)
        for example in _thread_examples(own_post, list(rows), top):
            if not wanted or community_name(example.comment.community) in wanted:
                yield example


def _thread_examples(
    post: _Post, rows: Sequence[tuple[Any, ...]], top: int | None
) -> Iterator[Example]:
    by_id = {row.id: row for row in map(_Stored._make, rows)}
    replies = defaultdict(list)
    for row in by_id.values():
        answered = by_id.get(row.parent or "")
        if answered and _counts(row, answered):
            replies[answered.id].append(row)

    for id_, answers in replies.items():
        row = by_id[id_]
        parent = by_id.get(row.parent or "")
        answers.sort(key=lambda reply: (reply.score is None, -(reply.score or 0)))
        comment = Comment(
            text=row.text,
            community=post.community or row.community,
            title=post.title,
            post="" if row.opens_thread else post.text,
            parent=parent.text if parent and not parent.opens_thread else "",
        )
        yield Example(id_, post.id, comment, tuple(map(_reply, answers[:top])))


def _counts(reply: _Stored, comment: _Stored) -> bool:
    same_name = reply.author is not None and reply.author == comment.author
    return not (reply.by_bot or same_name or (reply.by_submitter and comment.by_submitter))


def _reply(row: _Stored) -> Reply:
    label = None if row.reaction is None else Label(REACTIONS[row.reaction], row.probabilities)
    return Reply(row.id, row.text, row.score, label)
