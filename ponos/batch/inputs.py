"""The columns under which users' tables give comments and replies."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ponos.corpus.rows import DELETED, REMOVED
from ponos.records import Comment, Pair
from ponos.tables import Column, cells, headers
from ponos.text.cleaning import community_name, composed

# In the order of `Comment`'s fields. A comment can do without, so a bad cell is only a blank.
CONTEXT_COLUMNS = tuple(
    replace(each, lenient=True)
    for each in (headers.COMMUNITY, headers.TITLE, headers.POST, headers.PARENT_TEXT, headers.ABOUT)
)
COMMENT_COLUMNS = (headers.ID, replace(headers.TEXT, required=True), *CONTEXT_COLUMNS)

REPLY_ID = Column("id", cells.identifier, aliases=("reply_id",))
COMMENT_ID = Column("comment_id", cells.identifier)
COMMENT = replace(
    headers.TEXT,
    name="comment",
    required=True,
    aliases=("comment_text", "comment_body", *headers.TEXT.aliases),
)
REPLY = Column(
    "reply",
    cells.text,
    required=True,
    aliases=("reply_text", "response", "reply_body", "reply_content", "response_text"),
)
PAIR_COLUMNS = (REPLY_ID, COMMENT_ID, COMMENT, REPLY, *CONTEXT_COLUMNS)

_PLACEHOLDERS = frozenset(each.lower() for each in (DELETED, *REMOVED))


def comment_of(row: Mapping[str, Any], text_column: str = "text") -> Comment:
    return Comment(row[text_column], *(row.get(column.name) or "" for column in CONTEXT_COLUMNS))


def pair_of(row: Mapping[str, Any]) -> Pair:
    return Pair(comment_of(row, "comment"), row["reply"])


def comment_id_of(row: Mapping[str, Any]) -> str | None:
    """The table's own, or else one made from the community and the comment's text."""
    if row["comment_id"] or not row["comment"]:
        return row["comment_id"] or None
    identity = f"{community_name(row['community'] or '')}\n{composed(row['comment']).strip()}"
    return "text-" + hashlib.sha256(identity.encode()).hexdigest()[:16]


def is_deleted(text: str | None) -> bool:
    """Whether it is what a platform leaves in place of a text."""
    return (text or "").strip().lower() in _PLACEHOLDERS
