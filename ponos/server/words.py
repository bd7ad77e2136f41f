"""Finds the words that moved a score, in the time that other scores leave."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import zip_longest
from time import monotonic

from ponos.predictors.explaining import pausing
from ponos.records import Comment, Prediction
from ponos.server.lanes import Lane
from ponos.server.settings import Limits

Explainer = Callable[[list[Comment]], list[Prediction]]

NO_WORDS = "there was no time to find the words that moved it: send fewer comments, or ask later"
# While scores run, words rest this many times as long as they work. With no limit, one large
# batch would keep every other caller's words waiting.
_REST = 3


class _UnwantedError(Exception):
    """The request has been answered, or its caller has gone."""


class Words:
    """A comment's words cost up to 30 scores, so they have a lane that gives way to `scores`."""

    def __init__(self, limits: Limits, scores: Lane) -> None:
        self.lane = Lane("explanations", capacity=limits.queue, wait_seconds=limits.wait_seconds)
        self._scores, self._resumed = scores, 0.0
        self._work_of = cache(lambda explainer: partial(self._explain, explainer))

    async def add(
        self,
        explainer: Explainer,
        comments: Sequence[Comment],
        predictions: Sequence[Prediction],
        seconds: float,
        waited: float,
    ) -> list[Prediction]:
        """Each prediction with its words, or with a note that there was no time for them.

        What the scores `waited` in line counts, so when their queue is full no words are begun.
        """
        unwanted = threading.Event()
        items = [(comment, unwanted) for comment in comments]
        try:
            found = await self.lane.run_some(self._work_of(explainer), items, seconds, waited)
        finally:
            unwanted.set()
        return [
            replace(each, words=explained.words)
            if explained
            else replace(each, notes=(*each.notes, NO_WORDS))
            for each, explained in zip_longest(predictions, found)
        ]

    def _explain(
        self, explainer: Explainer, items: list[tuple[Comment, threading.Event]]
    ) -> list[Prediction]:
        [(comment, unwanted)] = items
        self._resumed = monotonic()
        with pausing(partial(self._give_way, unwanted)):
            return explainer([comment])

    def _give_way(self, unwanted: threading.Event) -> None:
        if not unwanted.is_set():
            self._scores.idle.wait(_REST * (monotonic() - self._resumed))
        if unwanted.is_set():
            raise _UnwantedError
        self._resumed = monotonic()
