"""Reads one export from end to end, and keeps an account of how it was understood."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from ponos.corpus.rows import DELETED, CommentRow, Image, Item, PostRow, Skipped
from ponos.errors import InputError, RowError
from ponos.sources.exports.documents import HOLDS_MESSAGES, Record
from ponos.sources.exports.entries import NEITHER, Entry, Parser
from ponos.sources.exports.fields import FIELDS
from ponos.sources.exports.layout import Layout, UnclearError, find_layout
from ponos.sources.exports.linking import Linker, LooseEnds, says_all
from ponos.sources.exports.records import format_of, read_records
from ponos.sources.exports.shapes import DELETED_BY_AUTHOR
from ponos.sources.reddit import linked_images
from ponos.support.chunks import batched
from ponos.tables import ReadOptions
from ponos.tables.columns import header_key

SAMPLE_RECORDS = 50_000
_NAMED_AFTER_COMMUNITY = re.compile(r"(.+)_(?:hot|new|top|rising|controversial)_(?:posts|comments)")


@dataclass
class Reading:
    """How files were understood. `columns` and `unused` are by `posts` and `comments`."""

    files: list[str]
    format: str
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    unused: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def include(self, other: "Reading") -> None:
        self.files += other.files
        self.notes = list(dict.fromkeys(self.notes + other.notes))
        for role, headers in other.unused.items():
            self.unused[role] = list(dict.fromkeys(self.unused.get(role, []) + headers))


class Export:
    """A table, or a JSON or XML document. `reading` is filled in as `items` are taken."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        if unknown := options.columns.keys() - FIELDS.keys():
            raise InputError(f"--column: {min(unknown)!r} is not one of {', '.join(FIELDS)}")
        self._path, self._options = path, options
        self.reading = Reading([str(path)], format_of(path))
        self.loose_ends = LooseEnds()
        self._parsers: dict[str, Parser | None] = {}
        self._titled: set[str] = set()
        self._damage: InputError | None = None
        named = _NAMED_AFTER_COMMUNITY.match(path.name)
        self._community = named[1] if named else ""

    def items(self) -> Iterator[Item]:
        records = self._until_damage(read_records(self._path, self._options))
        head = list(islice(records, SAMPLE_RECORDS))
        self._learn([each for each in head if isinstance(each, Record)])
        parsed = self._parse(chain(head, records))
        first = list(islice(parsed, SAMPLE_RECORDS))
        if not says_all([each for each in first if isinstance(each, Entry)]):
            first += parsed
        parsers = [each for each in self._parsers.values() if each]
        trusts_ids = any(each.layout.shape.columns for each in parsers)
        linker = Linker(self._path.name.partition(".")[0], self.loose_ends, trusts_ids=trusts_ids)
        for part in chain([first], batched(parsed, SAMPLE_RECORDS)):
            entries = linker.link([each for each in part if isinstance(each, Entry)])
            yield from (each for each in part if isinstance(each, Skipped))
            yield from self._rows(entries)
        self.reading.notes += linker.notes
        for parser in parsers:
            parser.warn_of_blanks()
        if self._damage:
            raise self._damage

    def _until_damage(self, records: Iterator[Record | RowError]) -> Iterator[Record | RowError]:
        """What came before the damage is linked and stored before that is reported."""
        yield from islice(records, 1)  # Any fault before the first is the whole file's.
        try:
            yield from records
        except InputError as error:
            self._damage = error

    def _learn(self, records: Sequence[Record]) -> None:
        """Finds a layout for each kind of record."""
        kinds = defaultdict(list)
        for record in records:
            kinds[record.kind].append(record)
        layouts, doubts = {}, {}
        for kind, sample in sorted(kinds.items(), key=lambda each: -len(each[1])):
            try:
                layouts[kind] = find_layout(sample, self._options.columns)
            except UnclearError as doubt:
                doubts[kind] = doubt
        # Posts whose comments cannot be read must not pass for a whole import.
        if all(each.is_post for each in layouts.values()):
            for kind, unclear in doubts.items():
                if not layouts or HOLDS_MESSAGES.search(kind):
                    raise UnclearError(f"{self._path}: {unclear}")
        self._check_wishes(records)
        for kind, sample in kinds.items():
            if kind in layouts and not _is_aside(kind, sample, layouts):
                self._add_parser(kind, sample, layouts[kind])
            else:
                self._parsers[kind] = None

    def _check_wishes(self, records: Sequence[Record]) -> None:
        if not (self._options.columns and records):
            return
        headers = dict.fromkeys(name for each in records for name in each.cells)
        seen = set(map(header_key, headers))
        if absent := [e for e in self._options.columns.values() if header_key(e) not in seen]:
            missing, present = (", ".join(map(repr, islice(e, 20))) for e in (absent, headers))
            raise InputError(f"{self._path}: no column {missing} among {present}")

    def _add_parser(self, kind: str, sample: Sequence[Record], layout: Layout) -> None:
        self._parsers[kind] = Parser(self._path, layout, self._options, sample)
        role, reading = "posts" if layout.is_post else "comments", self.reading
        found = {
            name: header for name, header in layout.columns.items() if header in layout.headers
        }
        ordered = {name: found[name] for name in FIELDS if name in found}
        reading.columns[role] = ordered | reading.columns.get(role, {})
        reading.unused[role] = list(dict.fromkeys(reading.unused.get(role, []) + layout.unused()))
        reading.format = layout.shape.name if layout.shape.columns else reading.format
        if layout.html and "HTML turned into text" not in reading.notes:
            reading.notes.append("HTML turned into text")

    def _parse(self, records: Iterable[Record | RowError]) -> Iterator[Entry | Skipped]:
        holders: dict[Record | None, Entry] = {}
        for record in records:
            try:
                if isinstance(record, RowError):
                    raise record
                if parser := self._parser(record):
                    own, *others = parser.entries(record, holders.get(record.above))
                    if record.nests:
                        holders[record] = own
                    yield from (own, *others)
                else:
                    yield Skipped(NEITHER)
            except RowError as fault:
                yield Skipped(fault.reason, detail=str(fault))

    def _parser(self, record: Record) -> Parser | None:
        if record.kind not in self._parsers:
            try:
                self._add_parser(
                    record.kind, [record], find_layout([record], self._options.columns)
                )
            except UnclearError:
                self._parsers[record.kind] = None
        return self._parsers[record.kind]

    def _rows(self, entries: Sequence[Entry]) -> Iterator[Item]:
        posts: dict[str, PostRow] = {}
        own_rows: set[str] = set()
        for entry in entries:
            thread = entry.thread or ""
            entry.community = entry.community or self._community
            if not entry.community and entry.above:
                entry.community = entry.above.community
            if entry.skip == DELETED_BY_AUTHOR:
                entry.text, entry.post = DELETED, "" if entry.is_post else entry.post
            elif entry.skip:
                yield Skipped(entry.skip)
                continue
            if entry.is_post and not entry.above and thread in own_rows:
                yield Skipped("duplicate")
            if entry.is_post or entry.opens_thread:
                own_rows.add(thread)
                _merge(posts, _post(entry, thread))
            # One flat table often repeats the post beside each of its comments.
            elif (entry.title or entry.post) and thread not in self._titled:
                self._titled.add(thread)
                _merge(posts, PostRow(thread, entry.community, entry.title, entry.post))
            if not entry.is_post:
                yield _comment(entry, thread)
        yield from posts.values()


def _is_aside(kind: str, sample: Sequence[Record], layouts: Mapping[str, Layout]) -> bool:
    """Whether these are a site's users, tags or the like, listed beside its comments."""
    layout = layouts[kind]
    if layout.shape.name or any(each.above or each.nests for each in sample):
        return False
    if any(each.shape.columns for each in layouts.values()):
        return True
    has_messages = any(map(HOLDS_MESSAGES.search, layouts))
    return has_messages and not layout.is_post and bool(kind) and not HOLDS_MESSAGES.search(kind)


def _merge(posts: dict[str, PostRow], post: PostRow) -> None:
    """A topic may give the title, and its first message the text."""
    if (first := posts.setdefault(post.id, post)) is not post:
        first.fill_from(post)


def _post(entry: Entry, thread: str) -> PostRow:
    images = (
        (Image(entry.image, entry.alt),) if entry.image else linked_images(entry.url, entry.alt)
    )
    text = entry.post or entry.text
    return PostRow(thread, entry.community, entry.title, text, entry.author, entry.created, images)


def _comment(entry: Entry, thread: str) -> CommentRow:
    return CommentRow(
        id=entry.id or "",
        thread=thread,
        text=entry.text,
        parent=entry.parent,
        community=entry.community,
        author=entry.author,
        created=entry.created,
        score=entry.score,
        karma=entry.karma,
        by_submitter=entry.by_submitter,
        by_bot=entry.by_bot,
        opens_thread=entry.opens_thread,
    )
