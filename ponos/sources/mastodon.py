"""Mastodon's statuses and contexts. Only public statuses are ever stored."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

import msgspec

from ponos.corpus.rows import CommentRow, Image, Item, PostRow, Skipped
from ponos.sources.markup import plain_text


class _Account(msgspec.Struct):
    acct: str
    url: str | None = None
    bot: bool | None = None


class _Attachment(msgspec.Struct):
    type: str = "unknown"
    url: str | None = None
    description: str | None = None


class Status(msgspec.Struct):
    id: str
    content: str
    account: _Account
    visibility: str | None = None
    created_at: datetime | None = None
    in_reply_to_id: str | None = None
    spoiler_text: str | None = None
    favourites_count: int | None = None
    reblog: Any = None
    media_attachments: list[_Attachment] = []


def is_mastodon(value: Any) -> bool:
    return isinstance(value, dict) and bool(
        ("content" in value and isinstance(value.get("account"), dict))
        or {"ancestors", "descendants"} <= value.keys()
    )


def read_statuses(documents: Iterable[Any], server: str = "") -> Iterator[Item]:
    """Rows from statuses and contexts, which are read together so that threads join up.

    The community is `server`, or else the host whose own accounts appear in the statuses.
    """
    statuses: dict[str, Status] = {}
    parents: dict[str, str | None] = {}
    for document in documents:
        for fields in _unpacked(document, parents):
            try:
                status = msgspec.convert(_with_text_ids(fields), Status, strict=False)
            except msgspec.ValidationError as error:
                yield Skipped("bad record", detail=f"a Mastodon status: {error}")
                continue
            if statuses.setdefault(status.id, status) is not status:
                yield Skipped("duplicate")
            parents[status.id] = status.in_reply_to_id

    threads = {id_: _root(id_, parents) for id_ in statuses}
    local = [status for status in statuses.values() if "@" not in status.account.acct]
    hosts = {threads[status.id]: _host(status) for status in local}
    only_host = next(iter(hosts.values())) if len(set(hosts.values())) == 1 else ""
    for status in statuses.values():
        thread = threads[status.id]
        if status.visibility != "public":
            yield Skipped("not public")
        elif status.reblog:
            yield Skipped("boost")
        else:
            yield from _rows(status, thread, server or hosts.get(thread, only_host))


def _unpacked(document: Any, parents: dict[str, str | None]) -> list[Any]:
    if not isinstance(document, dict) or "descendants" not in document:
        return [document]
    above, below = document.get("ancestors") or [], document["descendants"] or []
    # A context leaves out its own status, which stands between these two.
    if above and below and isinstance(above[-1], dict) and isinstance(below[0], dict):
        parents.setdefault(str(below[0].get("in_reply_to_id")), str(above[-1].get("id")))
    return [*above, *below]


def _with_text_ids(fields: Any) -> Any:
    """Older versions of Mastodon.py save ids as numbers."""
    if not isinstance(fields, dict):
        return fields
    return fields | {
        k: str(v) for k in ("id", "in_reply_to_id") if isinstance(v := fields.get(k), int)
    }


def _root(id_: str, parents: Mapping[str, str | None]) -> str:
    seen = {id_}
    while (parent := parents.get(id_)) and parent not in seen:
        seen.add(id_ := parent)
    return id_


def _host(status: Status) -> str:
    return urlsplit(status.account.url or "").hostname or ""


def _rows(status: Status, thread: str, community: str) -> Iterator[Item]:
    acct = status.account.acct
    author = acct if "@" in acct else f"{acct}@{_host(status) or community}"
    created = status.created_at.timestamp() if status.created_at else None
    warning, text = status.spoiler_text or "", plain_text(status.content)
    media = status.media_attachments
    opens_thread = status.id == thread
    if opens_thread:
        stills = [each for each in media if each.type == "image" and each.url]
        images = tuple(Image(each.url or "", each.description or "") for each in stills)
        yield PostRow(thread, community, warning, text, author, created, images)
    alt_texts = [f"[image: {each.description}]" for each in media if each.description]
    whole_text = "\n".join(filter(None, [text, *alt_texts]))
    if whole_text or not opens_thread:
        yield CommentRow(
            id=status.id,
            thread=thread,
            text=whole_text,
            parent=status.in_reply_to_id,
            community=community,
            author=author,
            created=created,
            score=status.favourites_count,
            by_bot=bool(status.account.bot),
            opens_thread=opens_thread,
        )
