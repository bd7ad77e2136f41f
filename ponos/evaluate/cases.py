"""The rows of an evaluation, seen by reply and by comment."""

from collections.abc import Sequence

import numpy as np

from ponos.records import NEGATIVE, Comment, LabelledPair
from ponos.stats.scores import Bootstrap
from ponos.support.arrays import Flags, Floats


class Cases:
    """Arrays named for replies have one entry a pair. `rated` lists the comments with a PONOS."""

    def __init__(self, pairs: Sequence[LabelledPair], min_replies: int, draws: int) -> None:
        self.pairs, self._draws = pairs, draws
        self.negative: Flags = np.array([each.label.reaction in NEGATIVE for each in pairs])
        self.sources = np.array([each.source for each in pairs])

        index: dict[tuple[str, str, str], int] = {}
        self.comments: list[Comment] = []
        owners = []
        for each in pairs:
            key = each.source, each.thread, each.pair.comment.text
            if key not in index:
                index[key] = len(self.comments)
                self.comments.append(each.pair.comment)
            owners.append(index[key])
        self.comment_of_reply = np.array(owners)
        self.comment_sources = [source for source, _, _ in index]
        counts = np.bincount(self.comment_of_reply)
        self.rated = np.flatnonzero(counts >= min_replies)
        self.rated_replies: Floats = counts[self.rated].astype(float)
        self._reply_threads = np.array([f"{each.source} {each.thread}" for each in pairs], object)
        self._comment_threads = np.array(
            [f"{source} {thread}" for source, thread, _ in index], object
        )

    def ponos(self, negative: Flags | Floats, counted: Flags | None = None) -> Floats:
        """Each rated comment's share of `negative` among its `counted` replies; NaN with none."""
        weights = np.ones(len(negative)) if counted is None else counted.astype(float)
        hits, totals = (
            np.bincount(self.comment_of_reply, each) for each in (negative * weights, weights)
        )
        with np.errstate(invalid="ignore"):
            return (hits / totals)[self.rated]

    def over_replies(self, kept: Flags) -> Bootstrap:
        return Bootstrap(self._reply_threads[kept].tolist(), self._draws)

    def over_rated(self, kept: Flags) -> Bootstrap:
        return Bootstrap(self._comment_threads[self.rated][kept].tolist(), self._draws)
