"""`neighbours`: the measured PONOS of the most similar comments."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ponos.predictors.index import NeighbourIndex
from ponos.records import Comment, Prediction

NONE_NEAR = "no comment in the corpus is like it, so this is little more than the corpus's mean"


class NeighboursPredictor:
    """`index` is called for each batch, so that it can follow a corpus that changes."""

    name = "neighbours"

    def __init__(self, index: Callable[[], NeighbourIndex]) -> None:
        self._index = index
        index()  # A bad corpus should stop the start, not the first comment.

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        index = self._index()
        values, nearest = index.search(comments)
        notes = [
            own if near else (*own, NONE_NEAR)
            for own, near in zip(index.caveats.of(comments), nearest, strict=True)
        ]
        predictions = index.spread.predictions(values, self.name, index.labeller, notes)
        return [
            replace(prediction, neighbours=near)
            for prediction, near in zip(predictions, nearest, strict=True)
        ]
