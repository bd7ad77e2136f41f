"""Which words moved a score. Each effect is measured: the comment is scored without that word.

A predictor that explains itself has the optional method `predict_explained`: `predict`, with
each prediction's `words` filled in.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import islice

import numpy as np

from ponos.records import Comment, Prediction, Predictor, WordEffect
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.text.words import without, words_of

WORDS_SHOWN = 5
_ALL_TRIED = 24  # A search among so few words would save little, and can miss one.
_TRIED_ALONE, _GROUPS, _GROUPS_KEPT = 10, 6, 2
_BETWEEN_PAUSES = 8

Scorer = Callable[[Sequence[Comment]], Floats]

_pause: ContextVar[Callable[[], None] | None] = ContextVar("pause", default=None)


@contextmanager
def pausing(pause: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, `explain` calls `pause` before every few scores. It may wait, or raise to stop."""
    token = _pause.set(pause)
    try:
        yield
    finally:
        _pause.reset(token)


def predict_explained(predictor: Predictor, comments: Sequence[Comment]) -> list[Prediction]:
    """Predictions with their words if `predictor` explains itself, and otherwise without."""
    return getattr(predictor, "predict_explained", predictor.predict)(comments)


def explain(
    comments: Sequence[Comment],
    predictions: Sequence[Prediction],
    score: Scorer,
    suspects: Sequence[Sequence[str]] | None = None,
) -> list[Prediction]:
    """Give each prediction its words: PONOS, less PONOS with every use of the word deleted.

    Only a comment's `suspects` are tried, if given. Among many words, the search leaves out runs
    of them first, and goes on inside the runs that matter most.
    """
    tried = [words_of(comment.text) for comment in comments]
    if suspects is not None:
        tried = [[w for w in own if w in some] for own, some in zip(tried, suspects, strict=True)]

    def effects(groups: Sequence[Sequence[Sequence[str]]]) -> list[list[float]]:
        shorter = [
            replace(comment, text=without(comment.text, group))
            for comment, own in zip(comments, groups, strict=True)
            for group in own
        ]
        values = _values(shorter, score)
        return [
            [whole.ponos - value for value in islice(values, len(own))]
            for whole, own in zip(predictions, groups, strict=True)
        ]

    limits = [_ALL_TRIED if len(words) <= _ALL_TRIED else _TRIED_ALONE for words in tried]
    while any(runs := list(map(_runs, tried, limits))):
        tried = list(map(_narrowed, tried, runs, effects(runs)))
    alone = effects([[[word] for word in words] for words in tried])
    return [
        replace(prediction, words=_strongest(words, found))
        for prediction, words, found in zip(predictions, tried, alone, strict=True)
    ]


def _values(comments: Sequence[Comment], score: Scorer) -> Iterator[float]:
    if pause := _pause.get():
        for some in batched(comments, _BETWEEN_PAUSES):
            pause()
            yield from score(some).tolist()
    elif comments:
        yield from score(comments).tolist()


def _runs(words: Sequence[str], limit: int) -> list[list[str]]:
    if len(words) <= limit:
        return []
    return [[words[at] for at in run] for run in np.array_split(range(len(words)), _GROUPS)]


def _narrowed(words: list[str], runs: Sequence[Sequence[str]], found: Sequence[float]) -> list[str]:
    best = sorted(range(len(runs)), key=lambda at: -abs(found[at]))[:_GROUPS_KEPT]
    return [word for at in sorted(best) for word in runs[at]] or words


def _strongest(words: Sequence[str], found: Sequence[float]) -> tuple[WordEffect, ...]:
    moved = [WordEffect(word, effect) for word, effect in zip(words, found, strict=True) if effect]
    return tuple(sorted(moved, key=lambda each: -abs(each.effect))[:WORDS_SHOWN])
