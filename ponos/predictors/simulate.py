"""`simulate`, the paper's method: a language model writes replies, and a labeller labels them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ponos.errors import PonosError
from ponos.llm.backend import Backend, Sampling
from ponos.llm.prompts import SimulatorFormat
from ponos.metric import CONFIDENCE, Observation, measure
from ponos.predictors.caveats import caveats
from ponos.records import NEGATIVE, Comment, Labeller, Pair, Prediction, Reaction, Reply

_REDRAWS = 3


class SimulatePredictor:
    """Its interval is Wilson's 95% over the replies, and so covers their sampling alone."""

    name = "simulate"

    def __init__(
        self,
        backend: Backend,
        layout: SimulatorFormat,
        labeller: Labeller,
        sampling: Sampling,
        communities: Collection[str] = (),
        negative: frozenset[Reaction] = NEGATIVE,
    ) -> None:
        self._backend, self._layout, self._labeller = backend, layout, labeller
        self._sampling, self._communities, self._negative = sampling, communities, negative

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        written = self._write([self._layout.prompt(comment) for comment in comments])
        pairs = [
            Pair(c, text) for c, texts in zip(comments, written, strict=True) for text in texts
        ]
        labels = iter(self._labeller.label(pairs))
        return [
            self._count(
                comment,
                [Reply(str(n), text, label=next(labels)) for n, text in enumerate(texts, 1)],
            )
            for comment, texts in zip(comments, written, strict=True)
        ]

    def _write(self, prompts: Sequence[str]) -> list[list[str]]:
        """An empty line is no reply, so it is drawn again."""
        wanted = self._sampling.count
        written: list[list[str]] = [[] for _ in prompts]
        for redraw in range(_REDRAWS + 1):
            short = [index for index, texts in enumerate(written) if len(texts) < wanted]
            sampling = replace(self._sampling, draw=redraw)
            drawn = self._backend.sample([prompts[index] for index in short], sampling)
            for index, texts in zip(short, drawn, strict=True):
                written[index] += filter(None, map(self._layout.reply_in, texts))
        return [texts[:wanted] for texts in written]

    def _count(self, comment: Comment, replies: Sequence[Reply]) -> Prediction:
        observed = [Observation(reply.label.reaction) for reply in replies if reply.label]
        measured = measure(observed, self._negative)
        if measured is None:
            raise PonosError(
                f"{self._backend.name} wrote {len(replies)} replies to {comment.text[:40]!r}, "
                f"and {self._labeller.name} could label none of them"
            )
        notes = caveats(comment, self._communities, self._layout.limits.comment)
        if measured.replies < self._sampling.count:
            notes += (
                f"only {measured.replies} of {self._sampling.count} replies could be counted",
            )
        return Prediction(
            measured.ponos,
            measured.interval,
            self.name,
            self._labeller.name,
            tuple(replies),
            notes=notes,
            level=CONFIDENCE,
        )
