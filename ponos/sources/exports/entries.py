"""Parses records by their layout into entries: posts and comments that are not yet linked."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.sources.exports.documents import Record
from ponos.sources.exports.fields import FIELDS, plain_name
from ponos.sources.exports.layout import Layout
from ponos.sources.exports.paths import thread_address
from ponos.sources.exports.shapes import NOT_PUBLIC
from ponos.sources.exports.values import names_no_parent
from ponos.sources.markup import without_markup
from ponos.sources.reddit import bare_id
from ponos.tables import ReadOptions
from ponos.tables.cells import AmbiguousError, is_blank
from ponos.tables.grid import place
from ponos.text.cleaning import composed

_log = logging.getLogger(__name__)

NEITHER = "neither a post nor a comment"
_POST_TYPES = frozenset({"post", "story", "submission", "link", "topic", "t3", "poll", "job"})
_COMMENT_TYPES = frozenset({"comment", "t1"})
_OTHER_TYPES = frozenset({"user", "profile", "community", "subreddit", "pollopt"})
_NOBODY = frozenset({"anonymous", "guest", "deleted user", "unknown", "[removed]"})
_ANSWERED = {"t1_": "comment", "t3_": "post"}
_KEYS = ("id", "thread", "parent", "number", "path")


@dataclass(eq=False, slots=True)
class Entry:
    """The fields of `FIELDS`, and how the entry stands among the others.

    Attributes:
        above: The entry that it was nested in.
        answers: `post` or `comment`, where the parent's id says which it is.
        names_parent: Its kind of record says what it answers, so replies show the threads.
        is_repeated: It shares a row with its reply, and so comes again with each other reply.
        skip: Why it is not stored. It stays until its replies have found their thread.
    """

    id: str | None = None
    thread: str | None = None
    parent: str | None = None
    number: str | None = None
    path: str | None = None
    depth: int | None = None
    text: str = ""
    title: str = ""
    post: str = ""
    community: str = ""
    author: str | None = None
    created: float | None = None
    score: int | None = None
    karma: int | None = None
    by_submitter: bool = False
    by_bot: bool = False
    url: str | None = None
    image: str | None = None
    alt: str = ""
    is_post: bool = False
    opens_thread: bool = False
    names_parent: bool = False
    is_repeated: bool = False
    answers: str = ""
    above: "Entry | None" = None
    skip: str = ""


class Parser:
    """For records of one layout. `sample` settles how dates and numbers are written."""

    def __init__(
        self, path: Path, layout: Layout, options: ReadOptions, sample: Sequence[Record]
    ) -> None:
        self.layout, self._path, self._sample = layout, path, sample
        options = replace(options, date_order=options.date_order or layout.shape.date_order)
        self._options = dict.fromkeys(layout.columns, options)
        self._headers = {
            name: (header, *layout.spares.get(name, ())) for name, header in layout.columns.items()
        }
        self._blanked: Counter[str] = Counter()
        self._first_fault: dict[str, RowError] = {}
        types = {str(cell).lower() for cell in self._column("type")}
        self._types_posts = bool(types & _COMMENT_TYPES or types & {"story", "submission"})
        self._types_replies = any("repl" in each for each in types)
        self._titles_are_few = 2 * len(self._column("title")) <= len(sample)
        self._says_comment = "comment" in plain_name(layout.columns.get("text", ""))

    def entries(self, record: Record, above: Entry | None) -> Iterator[Entry]:
        """The record's own entry comes first. A row may hold its reply or its parent as well."""
        cells = self._values(record)
        reply, parent_text = cells.pop("reply", ""), cells.pop("parent_text", "")
        kind = cells.pop("type", "").lower()
        entry = Entry(**cells, above=above, names_parent="parent" in self.layout.columns)
        entry.is_post = self.layout.is_post or self._is_post(entry, kind)
        if self._types_replies and entry.depth is None:
            entry.depth = int("repl" in kind)
        is_other = self._types_posts and kind in _OTHER_TYPES
        entry.skip = NEITHER if is_other else self._skip(record, above)
        _tidy(entry)
        if self.layout.shape.first == "status" and not entry.parent:
            entry.thread, entry.opens_thread = entry.id, True
        yield entry
        if not (parent_text or reply):
            return
        beside = Entry(thread=entry.thread, title=entry.title, community=entry.community)
        if parent_text and not above:
            entry.above = replace(beside, text=parent_text, names_parent=True, is_repeated=True)
            yield entry.above
        if reply:
            entry.names_parent = entry.is_repeated = True
            yield replace(beside, text=reply, above=entry)

    def warn_of_blanks(self) -> None:
        for name, count in self._blanked.items():
            _log.warning("%s; %d such cells were taken as blank", self._first_fault[name], count)

    def _is_post(self, entry: Entry, kind: str) -> bool:
        """For a file of comments that has their posts among them."""
        if self.layout.shape.first == "post":
            return entry.number == "1"
        if self._types_posts and kind:
            return kind in _POST_TYPES
        if f"t3_{bare_id(entry.id or '')}" in (entry.id, entry.thread):
            return True
        if not entry.title or not names_no_parent(entry.parent) or entry.above:
            return False
        if not entry.text:
            return not entry.id or self._titles_are_few
        is_its_thread = entry.names_parent and entry.thread in (None, entry.id)
        return self._titles_are_few and is_its_thread and not self._says_comment

    def _skip(self, record: Record, above: Entry | None) -> str:
        if above and above.is_post and above.skip == NOT_PUBLIC:
            return NOT_PUBLIC
        for rule in self.layout.rules:
            if rule.applies(record.cells.get(rule.header)):
                return rule.reason
        return ""

    def _values(self, record: Record) -> dict[str, Any]:
        """Each field is read from the first of its columns that is not blank."""
        values = {}
        for name, headers in self._headers.items():
            for header in headers:
                if not is_blank(cell := record.cells.get(header)):
                    if (value := self._value(name, cell, record)) is not None:
                        values[name] = value
                    break
        return values

    def _value(self, name: str, cell: Any, record: Record) -> Any:
        field = FIELDS[name]
        try:
            try:
                value = field.parse(cell, self._options[name])
            except AmbiguousError as doubt:
                self._settle(name, doubt)
                value = field.parse(cell, self._options[name])
        except AmbiguousError as error:
            raise InputError(f"{place(self._path, record.number)}: {name} {error}") from error
        except (ValueError, OverflowError) as error:
            fault = RowError(place(self._path, record.number), f"{name} {error}", f"bad {name}")
            if not field.lenient:
                raise fault from error
            self._first_fault.setdefault(name, fault)
            self._blanked[name] += 1
            return None
        return without_markup(value) if name in self.layout.html else value

    def _settle(self, name: str, doubt: AmbiguousError) -> None:
        """Takes the one reading that the rest of the column allows, as 25/12 does for 01/02."""
        changes: list[dict[str, Any]] = [{doubt.setting: each} for each in doubt.choices]
        readings = [replace(self._options[name], **each) for each in changes]
        proven = set()
        for cell in self._column(name):
            fitting = [at for at, each in enumerate(readings) if _parses(name, cell, each)]
            if len(fitting) == 1:
                proven.update(fitting)
        if len(proven) == 1:
            self._options[name] = readings[proven.pop()]

    def _column(self, name: str) -> list[Any]:
        header = self.layout.columns.get(name)
        found = (each.cells.get(header) for each in self._sample) if header else ()
        return [cell for cell in found if not is_blank(cell)]


def _parses(name: str, cell: Any, options: ReadOptions) -> bool:
    try:
        FIELDS[name].parse(cell, options)
    except (ValueError, OverflowError):
        return False
    return True


def _tidy(entry: Entry) -> None:
    """Gives ids one spelling, and keeps what Reddit's prefixes say."""
    parent, thread = entry.parent or "", entry.thread or ""
    entry.answers = _ANSWERED.get(parent[:3], "")
    # Beside Reddit's ids, a long number is one of them in base 10. Elsewhere it is the id itself.
    if thread[:3] == "t3_" and parent.isdecimal() and len(parent) > len(bare_id(entry.id or "")):
        entry.parent = bare_id(int(parent))
    for name in _KEYS:
        if value := getattr(entry, name):
            setattr(entry, name, composed(bare_id(value)))
    entry.thread = entry.thread and thread_address(entry.thread)
    if entry.is_post and f"/comments/{entry.id}/" in thread:  # Its comments' addresses give this.
        entry.thread = entry.id
    if entry.author:
        entry.author = None if entry.author.lower() in _NOBODY else composed(entry.author)
