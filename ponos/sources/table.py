"""Reads posts or comments from a table, under the column names that people usually give them."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ponos.corpus.rows import CommentRow, Image, Item, PostRow, Skipped
from ponos.errors import InputError, RowError
from ponos.sources.reddit import bare_id, linked_images, parent_comment
from ponos.tables import Column, ReadOptions, Row, cells, has_columns, read_table

_log = logging.getLogger(__name__)

_THREAD_IDS = ("thread_id", "post_id", "link_id", "submission_id", "conversation_id", "root_id")
_PARENT_IDS = ("parent_id", "parent_comment_id", "in_reply_to_id", "reply_to", "reply_to_id")
_COMMUNITY = Column("community", cells.identifier, aliases=("subreddit", "subreddit_name", "forum"))
_AUTHOR = Column("author", cells.reference, aliases=("author_name", "username", "user", "speaker"))
_CREATED = Column(
    "created",
    cells.timestamp,
    aliases=("created_utc", "created_at", "timestamp", "datetime", "date", "time"),
    lenient=True,
)
# Where posts and comments were merged into one table, the bare headers are the post's.
COMMENT_COLUMNS = (
    Column(
        "id", cells.identifier, required=True, preferred=("comment_id",), aliases=("utterance_id",)
    ),
    Column("thread", cells.identifier, required=True, aliases=_THREAD_IDS),
    Column(
        "text",
        cells.text,
        required=True,
        preferred=("comment_body", "comment_text"),
        aliases=("comment", "body", "content", "message"),
    ),
    Column("parent", cells.reference, preferred=_PARENT_IDS),
    Column(
        "score",
        cells.integer,
        preferred=("comment_score",),
        aliases=("up_vote_count", "upvotes", "ups", "likes"),
        lenient=True,
    ),
    Column("karma", cells.integer, aliases=("author_karma", "comment_karma"), lenient=True),
    Column("by_submitter", cells.boolean, aliases=("is_submitter", "is_op")),
    Column("by_bot", cells.boolean, aliases=("is_bot", "bot")),
    Column("title", cells.text, aliases=("post_title", "submission_title")),
    Column("post", cells.text, aliases=("post_text", "post_body", "selftext", "submission_text")),
    _COMMUNITY,
    replace(_AUTHOR, preferred=("comment_author",)),
    replace(_CREATED, preferred=("comment_created", "comment_created_utc")),
)
POST_COLUMNS = (
    Column("id", cells.identifier, required=True, aliases=_THREAD_IDS),
    Column("title", cells.text, required=True, blank_ok=True, aliases=("post_title",)),
    Column("text", cells.text, aliases=("selftext", "body", "post_text", "content")),
    Column("url", cells.identifier),
    Column("image", cells.identifier, aliases=("image_url",)),
    Column("alt", cells.text, aliases=("alt_text", "image_alt")),
    _COMMUNITY,
    _AUTHOR,
    _CREATED,
)
_NAMED_AFTER_COMMUNITY = re.compile(r"(.+)_(?:hot|new|top|rising|controversial)_(?:posts|comments)")


def read_rows(path: Path, options: ReadOptions) -> Iterator[Item]:
    known = {column.name for column in (*COMMENT_COLUMNS, *POST_COLUMNS)}
    if unknown := options.columns.keys() - known:
        raise InputError(f"--column: {min(unknown)!r} is not one of {', '.join(sorted(known))}")
    named = _NAMED_AFTER_COMMUNITY.match(path.name)
    community = named[1] if named else ""

    as_comments, as_posts = (_within(options, each) for each in (COMMENT_COLUMNS, POST_COLUMNS))
    if not has_columns(path, COMMENT_COLUMNS, as_comments) and _holds_posts(path, as_posts):
        for row in _rows(path, POST_COLUMNS, as_posts):
            yield row if isinstance(row, Skipped) else _post(row, row["community"] or community)
        return

    titled: set[str] = set()
    comments = replies = 0
    for row in _rows(path, COMMENT_COLUMNS, as_comments):
        if isinstance(row, Skipped):
            yield row
            continue
        item = _comment(row, row["community"] or community)
        # One flat table often repeats the post beside each of its comments.
        if (row["title"] or row["post"]) and item.thread not in titled:
            titled.add(item.thread)
            yield PostRow(item.thread, item.community, row["title"] or "", row["post"] or "")
        comments, replies = comments + 1, replies + bool(row["parent"])
        yield item
    if comments and not replies:
        _log.warning("%s names no parents, so none of it is a reply; see --column parent=…", path)


def _rows(path: Path, columns: tuple[Column, ...], options: ReadOptions) -> Iterator[Row | Skipped]:
    faults: list[RowError] = []
    for row in chain(read_table(path, columns, options, on_error=faults.append), [None]):
        yield from (Skipped(fault.reason, detail=str(fault)) for fault in faults)
        faults.clear()
        if row is not None:
            yield row


def _holds_posts(path: Path, options: ReadOptions) -> bool:
    """A titled table with a parent or comment column is comments that lack a column, not posts."""
    telltale = Column("parent_id", cells.text, required=True, aliases=("comment_id", "comment"))
    bare = replace(options, columns={})
    return has_columns(path, POST_COLUMNS, options) and not has_columns(path, [telltale], bare)


def _within(options: ReadOptions, columns: tuple[Column, ...]) -> ReadOptions:
    return options.only(*(column.name for column in columns))


def _comment(row: Row, community: str) -> CommentRow:
    thread = bare_id(row["thread"])
    return CommentRow(
        id=bare_id(row["id"]),
        thread=thread,
        text=row["text"],
        parent=_parent(row, thread),
        community=community,
        author=row["author"],
        created=row["created"],
        score=row["score"],
        karma=row["karma"],
        by_submitter=bool(row["by_submitter"]),
        by_bot=bool(row["by_bot"]),
    )


def _parent(row: Row, thread: str) -> str | None:
    cell = row["parent"]
    if not (cell and cell.isdecimal()):
        return parent_comment(cell, thread)
    # Beside Reddit's ids, a long number is one of them in base 10. Elsewhere it is the id itself.
    is_base_ten = row["thread"].startswith("t3_") and len(cell) > len(bare_id(row["id"]))
    return parent_comment(int(cell), thread) if is_base_ten else str(cell)


def _post(row: Row, community: str) -> PostRow:
    alt = row["alt"] or ""
    return PostRow(
        id=bare_id(row["id"]),
        community=community,
        title=row["title"] or "",
        text=row["text"] or "",
        author=row["author"],
        created=row["created"],
        images=(Image(row["image"], alt),) if row["image"] else linked_images(row["url"], alt),
    )
