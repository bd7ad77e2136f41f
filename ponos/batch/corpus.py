"""A labelled corpus's measured PONOS, as rows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ponos.batch.results import measure_row
from ponos.corpus.labelling import require_labeller
from ponos.corpus.reception import receptions
from ponos.corpus.store import Corpus
from ponos.support.progress import progress

_CONTEXT = "thread", "community", "copies", "text"


def measure_corpus(
    path: Path, labeller: str | None = None, **settings: Any
) -> Iterator[dict[str, Any]]:
    """One row a comment, by the latest labeller unless one is named. `settings`: `receptions`'s."""
    with Corpus(path) as corpus, progress("Measuring comments") as advance:
        labeller = require_labeller(corpus, labeller)
        for each in receptions(corpus, labeller, **settings):
            context = {name: getattr(each, name) for name in _CONTEXT}
            yield measure_row(each.comment_id, each.measurement, labeller) | context
            advance(1)
