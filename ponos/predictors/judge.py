"""`judge`: an instruction-tuned model rates a comment from 0 to 9. It needs no tuning."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ponos.datasets.judgements import share_of
from ponos.errors import NoAnswerError, require_answers
from ponos.llm.backend import Backend
from ponos.predictors.judge_prompt import DIGITS, JudgePrompt
from ponos.predictors.spread import Spread
from ponos.records import Comment, Neighbour, Prediction
from ponos.support.arrays import Floats

if TYPE_CHECKING:
    from ponos.predictors.index import NeighbourIndex
    from ponos.predictors.judge_scale import Scale

_log = logging.getLogger(__name__)

FEWEST_TO_CALIBRATE = 30
NO_CORPUS = "not calibrated: a labelled corpus would set its level and its interval"
TOO_FEW = f"not calibrated: it rated under {FEWEST_TO_CALIBRATE} of the corpus's labelled comments"
UNINFORMATIVE = "its ratings do not follow the corpus's replies, so this is the corpus's mean"

_SHARES = np.array([share_of(int(digit)) for digit in DIGITS])


class JudgePredictor:
    """The score is the expected digit. With an `index` it sees neighbours, and is calibrated."""

    name = "judge"

    def __init__(
        self,
        backend: Backend,
        prompt: JudgePrompt,
        index: "Callable[[], NeighbourIndex] | None" = None,
    ) -> None:
        self._backend, self._prompt, self._index = backend, prompt, index
        self.rater = f"judge:{backend.name}:{prompt.hash}"
        # Weak, so that an index that has been replaced does not keep erased comments alive.
        self._scales: WeakKeyDictionary[NeighbourIndex, Scale | None] = WeakKeyDictionary()
        self._fitting = threading.Lock()
        if index:
            self._scale_for(index())  # Now, or a service's first request would wait for it.

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        found = self.predict_or_none(comments)
        if None in found:
            raise NoAnswerError(
                f"{self._backend.name} did not answer with a digit: is it instruction-tuned, "
                "does it refuse, and does the prompt fit its context?"
            )
        return [each for each in found if each]

    def predict_or_none(
        self, comments: Sequence[Comment], threads: Sequence[str] | None = None
    ) -> list[Prediction | None]:
        """None where the answer was no digit. No neighbour is from a comment's own of `threads`."""
        if not comments:
            return []
        index = self._index() if self._index else None
        scale = self._scale_for(index) if index else None
        ratings, nearest = self._rate(comments, index, threads)
        values, doubts = np.nan_to_num(ratings), (TOO_FEW if index else NO_CORPUS,)
        predictions = (scale.spread if scale else Spread()).predictions(
            scale.ponos(values) if scale else values,
            self.name,
            index.labeller if index and scale else self.rater,
            [
                self._prompt.notes(each) + (_doubts_about(scale) if scale else doubts)
                for each in comments
            ],
        )
        return [
            None if np.isnan(rating) else replace(prediction, neighbours=near)
            for prediction, rating, near in zip(predictions, ratings, nearest, strict=True)
        ]

    def _rate(
        self,
        comments: Sequence[Comment],
        index: "NeighbourIndex | None",
        threads: Sequence[str] | None,
    ) -> tuple[Floats, Sequence[tuple[Neighbour, ...]]]:
        """Ratings as shares, NaN where there is none; and the neighbours that were shown."""
        nearest = index.search(comments, threads)[1] if index else [()] * len(comments)
        answers = self._backend.choose(list(map(self._prompt.chat, comments, nearest)), DIGITS)
        return np.array([_SHARES @ shares if shares else np.nan for shares in answers]), nearest

    def _scale_for(self, index: "NeighbourIndex") -> "Scale | None":
        with self._fitting:
            if index not in self._scales:
                self._scales[index] = self._calibrate(index)
            return self._scales[index]

    def _calibrate(self, index: "NeighbourIndex") -> "Scale | None":
        from ponos.predictors.judge_scale import Scale
        from ponos.predictors.spread_fit import Reception

        if len(sample := index.sample) < FEWEST_TO_CALIBRATE:
            return None
        _log.info("Calibrating %s on %d measured comments", self._backend.name, len(sample))
        ratings, _ = self._rate([e.comment for e in sample], index, [e.thread for e in sample])
        is_rated = ~np.isnan(ratings)
        require_answers(self._backend.name, int(is_rated.sum()), len(sample))
        if is_rated.sum() < FEWEST_TO_CALIBRATE:
            return None
        reception = Reception.of([Reception.observe(each) for each in sample])
        return Scale.fit(ratings[is_rated], reception[is_rated])


def _doubts_about(scale: "Scale") -> tuple[str, ...]:
    return () if scale.slope > 0 else (UNINFORMATIVE,)
