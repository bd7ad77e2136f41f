"""Works out whether records are posts or comments, and which column holds what."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ponos.errors import InputError
from ponos.sources.exports import values
from ponos.sources.exports.choosing import comment_columns, post_columns, prose
from ponos.sources.exports.documents import Record
from ponos.sources.exports.fields import FIELDS, OUTER, plain_name, post_name
from ponos.sources.exports.shapes import COMMON_RULES, Rule, Shape, recognise
from ponos.sources.exports.values import Sample
from ponos.sources.markup import is_html
from ponos.tables.columns import header_key

_COMMENTS_INSIDE = re.compile("comment|post|message|answer", re.IGNORECASE)
_NEST = f"{OUTER}#"  # A column of our own, for the outermost record that a row stands in.
_UNKNOWN = Shape("", "")


class UnclearError(InputError):
    """The file does not show which column is which."""


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        columns: Each field's header.
        spares: The headers to try where that one's cell is blank.
        html: The fields that hold markup.
    """

    is_post: bool
    columns: Mapping[str, str]
    spares: Mapping[str, Sequence[str]]
    shape: Shape
    rules: Sequence[Rule]
    html: Collection[str]
    headers: Sequence[str]

    def unused(self) -> list[str]:
        used = {*self.columns.values(), *(rule.header for rule in self.rules)}
        used.update(*self.spares.values())
        return [each for each in self.headers if each not in used and not each.startswith(OUTER)]


def find_layout(records: Sequence[Record], wishes: Mapping[str, str]) -> Layout:
    """The layout of records of one kind. `wishes` are the user's, and win wherever they fit."""
    is_nested = any(each.above for each in records)
    rows = [e.cells | {_NEST: id(e.outermost())} if is_nested else e.cells for e in records]
    sample = Sample(rows)
    shape, prefix = recognise(set(sample.headers)) or (_UNKNOWN, "")
    by_key = {header_key(each): each for each in reversed(sample.headers)}
    given = {
        name: wish if wish in sample.headers else by_key[header_key(wish)]
        for name, wish in wishes.items()
        if header_key(wish) in by_key
    }

    def located(names: str) -> list[str]:
        places = dict.fromkeys(each for name in names.split() for each in (prefix + name, name))
        return [each for each in places if each in sample.headers] or list(places)[:1]

    known = {name: located(names) for name, names in shape.columns.items() if name not in given}
    if known:
        is_post, columns = shape.is_post, {name: at[0] for name, at in known.items()} | given
    else:
        columns = comment_columns(sample, given, _NEST if is_nested else None)
        if is_post := shape.is_post or (not is_nested and _holds_posts(sample, columns, records)):
            columns = post_columns(sample, given)
        else:
            _check(sample, columns, is_nested=is_nested)
    rules = [replace(rule, header=located(rule.header)[0]) for rule in shape.rules]
    rules += [replace(r, header=h) for r in COMMON_RULES if (h := by_key.get(header_key(r.header)))]
    html = {
        name
        for name in ("text", "post", "reply", "parent_text", "title")
        if name in columns
        if (shape.is_html and name != "title") or is_html(_texts(sample, columns[name]))
    }
    spares = {name: at[1:] for name, at in known.items() if at[1:]}
    return Layout(is_post, columns, spares, shape, rules, html, sample.headers)


def _texts(sample: Sample, header: str) -> list[str]:
    return [cell for row in sample.rows[:2000] if isinstance(cell := row.get(header), str)]


def _holds_posts(sample: Sample, columns: Mapping[str, str], records: Sequence[Record]) -> bool:
    """Any sign of comments decides, for a comment stored as a post is lost."""
    text, title, id_ = columns.get("text"), columns.get("title"), columns.get("id")
    parent, kind = columns.get("parent"), columns.get("type", "")
    kinds = {str(row.get(kind)).lower() for row in sample.rows}  # Comments may follow all posts.
    if (
        any("comment" in plain_name(each) for each in (text, id_) if each and sample.count(each))
        or (parent and not all(values.names_no_parent(str(e)) for e in sample.filled(parent)))
        or "path" in columns
        or "comment" in kinds
    ):
        return False
    if nests := {name for each in records for name in each.nests}:
        is_titled = any(post_name(h) == "title" and sample.filled(h) for h in sample.headers)
        holds_comments = any(map(_COMMENTS_INSIDE.search, nests))
        return is_titled or not text or (holds_comments and not any(e.recurs for e in records))
    if not title or title.startswith(OUTER) or 2 * sample.count(title) < sample.size:
        return False
    thread = columns.get("thread")
    if text and id_ and thread and _are_apart(sample, id_, thread):
        return False
    return sample.distinct(title) > 0.8 * sample.distinct(text, title)


def _are_apart(sample: Sample, id_: str, thread: str) -> bool:
    is_named = plain_name(thread) in FIELDS["thread"].headers
    return is_named and sample.keys(id_) != sample.keys(thread)


def _check(sample: Sample, columns: Mapping[str, str], *, is_nested: bool) -> None:
    """Stops once, with every column that is missing and the flags that would name them."""
    free = [h for h in sample.headers if h not in columns.values() and not h.startswith(OUTER)]
    filled = [each for each in free if sample.filled(each)]
    guesses: dict[str, list[str]] = {}
    if "text" not in columns:
        words = [each for each in filled if values.are_words(sample.filled(each))]
        guesses["text"] = prose(sample, filled) or sorted(words, key=sample.distinct, reverse=True)
    parents = sample.keys(columns.get("parent"))
    if not is_nested and not all(map(values.names_no_parent, parents)):
        others = [each for each in filled if each not in guesses.get("text", [])[:1]]
        if "id" not in columns:
            guesses["id"] = sorted(others, key=sample.distinct, reverse=True)
        elif _ids_clash(sample, columns):
            guesses["thread"] = sorted(others, key=lambda h: -sample.distinct(h, columns["id"]))
    if not guesses:
        return
    flags = (f"{name}={next(iter(likely), 'HEADER')}" for name, likely in guesses.items())
    seen = ", ".join(repr(each[:30]) for each in sample.headers[:20] if each != _NEST)
    raise UnclearError(
        f"no column {', '.join(map(repr, guesses))} among {seen or 'nothing'}; name yours, "
        f"perhaps with {' '.join(f'--column {shlex.quote(each)}' for each in flags)}"
    )


def _ids_clash(sample: Sample, columns: Mapping[str, str]) -> bool:
    scope = columns.get("thread"), columns.get("title")
    with_texts = sample.distinct(*scope, columns.get("text"), columns["id"])
    return sample.distinct(*scope, columns["id"]) < 0.8 * with_texts
