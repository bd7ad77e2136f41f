"""Imports files and folders into a corpus, telling each one's format from its content."""

import hashlib
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ponos.corpus.ingest import ingest
from ponos.corpus.links import join_threads, rename_parents
from ponos.corpus.merge import Tally
from ponos.corpus.numbering import Numbering
from ponos.corpus.rows import Checkpoint, CommentRow, Item, PostRow, Skipped
from ponos.corpus.store import Corpus
from ponos.errors import DamagedFileError, InputError, RowError
from ponos.sources import convokit, mastodon, pushshift, reddit
from ponos.sources.exports.linking import LooseEnds
from ponos.sources.exports.reader import Export, Reading
from ponos.support.progress import progress
from ponos.support.streams import COMPRESSED_SUFFIXES
from ponos.tables import ReadOptions
from ponos.tables.encoding import marked_encoding
from ponos.tables.json_rows import is_json_lines, json_values, looks_like_json
from ponos.tables.writer import TABLE_SUFFIXES
from ponos.text.cleaning import community_name

_log = logging.getLogger(__name__)

_DATA_SUFFIXES = (*TABLE_SUFFIXES, *COMPRESSED_SUFFIXES, ".xml")
_GLANCE = 100
_PROGRESS_ROWS = 10_000
_ROWS = (CommentRow, PostRow)


@dataclass(frozen=True)
class Selection:
    """Which rows to keep. Times are seconds since 1970, `since` included and `until` not."""

    communities: Collection[str] = ()
    since: float | None = None
    until: float | None = None
    default_community: str = ""


@dataclass
class ImportReport:
    """`failures` name the files that could not be read to the end. All the rest is stored."""

    tally: Tally = field(default_factory=Tally)
    failures: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)

    def add(self, reading: Reading) -> None:
        """Files that were understood alike share one reading."""
        for each in self.readings:
            if (each.format, each.columns) == (reading.format, reading.columns):
                each.include(reading)
                return
        self.readings.append(reading)


def import_paths(
    corpus: Corpus,
    paths: Sequence[Path],
    selection: Selection | None = None,
    options: ReadOptions | None = None,
) -> ImportReport:
    importer = _Importer(corpus, selection or Selection(), options or ReadOptions())
    with progress("Importing rows") as advance:
        items = selected(importer.read(find_files(paths)), importer.selection, advance)
        ingest(corpus, items, importer.report.tally)
    importer.join_pieces()
    return importer.report


def find_files(paths: Iterable[Path]) -> list[Path]:
    files = []
    for path in map(Path, paths):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        found = list(_data_files(path)) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: no data files in this folder")
        files += found
    return files


def selected(
    items: Iterable[Item], selection: Selection, advance: Callable[[int], None] = lambda _: None
) -> Iterator[Item]:
    """Gives each row its community's standard name, and turns unwanted rows into skips."""
    wanted = {community_name(name) for name in selection.communities}
    since, until = selection.since, selection.until
    dated = since is not None or until is not None
    for count, item in enumerate(items, 1):
        if count % _PROGRESS_ROWS == 0:
            advance(_PROGRESS_ROWS)
        if isinstance(item, _ROWS):
            item.community = community_name(item.community or selection.default_community)
            if wanted and item.community not in wanted:
                item = Skipped("other community" if item.community else "no community to filter by")
            elif dated and item.created is None and isinstance(item, CommentRow):
                item = Skipped("no date to filter by")
            elif dated and item.created is not None and not _within(item.created, since, until):
                item = Skipped("outside the dates")
        yield item


def _within(moment: float, since: float | None, until: float | None) -> bool:
    return (since is None or since <= moment) and (until is None or moment < until)


class _Importer:
    def __init__(self, corpus: Corpus, selection: Selection, options: ReadOptions) -> None:
        self.selection, self.report = selection, ImportReport()
        self._corpus, self._options = corpus, options
        self._statuses: list[Any] = []
        self._finished: list[str] = []
        self._numbering = Numbering(corpus)
        self._loose_ends = LooseEnds()

    def read(self, files: Iterable[Path]) -> Iterator[Item]:
        for path in files:
            try:
                yield from self._read_file(path)
            except InputError as error:
                self.report.failures.append(str(error))
        yield from mastodon.read_statuses(self._statuses)
        yield from (Checkpoint(key, None) for key in self._finished)

    def join_pieces(self) -> None:
        ends = self._loose_ends
        if self._statuses or ends.has_pieces:
            join_threads(self._corpus, ends.guessed)
        if ends.numbers:
            unique = self._numbering.unique
            rename_parents(self._corpus, {k: unique(*each) for k, each in ends.numbers.items()})

    def _read_file(self, path: Path) -> Iterator[Item]:
        values = self._first_values(path)
        first = values[0] if values else None
        mapped = set(self._options.columns.values())
        if not isinstance(first, dict) or (mapped and mapped <= first.keys()):
            yield from self._read_export(path)
        elif convokit.is_utterance(first):
            self.report.add(Reading([str(path)], "ConvoKit"))
            yield from convokit.read_convokit(path, self._options)
        elif self._is_dump(path, values):
            self.report.add(Reading([str(path)], "Reddit dump"))
            key = self._checkpoint_key(path)
            yield from pushshift.read_dump(path, key, self._corpus.checkpoint(key) or 0)
            self._finished.append(key)
        elif mastodon.is_mastodon(first) or _is_reddit(values):
            self.report.add(
                Reading([str(path)], "Mastodon" if mastodon.is_mastodon(first) else "Reddit")
            )
            for _, value in json_values(path, self._options):
                yield from self._read_document(value)
        else:
            yield from self._read_export(path)

    def _read_export(self, path: Path) -> Iterator[Item]:
        export = Export(path, self._options)
        fault, is_usable = "", False
        for item in export.items():
            if isinstance(item, _ROWS):
                is_empty = isinstance(item, CommentRow) and not item.text.strip()
                is_usable |= not is_empty
                fault = fault or (f"{path}: text is empty" if is_empty else "")
                self._check_thread_is_its_own(path, item)
                # A piece may move to another thread, so its ids must hold in any.
                if isinstance(item, CommentRow) and not export.loose_ends.has_pieces:
                    self._numbering.make_unique(item)
            elif isinstance(item, Skipped):
                fault = fault or item.detail
            yield item
        if fault and not is_usable:
            raise InputError(f"no row could be read: {fault}")
        self._loose_ends.update(export.loose_ends)
        self.report.add(export.reading)

    def _check_thread_is_its_own(self, path: Path, row: CommentRow | PostRow) -> None:
        """Two forums that both number their threads from 1 must not be woven together."""
        thread = row.thread if isinstance(row, CommentRow) else row.id
        community = community_name(row.community or self.selection.default_community)
        if community and (owner := self._numbering.owner_of_thread(thread, community)) != community:
            raise InputError(
                f"{path}: thread {thread} of {community!r} has the id of one of {owner!r}; "
                "give each source's ids a prefix, or a corpus of its own"
            )

    def _read_document(self, value: Any) -> Iterator[Item]:
        if isinstance(value, RowError):
            yield Skipped(value.reason, detail=str(value))
        elif isinstance(value, list):
            for each in value:
                yield from self._read_document(each)
        elif mastodon.is_mastodon(value):
            self._statuses.append(value)
        elif reddit.is_listing(value):
            yield from reddit.read_listing(value)
        elif _is_search_answer(value):
            yield from self._read_document(value["data"])
        else:
            yield from reddit.read_record(value)

    def _is_dump(self, path: Path, values: Sequence[Any]) -> bool:
        is_utf8 = self._options.encoding is None and marked_encoding(path) in (None, "utf-8-sig")
        is_flat = not any(map(_nests_comments, values))
        return pushshift.is_record(values[0]) and is_flat and is_utf8 and is_json_lines(path)

    def _first_values(self, path: Path) -> list[Any]:
        """The first sound values of a JSON file; none for any other file."""
        if not looks_like_json(path):
            return []
        # Latin-1 takes any bytes, and so spares a pass over a huge dump. The keys are ASCII.
        found, faults = [], []
        with closing(json_values(path, ReadOptions(encoding="latin-1"))) as values:
            try:
                for _, value in islice(values, _GLANCE):
                    if isinstance(value, RowError):
                        faults.append(value)
                    else:
                        found.append(value[0] if isinstance(value, list) and value else value)
            except InputError:
                if not found:  # Otherwise it is reported after the rows that come before it.
                    raise
        if faults and not found:
            raise DamagedFileError(str(faults[0]))
        return found

    def _checkpoint_key(self, path: Path) -> str:
        stat, selection = path.stat(), self.selection
        filters = sorted(selection.communities), selection.since, selection.until
        identity = path.resolve(), stat.st_size, stat.st_mtime_ns, filters
        return "dump:" + hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def _is_reddit(values: Sequence[Any]) -> bool:
    """Whether these have Reddit's own field names, at every depth."""
    if reddit.is_listing(values[0]) or _is_search_answer(values[0]):
        return True
    objects = [each for each in values if isinstance(each, dict)]
    return pushshift.is_record(values[0]) and all(map(reddit.nests_only_records, objects))


def _nests_comments(value: Any) -> bool:
    return isinstance(value, dict) and bool(
        isinstance(value.get("comments"), list)
        or reddit.nested_comments(value)
        or not reddit.nests_only_records(value)
    )


def _is_search_answer(value: Any) -> bool:
    """What the Pushshift and Arctic Shift APIs answer."""
    records = value.get("data") if isinstance(value, dict) else None
    return isinstance(records, list) and any(map(pushshift.is_record, records[:10]))


def _data_files(folder: Path) -> Iterator[Path]:
    for name in convokit.UTTERANCE_FILES:
        if (folder / name).exists():
            yield folder / name
            return
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir():
            yield from _data_files(path)
        elif path.suffix.lower() in _DATA_SUFFIXES or path.name.startswith(("RC_", "RS_")):
            yield path
        else:
            _log.info("passed over %s: name it to import it", path)
