"""A text's words and emoji as a reader sees them, and the text without some of them."""

import re
import unicodedata
from collections.abc import Collection

_SYMBOLS = "\u2300-\u2bff\U0001f000-\U0001faff"
# Not `\w`, which would split a word at each combining mark.
_LETTER = rf"[^\s!-/:-@\[-`{{-~\xa1-\xbf\u2000-\u22ff\u3000-\u303f\ufe0e\ufe0f{_SYMBOLS}]"
_ITEM = re.compile(
    r"https?://\S+|(?<!\w)@[\w@.-]+"  # No model reads these.
    rf"|({_LETTER}+(?:['’]{_LETTER}+)*)"
    rf"|([{_SYMBOLS}])[\ufe0e\ufe0f\U0001f3fb-\U0001f3ff]*"
)


def words_of(text: str) -> list[str]:
    """In lower case, each once, in order."""
    return list(dict.fromkeys(filter(None, map(_word, _ITEM.finditer(text)))))


def places_of(text: str, words: Collection[str]) -> list[tuple[str, int, int]]:
    """Each use of one of `words`, with where it begins and ends."""
    return [(word, *item.span()) for item in _ITEM.finditer(text) if (word := _word(item)) in words]


def without(text: str, words: Collection[str]) -> str:
    shorter = _ITEM.sub(lambda item: "" if _word(item) in words else item[0], text)
    return shorter.strip()


def _word(item: re.Match[str]) -> str:
    word = (item[1] or item[2] or "").lower()
    return word if word.isascii() else unicodedata.normalize("NFC", word).replace("’", "'")
