"""Runs a collector. Each thread commits whole, so a stopped run goes on where it was."""

from collections.abc import Iterator
from typing import Protocol

from ponos.corpus.ingest import ingest
from ponos.corpus.merge import Tally
from ponos.corpus.rows import Checkpoint, Item, Skipped
from ponos.corpus.store import Corpus
from ponos.errors import RemoteError
from ponos.sources.importer import Selection, selected
from ponos.support.progress import progress

GONE = "gone or forbidden"


class Collector(Protocol):
    key: str

    def thread_ids(self, limit: int) -> Iterator[str]: ...

    def thread(self, id_: str, /) -> Iterator[Item]:
        """All of the thread that `thread_ids` yielded last."""


def collect(corpus: Corpus, collector: Collector, limit: int, *, refresh: bool = False) -> Tally:
    """Store the first `limit` threads. With `refresh`, those collected before are fetched again."""
    tally = Tally()
    try:
        with progress("Collecting threads", limit) as advance:
            for id_ in collector.thread_ids(limit):
                key = f"{collector.key}:{id_}"
                if corpus.checkpoint(key) and not refresh:
                    tally.skipped["thread collected before"] += 1
                else:
                    items = list(collector.thread(id_))
                    # A 403 can be the whole site's, and pass: such a thread is tried again.
                    if not any(isinstance(e, Skipped) and e.reason == GONE for e in items):
                        items.append(Checkpoint(key, 1))
                    ingest(corpus, selected(items, Selection()), tally)
                advance(1)
    except (AttributeError, KeyError, TypeError) as error:
        raise RemoteError(f"{collector.key} answered in an unexpected shape: {error!r}") from error
    return tally
