"""Reads a ConvoKit corpus: utterances, with titles from `conversations.json` beside them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ponos.corpus.rows import DELETED, CommentRow, Item, PostRow, Skipped
from ponos.errors import RowError
from ponos.sources.reddit import bare_id
from ponos.tables import ReadOptions, cells
from ponos.tables.encoding import open_text
from ponos.tables.grid import place
from ponos.tables.json_rows import json_values, parse_json
from ponos.text.cleaning import unescape_reddit

UTTERANCE_FILES = ("utterances.jsonl", "utterances.json")


def is_utterance(value: Any) -> bool:
    keys = value.keys() if isinstance(value, dict) else ()
    return (
        "text" in keys
        and ("speaker" in keys or "user" in keys)
        and ("reply-to" in keys or {"reply_to", "meta"} <= set(keys))
    )


def read_convokit(path: Path, options: ReadOptions) -> Iterator[Item]:
    conversations = _conversations(path.with_name("conversations.json"), options)
    for number, utterance in json_values(path, options):
        if isinstance(utterance, RowError):
            yield Skipped(utterance.reason, detail=str(utterance))
            continue
        try:
            yield from _rows(utterance, conversations, options)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            yield Skipped(
                "bad record", detail=f"{place(path, number)}: not an utterance: {error!r}"
            )


def _conversations(path: Path, options: ReadOptions) -> dict[str, Any]:
    if not path.exists():
        return {}
    with open_text(path, options.encoding) as file:
        found = parse_json(file.read(), str(path))
    if not isinstance(found, dict) or not all(isinstance(each, dict) for each in found.values()):
        raise RowError(str(path), "not a map from ids to conversations", "bad record")
    # Older versions have no `meta` level.
    return {key: each.get("meta", each) for key, each in found.items()}


def _rows(utterance: Any, conversations: Mapping[str, Any], options: ReadOptions) -> list[Item]:
    id_ = str(utterance["id"])
    thread = str(utterance.get("conversation_id") or utterance["root"])
    meta, conversation = utterance.get("meta") or {}, conversations.get(thread, {})
    id_, thread = bare_id(id_), bare_id(thread)
    answered = utterance.get("reply-to", utterance.get("reply_to"))
    stamp, score = utterance.get("timestamp"), meta.get("score")
    comment = CommentRow(
        id=id_,
        thread=thread,
        text=unescape_reddit(cells.text(utterance["text"] or "", options)),
        parent=None if cells.is_blank(answered) else bare_id(str(answered)),
        community=str(meta.get("subreddit") or conversation.get("subreddit") or ""),
        author=str(utterance.get("speaker") or utterance.get("user") or DELETED),
        created=None if cells.is_blank(stamp) else cells.timestamp(stamp, options),
        score=None if cells.is_blank(score) else cells.integer(score, options),
    )
    # A Reddit thread starts with a post, which has a title. Elsewhere it starts with a comment.
    on_reddit = "title" in conversation or ("subreddit" in meta and not conversation)
    if id_ != thread:
        if on_reddit and comment.parent == thread:
            comment.parent = None
        return [comment]
    title = unescape_reddit(str(conversation.get("title") or conversation.get("page_title") or ""))
    post = PostRow(id_, comment.community, title, comment.text, comment.author, comment.created)
    comment.parent, comment.opens_thread = None, True
    return [post] if on_reddit or not comment.text.strip() else [post, comment]
