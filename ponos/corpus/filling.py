"""Opens a corpus to add to it, so that a failed first try leaves nothing behind."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from ponos.corpus.pseudonyms import key_path
from ponos.corpus.store import Corpus


@contextmanager
def filling(path: Path) -> Iterator[Corpus]:
    """If the block fails with a new corpus still empty, that goes again, and so does a new key."""
    made = [] if path.exists() else [each for each in (path, key_path(path)) if not each.exists()]
    failed_empty = False
    try:
        with Corpus(path, "create") as corpus:
            try:
                yield corpus
            except BaseException:
                with suppress(duckdb.Error):
                    failed_empty = not any(corpus.counts().values())
                raise
    finally:
        for each in made if failed_empty else ():
            each.unlink(missing_ok=True)
