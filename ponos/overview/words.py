"""Phrases that the page and the verdict share, and how users' text is quoted."""

import re

from ponos.text.cleaning import one_line

_MENTION = re.compile(
    r"(?<![\w/])(?:@\w(?:[\w.@-]*\w)?|/?u/[\w\\-]+)|(?<=/)(?:u|user)/[\w-]+|(?<=/)@\w+"
)
_ADDRESS = re.compile(r"(?<![\w.+-])@?[\w.+-]+@[\w-]+(?:\.[\w-]+)+")
_ID_CHARS = 60


def count_of(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def who_labelled(what: str, count: int, by_people: int, labeller: str) -> str:
    if by_people == count:
        return f"People labelled the {what}."
    if by_people:
        return (
            f"People labelled {by_people:,} of the {what}; the other {count - by_people:,} are "
            f"model-labelled, by {labeller}."
        )
    return f"The {what} are model-labelled, by {labeller}: no person has checked them."


def without_names(text: str) -> str:
    """No mentions or mail addresses. A name typed as a plain word cannot be told from others."""
    return _MENTION.sub("@user", _ADDRESS.sub("@user", text))


def quoted(text: str, limit: int) -> str:
    return one_line(without_names(text[: 4 * limit]), limit)


def reference(id_: str) -> str:
    """An id to search by. Of one that is an address, only the end: the rest may name its author."""
    return quoted(id_.rstrip("/").rpartition("/")[2], _ID_CHARS)
