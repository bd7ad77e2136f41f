"""Takes names and rare words out of the texts that a published model learns from."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from ponos.text.cleaning import composed, mask_links

_WORD = re.compile(r"\w[\w-]*")
# Mentions in Reddit's and the fediverse's forms, and e-mail addresses. It matches even with no
# name after the mark: failing there would make a wall of @ take quadratic time.
_HANDLE = re.compile(r"(?<![\w.+-])(?:[\w.+-]*@|u(?:ser)?/)([\w.@-]*)", re.IGNORECASE)
_MARKS = frozenset({"someone", "http"})  # What masking leaves.


def mask_handles(text: str) -> str:
    if "@" not in text and "/" not in text:
        return text
    return _HANDLE.sub(_masked, text.replace("\\_", "_"))


def _masked(handle: re.Match[str]) -> str:
    name = handle[1].rstrip(".@")
    return "@someone" + handle[1].removeprefix(name) if name else handle[0]


def scrubbed(text: str, words: Collection[str] = ()) -> str:
    """With no mention or address, and none of `words`. Texts that differ only in those are one."""
    text = mask_links(mask_handles(composed(text)))
    if not (words and any(each in words for each in words_in(text))):
        return text
    return _WORD.sub(lambda word: "" if word[0].lower() in words else word[0], text)


def words_in(text: str) -> list[str]:
    return _WORD.findall(composed(text).lower())


def words_of_names(authors: Iterable[str]) -> set[str]:
    """Each word of a name, less any server: `jane.doe@town.example` gives jane and doe."""
    return {word for name in authors for word in words_in(name.lstrip("@").partition("@")[0])}


def rare_words(texts: Iterable[str], least: int) -> tuple[set[str], set[str]]:
    """The words that under `least` distinct texts hold, and the others."""
    uses = Counter(word for text in set(map(scrubbed, texts)) for word in set(words_in(text)))
    rare = {word for word, count in uses.items() if count < least} - _MARKS
    return rare, uses.keys() - rare
