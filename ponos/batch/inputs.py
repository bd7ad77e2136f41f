"""The columns under which users' tables give comments and replies."""

from collections.abc import Mapping
from typing import Any

from ponos.records import Comment, Pair
from ponos.tables import Column, cells

CONTEXT_COLUMNS = (
    Column("community", cells.identifier, aliases=("subreddit",)),
    Column("title", cells.text, aliases=("post_title",)),
    Column("post", cells.text, aliases=("post_text", "selftext")),
    Column("parent", cells.text, aliases=("parent_text",)),
)
COMMENT_COLUMNS = (
    Column("id", cells.identifier, aliases=("comment_id",)),
    Column("text", cells.text, required=True, aliases=("comment", "body")),
    *CONTEXT_COLUMNS,
)
PAIR_COLUMNS = (
    Column("id", cells.identifier, aliases=("reply_id",)),
    Column("comment_id", cells.identifier),
    Column("comment", cells.text, required=True, aliases=("comment_text",)),
    Column("reply", cells.text, required=True, aliases=("reply_text", "response")),
    *CONTEXT_COLUMNS,
)


def comment_of(row: Mapping[str, Any], text_column: str = "text") -> Comment:
    return Comment(row[text_column], *(row[column.name] or "" for column in CONTEXT_COLUMNS))


def pair_of(row: Mapping[str, Any]) -> Pair:
    return Pair(comment_of(row, "comment"), row["reply"])
