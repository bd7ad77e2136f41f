"""Small, shared ways to tidy text."""

import re
import unicodedata
from functools import lru_cache

_NOT_REDDIT_ESCAPED = re.compile(r"[<>]|&(?!amp;|lt;|gt;)")
_URL = re.compile(r"https?://\S+")
_MENTION = r"@(?<!\w@)\w+(?:@[\w.-]+\w)?[ \t]*"
_MENTIONS = re.compile(f"{_MENTION}(?:{_MENTION})*")  # Starting with a plain @ makes it fast.
_QUOTED_LINE = re.compile(r"^[ \t]*\\?>+[ \t]*(.*)$", re.MULTILINE)
_REPEATED_MARK = re.compile(r"([^\w\s])\1{2,}")
_QUOTED_WORDS = 8
_LONGEST_WORD = 30
# To a BERT vocabulary every emoji is the same unknown token. These few mean one thing.
_GESTURES = {
    "🖕": "fuck you",
    "🤡": "you clown",
    "👎": "wrong",
    "💩": "bullshit",
    "🤦": "how stupid",
    "🤥": "liar",
    "👍": "agreed",
    "👌": "agreed",
    "💯": "exactly",
    "👏": "well said",
}


def composed(text: str) -> str:
    """`é` as one character. Macs and some keyboards write it as two, which look the same."""
    return unicodedata.normalize("NFC", text)


@lru_cache(maxsize=4096)
def community_name(name: str) -> str:
    """`r/AskReddit`, `/r/askreddit/` and `askreddit` are one community."""
    return composed(name.lower()).strip().strip("/").removeprefix("r/")


def unescape_reddit(text: str) -> str:
    """Undo Reddit's escaping of `<`, `>` and `&`. A text with any of them bare had none."""
    if "&" not in text or _NOT_REDDIT_ESCAPED.search(text):
        return text
    return text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def mask(text: str) -> str:
    """What an encoder reads: `mask_references`, and no mark more than twice in a row."""
    return _spelt_out(mask_repeats(mask_references(text)))


def mask_repeats(text: str) -> str:
    return _REPEATED_MARK.sub(r"\1\1", text)


def mask_references(text: str) -> str:
    """No addresses or names, and quoted lines marked and shortened.

    A quoted line is somebody else's words, usually the very ones that the reply disputes.
    """
    if not text.isascii():
        text = composed(text).replace("’", "'")
    text = mask_links(text)
    if "@" in text:
        text = _MENTIONS.sub("@ ", text)
    return _QUOTED_LINE.sub(_mark_quote, text) if ">" in text else text


def mask_links(text: str) -> str:
    return _URL.sub("http", text) if "/" in text else text


def one_line(text: str, limit: int) -> str:
    """`text` with single spaces, cut at a word to at most `limit` characters."""
    line = " ".join(composed(text).split())
    if len(line) <= limit:
        return line
    space = line.rfind(" ", max(0, limit - _LONGEST_WORD), limit)
    return line[: space if space > 0 else limit - 1] + "…" if limit else ""


def _spelt_out(text: str) -> str:
    """The gestures of a text with no words. Beside words they are too often ironic."""
    if any(map(str.isalnum, text)):
        return text
    return ", ".join(dict.fromkeys(_GESTURES[each] for each in text if each in _GESTURES)) or text


def _mark_quote(line: re.Match[str]) -> str:
    return f"« {' '.join(line[1].split()[:_QUOTED_WORDS])} »"


def encodable(text: str) -> str:
    """Without half an emoji, which JSON can carry and a tokenizer refuses."""
    return text.encode(errors="replace").decode()
