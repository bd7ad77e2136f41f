"""Imports files and folders into a corpus, telling each one's format from its content."""

import hashlib
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ponos.corpus.ingest import Tally, ingest
from ponos.corpus.rows import CommentRow, Item, PostRow, Skipped
from ponos.corpus.store import Corpus
from ponos.errors import DamagedFileError, InputError, RowError
from ponos.progress import progress
from ponos.sources import convokit, mastodon, pushshift, reddit, table
from ponos.streams import COMPRESSED_SUFFIXES
from ponos.tables import ReadOptions
from ponos.tables.encoding import marked_encoding
from ponos.tables.json_rows import is_json_lines, json_values, looks_like_json
from ponos.text.cleaning import community_name

_log = logging.getLogger(__name__)

_DATA_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".xlsx", ".parquet")
_PROGRESS_ROWS = 10_000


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
        if isinstance(item, CommentRow | PostRow):
            item.community = community_name(item.community or selection.default_community)
            if wanted and item.community not in wanted:
                item = Skipped("other community" if item.community else "no community to filter by")
            elif dated and item.created is None:
                item = Skipped("no date to filter by")
            elif dated and not _within(item.created or 0.0, since, until):
                item = Skipped("outside the dates")
        yield item


def _within(moment: float, since: float | None, until: float | None) -> bool:
    return (since is None or since <= moment) and (until is None or moment < until)


class _Importer:
    def __init__(self, corpus: Corpus, selection: Selection, options: ReadOptions) -> None:
        self.selection, self.report = selection, ImportReport()
        self._corpus, self._options = corpus, options
        self._statuses: list[Any] = []

    def read(self, files: Iterable[Path]) -> Iterator[Item]:
        for path in files:
            try:
                yield from self._read_file(path)
            except InputError as error:
                self.report.failures.append(str(error))
        yield from mastodon.read_statuses(self._statuses)

    def _read_file(self, path: Path) -> Iterator[Item]:
        first = self._first_value(path)
        if self._options.columns or first is None:
            yield from table.read_rows(path, self._options)
        elif convokit.is_utterance(first):
            yield from convokit.read_convokit(path, self._options)
        elif pushshift.is_record(first) and is_json_lines(path) and self._is_utf8(path):
            key = self._checkpoint_key(path)
            yield from pushshift.read_dump(path, key, self._corpus.checkpoint(key) or 0)
        elif any(
            test(first) for test in (pushshift.is_record, reddit.is_listing, mastodon.is_mastodon)
        ):
            yield from self._read_documents(path)
        else:
            yield from table.read_rows(path, self._options)

    def _read_documents(self, path: Path) -> Iterator[Item]:
        for _, value in json_values(path, self._options):
            if isinstance(value, RowError):
                yield Skipped(value.reason, detail=str(value))
            elif mastodon.is_mastodon(value):
                self._statuses.append(value)
            elif isinstance(value, list) or reddit.is_listing(value):
                yield from reddit.read_listing(value)
            else:
                yield reddit.from_fields(value, escaped=True)

    def _first_value(self, path: Path) -> Any:
        """The first sound value of a JSON file; None for any other file."""
        if not looks_like_json(path):
            return None
        # Latin-1 takes any bytes, and so spares a pass over a huge dump. The keys are ASCII.
        with closing(json_values(path, ReadOptions(encoding="latin-1"))) as values:
            fault = None
            for _, value in islice(values, 100):
                if not isinstance(value, RowError):
                    return value[0] if isinstance(value, list) and value else value
                fault = fault or value
        if fault:
            raise DamagedFileError(str(fault))
        return None

    def _is_utf8(self, path: Path) -> bool:
        return self._options.encoding is None and marked_encoding(path) in (None, "utf-8-sig")

    def _checkpoint_key(self, path: Path) -> str:
        stat, selection = path.stat(), self.selection
        filters = sorted(selection.communities), selection.since, selection.until
        identity = path.resolve(), stat.st_size, stat.st_mtime_ns, filters
        return "dump:" + hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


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
        elif path.suffix.lower() in (*_DATA_SUFFIXES, *COMPRESSED_SUFFIXES) or path.name[:3] in (
            "RC_",
            "RS_",
        ):
            yield path
        else:
            _log.info("passed over %s: name it to import it", path)
