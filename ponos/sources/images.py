"""Has a vision model describe the corpus's images. The descriptions join their posts' text."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ponos.corpus.store import Corpus
from ponos.errors import RemoteError
from ponos.support.chunks import batched
from ponos.support.progress import progress

_log = logging.getLogger(__name__)

_CONCURRENCY = 8
# How servers answer when the image is at fault: old links are often dead.
_BAD_IMAGE = (400, 413, 415, 422, 500)


@dataclass
class DescribeRun:
    described: int = 0
    failed: int = 0


def describe_images(corpus: Corpus, describe: Callable[[str], str]) -> DescribeRun:
    """Describe each image that has no description yet. Those that fail are tried by a rerun."""
    run, cause = DescribeRun(), ""

    def attempt(url: str) -> str:
        nonlocal cause
        try:
            return describe(url)
        except RemoteError as error:
            if error.status not in _BAD_IMAGE:
                raise
            cause = str(error)
            return ""

    query = "SELECT DISTINCT url FROM images WHERE description IS NULL AND url LIKE 'http%'"
    urls = [url for (url,) in corpus.stream(query)]
    with (
        ThreadPoolExecutor(_CONCURRENCY) as pool,
        progress("Describing images", len(urls)) as advance,
    ):
        for batch in batched(urls, 2 * _CONCURRENCY):
            for url, text in zip(batch, pool.map(attempt, batch), strict=True):
                if text:
                    with corpus.transaction() as db:
                        db.execute("UPDATE images SET description = ? WHERE url = ?", [text, url])
                run.described += bool(text)
                run.failed += not text
                advance(1)
    if run.failed and not run.described:
        raise RemoteError(f"none of {run.failed} images was described: {cause or 'empty answers'}")
    if run.failed:
        _log.warning("%d images could not be described; the last cause: %s", run.failed, cause)
    return run
