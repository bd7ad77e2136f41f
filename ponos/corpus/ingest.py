"""Stores what a source yields, in batches that each commit whole. A second copy changes nothing."""

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from ponos.corpus.merge import Batch, Tally, write_batch
from ponos.corpus.pseudonyms import pseudonym_sql
from ponos.corpus.rows import DELETED, REMOVED, Checkpoint, CommentRow, Item, PostRow, Skipped
from ponos.corpus.store import Corpus

_log = logging.getLogger(__name__)

# Each batch fills most of one DuckDB row group, of 122,880. Smaller groups, and what a larger
# batch would leave over, are merged with their neighbours later, and so written twice.
BATCH_ROWS = 100_000
_BATCH_CHARS = 64_000_000


def ingest(corpus: Corpus, items: Iterable[Item], tally: Tally | None = None) -> Tally:
    """Store `items`. If the source fails part-way, what it had yielded is stored first."""
    tally = tally or Tally()
    pseudonym = pseudonym_sql(corpus)
    writing: Future[None] | None = None

    def write(batch: Batch) -> None:
        with corpus.transaction() as db:
            write_batch(db, batch, pseudonym)
        tally.update(batch.tally)

    # DuckDB releases the GIL, so one batch is written while the next is parsed.
    with ThreadPoolExecutor(1) as writer:
        for batch in _batches(items):
            if writing:
                writing.result()
            writing = writer.submit(write, batch)
        if writing:
            writing.result()
    return tally


def _batches(items: Iterable[Item]) -> Iterator[Batch]:
    batch, rows, chars, explained = Batch(), 0, 0, set[str]()
    try:
        for item in items:
            if isinstance(item, CommentRow):
                _add_comment(batch, item)
            elif isinstance(item, PostRow):
                _add_post(batch, item)
            elif isinstance(item, Checkpoint):
                batch.checkpoints[item.key] = item.value
                continue
            else:
                _note_skip(batch, item, explained)
                continue
            rows, chars = rows + 1, chars + len(item.text)
            if rows >= BATCH_ROWS or chars >= _BATCH_CHARS:
                yield batch
                batch, rows, chars = Batch(), 0, 0
    except (Exception, KeyboardInterrupt):
        yield batch
        raise
    yield batch


def _note_skip(batch: Batch, skip: Skipped, explained: set[str]) -> None:
    batch.tally.skipped[skip.reason] += skip.count
    if skip.detail and skip.reason not in explained:
        explained.add(skip.reason)
        _log.warning("skipped %s", skip.detail)


def _add_comment(batch: Batch, row: CommentRow) -> None:
    text = row.text.strip()
    if not text:
        batch.tally.skipped["empty text"] += 1
    elif text == DELETED:
        batch.withdrawn_comments[row.id] = row.thread
        batch.tally.skipped["deleted"] += 1
    elif text[0] == "[" and text in REMOVED:  # Spares hashing every text.
        batch.tally.skipped["removed"] += 1
    elif row.parent == row.id:
        batch.tally.skipped["its own parent"] += 1
    else:
        batch.add_comment(row)


def _add_post(batch: Batch, row: PostRow) -> None:
    if row.text == DELETED:
        batch.withdrawn_posts.add(row.id)
        row.author, row.images = None, ()
    if row.text == DELETED or row.text in REMOVED:
        row.text = ""
    if (first := batch.posts.setdefault(row.id, row)) is not row:
        batch.tally.skipped["duplicate"] += 1
        first.fill_from(row)
