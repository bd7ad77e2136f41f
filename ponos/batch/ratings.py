"""A model's PONOS for the comments of a corpus, as a table from which a smaller one can learn."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import islice, tee
from pathlib import Path
from typing import Any

from ponos.batch.inputs import COMMENT_COLUMNS, comment_of
from ponos.corpus.assembly import examples
from ponos.corpus.labelling import stored_labeller
from ponos.corpus.splits import parse_split
from ponos.corpus.store import Corpus
from ponos.errors import require_answers
from ponos.model import Model
from ponos.model.methods import METHODS
from ponos.predictors.index import NeighbourIndex
from ponos.predictors.judge import JudgePredictor
from ponos.records import Comment, Example, Prediction
from ponos.runtime import Method
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.tables import Column, ReadOptions, cells, read_table

_log = logging.getLogger(__name__)

RATING_COLUMNS = {
    **dict.fromkeys(("id", "thread", "community", "title", "post", "parent", "text"), str),
    "ponos": float,
    "rater": str,
}
_COLUMNS = (
    *COMMENT_COLUMNS,
    Column("ponos", cells.probability, required=True),
    Column("thread", cells.identifier),
    Column("rater", cells.text),
)


@dataclass(frozen=True)
class Rating:
    comment: Comment
    ponos: float
    thread: str
    rater: str


def read_ratings(path: Path, options: ReadOptions | None = None) -> Iterator[Rating]:
    for row in read_table(path, _COLUMNS, options):
        thread, rater = row["thread"] or row["text"], row["rater"] or "an unnamed model"
        yield Rating(comment_of(row), row["ponos"], thread, rater)


def rate_corpus(
    model: Model, path: Path, method: str, split: str, most: int | None = None
) -> Iterator[dict[str, Any]]:
    """The train part's comments that have a reply. The rest must stay unseen, to test on."""
    buckets, rated, unrated = parse_split(split)["train"], 0, 0
    with Corpus(path) as corpus:
        if method == Method.JUDGE:
            model = _with_measurements(model, corpus, buckets)
        predictor = model.predictor(method)
        judge = predictor if isinstance(predictor, JudgePredictor) else None
        rater = judge.rater if judge else f"{predictor.name} of {model.folder.name}"
        found, again = tee(islice(examples(corpus, buckets=buckets), most))
        predictions = (
            _judged(judge, again, model.runtime.concurrency)
            if judge
            else model.score_many((each.comment for each in again), method)
        )
        for example, prediction in zip(found, predictions, strict=True):
            if not prediction:
                require_answers(rater, rated, unrated := unrated + 1, finished=False)
                continue
            rated += 1
            row = asdict(example.comment) | {"id": example.id, "thread": example.thread}
            yield row | {"ponos": round(prediction.ponos, 4), "rater": rater}
    require_answers(rater, rated, unrated)
    if unrated:
        _log.warning("%d of the comments got no rating, and are left out", unrated)


def _with_measurements(model: Model, corpus: Corpus, buckets: range) -> Model:
    """`model`, with neighbours from the train part alone, if that has labels."""
    labeller = stored_labeller(corpus)

    def measured() -> Iterator[Example]:
        return examples(corpus, top=None, buckets=buckets, labeller=labeller)

    if not (labeller and any(reply.label for each in measured() for reply in each.replies)):
        _log.info("%s has no labels to train on, so the ratings are not calibrated", corpus.path)
        return model
    index = NeighbourIndex(measured(), labeller)
    return Model(model.folder, model.runtime, lambda: index)


def _judged(
    judge: JudgePredictor, found: Iterable[Example], concurrency: int | None
) -> Iterator[Prediction | None]:
    """A comment never sees its own thread among its neighbours, or it would read its answer."""
    with progress("Rating comments") as advance:
        for batch in batched(found, max(METHODS[Method.JUDGE].batch_size, concurrency or 0)):
            threads = [each.thread for each in batch]
            yield from judge.predict_or_none([each.comment for each in batch], threads)
            advance(len(batch))
