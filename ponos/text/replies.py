"""Tidies the replies that a simulator learns from, and those that it writes."""

import re

from ponos.text.cleaning import composed

_QUOTED_LINE = re.compile(r"^[ \t]*\\?>.*$", re.MULTILINE)
_AFTERTHOUGHT = re.compile(r"^\W*edit(?:ed)?\s*\d*\W*[:-].*", re.I | re.MULTILINE | re.DOTALL)
_EMBEDDED = re.compile(r"!\[[^\]]*\]\([^)]*\)")
_WORDED_LINK = re.compile(r"\[([^\]]*)\]\((?:[^()\s]|\([^()\s]*\))*\)")
_ADDRESS = re.compile(r"(?:https?://|\bwww\.)\S+|[\w.+-]+@[\w-]+\.[\w.-]*\w")
_HANDLE = re.compile(r"(?<![\w/])(?:@\w+(?:@[\w.-]+\w)?|/?u/[\w-]+)[,:]?")
_MARKUP = re.compile(r"\*+|\\(?=\W)|&#x200B;|&nbsp;|\u200b")
_SENTENCE_END = re.compile(r"[.!?…]+[\"'”’)]*(?= )|[。！？।]+")


def own_words(reply: str, limit: int) -> str:
    """Without quotes, links, handles or edits, and cut to the whole sentences that fit `limit`.

    Empty if none fits: a reply that is cut short would teach a model to break off.
    """
    text = _AFTERTHOUGHT.sub("", _QUOTED_LINE.sub("", composed(reply)))
    text = " ".join(_MARKUP.sub("", without_addresses(text)).split())
    if len(text) <= limit:
        return text
    ends = [found.end() for found in _SENTENCE_END.finditer(text, 0, limit + 1)]
    return text[: max((end for end in ends if end <= limit), default=0)]


def without_addresses(reply: str) -> str:
    """Without links, e-mail addresses or handles. A link's own words stay."""
    text = _WORDED_LINK.sub(r"\1", _EMBEDDED.sub("", reply))
    return " ".join(_ADDRESS.sub("", _HANDLE.sub("", text)).split())
