"""Reddit's records, as dumps, saved listings and the API all hold them, and saved listings."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from ponos.corpus.rows import DELETED, CommentRow, Image, Item, PostRow, Skipped
from ponos.tables.cells import epoch_seconds
from ponos.text.cleaning import unescape_reddit

_IMAGE_ADDRESS = re.compile(r"https?://\S+\.(jpe?g|png|gif|webp)(\?\S*)?", re.IGNORECASE)
_COMMENT, _POST = "t1_", "t3_"
_SCORE_LIMIT = 2.0**31


class _Meta(msgspec.Struct, gc=False):
    was_deleted_later: bool | None = None


class Record(msgspec.Struct, gc=False):
    """The fields that we use. Decode with `strict=False`: in some years numbers are strings."""

    id: str | int
    subreddit: str | None = None
    author: str | None = None
    author_name: str | None = None
    created_utc: float | None = None
    retrieved_on: float | None = None
    score: float | None = None
    ups: float | None = None
    meta: _Meta | None = msgspec.field(default=None, name="_meta")
    # Comments
    body: str | None = None
    link_id: str | int | None = None
    parent_id: str | int | None = None
    is_submitter: bool | None = None
    # Posts
    title: str | None = None
    selftext: str | None = None
    url: str | None = None
    media_metadata: Any = None
    gallery_data: Any = None


def to_item(record: Record, *, escaped: bool = True) -> Item:
    """`escaped=False` is for text that is known to be raw, and must not be unescaped."""
    deleted = record.meta is not None and record.meta.was_deleted_later
    if record.body is None or record.link_id is None:
        if record.title is None:
            return Skipped("neither a post nor a comment")
        return _post(record, DELETED if deleted else record.selftext or record.body or "", escaped)
    thread, text, score = (
        bare_id(record.link_id),
        record.body,
        record.ups if record.score is None else record.score,
    )
    return CommentRow(
        id=bare_id(record.id),
        thread=thread,
        text=DELETED if deleted else unescape_reddit(text) if escaped and "&" in text else text,
        parent=parent_comment(record.parent_id, thread),
        community=record.subreddit or "",
        author=record.author or record.author_name,
        created=record.created_utc and epoch_seconds(record.created_utc),
        score=int(score) if score is not None and abs(score) < _SCORE_LIMIT else None,
        retrieved=record.retrieved_on,
        by_submitter=bool(record.is_submitter),
    )


def bare_id(value: str | int) -> str:
    """An id without its `t1_` or `t3_`. Some exports hold it as an integer."""
    if isinstance(value, str):
        return value.removeprefix(_COMMENT).removeprefix(_POST)
    from numpy import base_repr

    return base_repr(value, 36).lower()


def parent_comment(value: str | int | None, thread: str) -> str | None:
    """The comment that is answered, or None if it is the post."""
    if isinstance(value, str):
        if (parent := value.removeprefix(_COMMENT)) != value:
            return parent
        if value.startswith(_POST):
            return None
    parent = bare_id(value) if value else thread
    return None if parent == thread else parent


def linked_images(url: str | None, alt: str = "") -> tuple[Image, ...]:
    return (Image(url, alt),) if url and _IMAGE_ADDRESS.fullmatch(url) else ()


def is_listing(value: Any) -> bool:
    return isinstance(value, dict) and bool(
        (value.get("kind") in ("Listing", "t1", "t3", "more") and "data" in value)
        or {"uri", "response"} <= value.keys()
        or isinstance(value.get("json"), dict)
    )


def read_listing(document: Any) -> Iterator[Item]:
    """Every post and comment in a saved answer of Reddit's API, or in a recording of several."""
    for kind, data in things(document):
        if kind == "more":
            yield Skipped("'more comments' link")
        else:
            markup = data.get("body_html") or data.get("selftext_html") or ""
            yield from_fields(data, escaped=not str(markup).startswith("<"))


def read_record(fields: Any, thread: Any = None, parent: Any = None) -> Iterator[Item]:
    """One record, and any comments that a scraper has nested in it."""
    if not isinstance(fields, dict):
        yield Skipped("neither a post nor a comment")
        return
    yield from_fields({"link_id": thread, "parent_id": parent} | fields, escaped=True)
    own = fields.get("id")
    for child in nested_comments(fields):
        below = (
            (fields.get("link_id") or thread, f"t1_{own}") if "title" not in fields else (own, None)
        )
        yield from read_record(child, *below)


def nests_only_records(fields: dict[str, Any]) -> bool:
    """False if the comments inside have a scraper's own names, and not Reddit's."""
    named = [cell for key, cell in fields.items() if "comment" in key and isinstance(cell, list)]
    nested = nested_comments(fields)
    return all(each is nested or not each for each in named) and all(
        isinstance(each, dict) and {"id", "body"} <= each.keys() for each in nested
    )


def nested_comments(fields: dict[str, Any]) -> list[Any]:
    nested = fields.get("comments") or fields.get("replies")
    return nested if isinstance(nested, list) else []


def things(document: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """The kind and fields of each post (`t3`), comment (`t1`) and `more` link, at any depth."""
    pending = [document]
    while pending:
        value = pending.pop()
        if isinstance(value, list):
            pending.extend(reversed(value))
        elif isinstance(value, dict):
            kind, data = value.get("kind"), value.get("data")
            if kind in ("t1", "t3", "more") and isinstance(data, dict):
                yield kind, data
                pending.append(data.get("replies"))
            else:
                pending.extend(map(value.get, ("response", "json", "data", "children", "things")))


def from_fields(fields: Any, *, escaped: bool) -> Item:
    try:
        return to_item(msgspec.convert(fields, Record, strict=False), escaped=escaped)
    except msgspec.ValidationError as error:
        return Skipped("bad record", detail=f"a Reddit record: {error}")


def _post(record: Record, text: str, escaped: bool) -> PostRow:
    clean = unescape_reddit if escaped else str
    return PostRow(
        id=bare_id(record.id),
        community=record.subreddit or "",
        title=clean(record.title or ""),
        text=clean(text),
        author=record.author or record.author_name,
        created=record.created_utc and epoch_seconds(record.created_utc),
        images=_gallery(record, escaped) or linked_images(clean(record.url or "")),
    )


def _gallery(record: Record, escaped: bool) -> tuple[Image, ...]:
    clean = unescape_reddit if escaped else str
    try:
        captions = {
            item["media_id"]: item.get("caption") or ""
            for item in (record.gallery_data or {}).get("items") or ()
        }
        return tuple(
            Image(clean(media["s"]["u"]), clean(captions.get(key, "")))
            for key, media in (record.media_metadata or {}).items()
            if "u" in media.get("s", ())  # Videos and failed uploads have no still.
        )
    except (AttributeError, KeyError, TypeError):
        return ()  # The shape has changed over the years, and the post is sound without it.
