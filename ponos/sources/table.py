"""Reads posts or comments from a table, under the column names that people usually give them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ponos.corpus.rows import CommentRow, Image, Item, PostRow, Skipped
from ponos.errors import InputError, RowError
from ponos.sources.reddit import bare_id, linked_images, parent_comment
from ponos.tables import Column, ReadOptions, Row, cells, has_columns, read_table

_THREAD_IDS = ("thread_id", "post_id", "link_id", "submission_id", "conversation_id", "root_id")
_SHARED = (
    Column("community", cells.identifier, aliases=("subreddit", "subreddit_name", "forum")),
    Column("author", cells.identifier, aliases=("author_name", "username", "user", "speaker")),
    Column(
        "created",
        cells.timestamp,
        aliases=("created_utc", "created_at", "timestamp", "datetime", "date", "time"),
    ),
)
COMMENT_COLUMNS = (
    Column("id", cells.identifier, required=True, aliases=("comment_id", "utterance_id")),
    Column("thread", cells.identifier, required=True, aliases=_THREAD_IDS),
    Column(
        "text",
        cells.text,
        required=True,
        aliases=("comment", "comment_body", "comment_text", "body", "content", "message"),
    ),
    Column("parent", cells.identifier, aliases=("parent_id", "in_reply_to_id", "reply_to")),
    Column(
        "score",
        cells.integer,
        aliases=("comment_score", "up_vote_count", "upvotes", "ups", "likes"),
    ),
    Column("karma", cells.integer, aliases=("author_karma", "comment_karma")),
    Column("by_submitter", cells.boolean, aliases=("is_submitter", "is_op")),
    Column("by_bot", cells.boolean, aliases=("is_bot", "bot")),
    Column("title", cells.text, aliases=("post_title", "submission_title")),
    Column("post", cells.text, aliases=("post_text", "post_body", "selftext", "submission_text")),
    *_SHARED,
)
POST_COLUMNS = (
    Column("id", cells.identifier, required=True, aliases=_THREAD_IDS),
    Column("title", cells.text, required=True, blank_ok=True, aliases=("post_title",)),
    Column("text", cells.text, aliases=("selftext", "body", "post_text", "content")),
    Column("url", cells.identifier),
    Column("image", cells.identifier, aliases=("image_url",)),
    Column("alt", cells.text, aliases=("alt_text", "image_alt")),
    *_SHARED,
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
        columns, options, convert = POST_COLUMNS, as_posts, _post
    else:
        columns, options, convert = COMMENT_COLUMNS, as_comments, _comment  # type: ignore[assignment]

    faults: list[RowError] = []
    titled: set[str] = set()
    for row in read_table(path, columns, options, on_error=faults.append):
        yield from _drain(faults)
        item = convert(row, row["community"] or community)
        # One flat table often repeats the post beside each of its comments.
        if (
            isinstance(item, CommentRow)
            and (row["title"] or row["post"])
            and item.thread not in titled
        ):
            titled.add(item.thread)
            yield PostRow(item.thread, item.community, row["title"] or "", row["post"] or "")
        yield item
    yield from _drain(faults)


def _holds_posts(path: Path, options: ReadOptions) -> bool:
    """A titled table with a parent or comment column is comments that lack a column, not posts."""
    telltale = Column("parent_id", cells.text, required=True, aliases=("comment_id", "comment"))
    bare = replace(options, columns={})
    return has_columns(path, POST_COLUMNS, options) and not has_columns(path, [telltale], bare)


def _within(options: ReadOptions, columns: tuple[Column, ...]) -> ReadOptions:
    names = {column.name for column in columns}
    return replace(options, columns={k: v for k, v in options.columns.items() if k in names})


def _drain(faults: list[RowError]) -> Iterator[Skipped]:
    yield from (Skipped(fault.reason, detail=str(fault)) for fault in faults)
    faults.clear()


def _comment(row: Row, community: str) -> CommentRow | PostRow:
    thread = bare_id(row["thread"])
    return CommentRow(
        id=bare_id(row["id"]),
        thread=thread,
        text=row["text"],
        parent=_parent(row["parent"], thread),
        community=community,
        author=row["author"],
        created=row["created"],
        score=row["score"],
        karma=row["karma"],
        by_submitter=bool(row["by_submitter"]),
        by_bot=bool(row["by_bot"]),
    )


def _parent(cell: str | None, thread: str) -> str | None:
    # Where posts and comments are both numbered from 1, a bare number names a comment.
    return cell if cell and cell.isdecimal() else parent_comment(cell, thread)


def _post(row: Row, community: str) -> CommentRow | PostRow:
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
