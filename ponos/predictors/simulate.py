"""`simulate`, the paper's method: a language model writes replies, and a labeller labels them."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from ponos.errors import PonosError
from ponos.llm.backend import Backend, Sampling
from ponos.metric import CONFIDENCE, Observation, measure, wilson_interval
from ponos.predictors.simulate_scale import SampleScale
from ponos.predictors.simulator import Prompter, Question
from ponos.records import Comment, Labeller, Pair, Prediction, Reply
from ponos.text.replies import without_addresses

UNCALIBRATED = "the simulator is not calibrated: see `ponos train calibration`"

_REDRAWS = 3


class SimulatePredictor:
    """With no `scale`, its interval is Wilson's 95%, and covers the replies' sampling alone."""

    name = "simulate"

    def __init__(
        self,
        backend: Backend,
        prompter: Prompter,
        labeller: Labeller,
        sampling: Sampling,
        scale: SampleScale | None = None,
    ) -> None:
        self._backend, self._prompter = backend, prompter
        self._labeller, self._sampling, self._scale = labeller, sampling, scale

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        questions = self._prompter.questions(comments)
        written = self._write([each.prompt for each in questions])
        pairs = [
            Pair(c, text) for c, texts in zip(comments, written, strict=True) for text in texts
        ]
        labels = iter(self._labeller.label(pairs))
        return [
            self._measure(
                question,
                [Reply(str(n), text, label=next(labels)) for n, text in enumerate(texts, 1)],
            )
            for question, texts in zip(questions, written, strict=True)
        ]

    def _write(self, prompts: Sequence[str]) -> list[list[str]]:
        """An invented link or handle may be somebody's, so it goes. An empty reply is redrawn."""
        wanted = self._sampling.count
        written: list[list[str]] = [[] for _ in prompts]
        for redraw in range(_REDRAWS + 1):
            short = [index for index, texts in enumerate(written) if len(texts) < wanted]
            sampling = replace(self._sampling, draw=redraw)
            drawn = self._backend.sample([prompts[index] for index in short], sampling)
            for index, texts in zip(short, drawn, strict=True):
                replies = map(self._prompter.layout.reply_in, texts)
                written[index] += filter(None, map(without_addresses, replies))
        return [texts[:wanted] for texts in written]

    def _measure(self, question: Question, replies: Sequence[Reply]) -> Prediction:
        observed = [Observation(reply.label.reaction) for reply in replies if reply.label]
        measured = measure(observed)
        if measured is None:
            raise PonosError(
                f"{self._backend.name} wrote {len(replies)} replies to a comment, "
                f"and {self._labeller.name} could label none of them"
            )
        notes = question.notes
        if measured.replies < self._sampling.count:
            notes += (
                f"only {measured.replies} of {self._sampling.count} replies could be counted",
            )
        mean, labeller = fmean(probabilities_of(replies)), self._labeller.name
        if scale := self._scale:
            if scale.labeller != labeller:
                notes += (f"it was calibrated with another labeller, {scale.labeller}",)
            ponos = scale.ponos(np.array([mean]), np.array([measured.replies]))
            (prediction,) = scale.spread.predictions(ponos, self.name, labeller, [notes])
        else:
            interval, notes = wilson_interval(mean, measured.replies), (*notes, UNCALIBRATED)
            prediction = Prediction(
                mean, interval, self.name, labeller, notes=notes, level=CONFIDENCE
            )
        return replace(
            prediction,
            replies=tuple(replies),
            neighbours=question.neighbours,
            counted=measured.ponos,
        )


def probabilities_of(replies: Sequence[Reply]) -> list[float]:
    return [reply.label.p_negative() for reply in replies if reply.label]
