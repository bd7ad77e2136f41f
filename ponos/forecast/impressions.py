"""What the network makes of the latest messages of a thread."""

from collections.abc import Sequence

import numpy as np

from ponos.forecast.cases import Case
from ponos.forecast.reader import Blocks
from ponos.forecast.signals import pairs_of
from ponos.predictors.adapted import Encoder
from ponos.records import Comment
from ponos.support.arrays import Floats
from ponos.text.cleaning import encodable

LATEST = 4  # Reading all of a thread foretold no more, and a pass costs more than all the rest.


class Impressions:
    """Reads a message only when a case needs it, and only once."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder = encoder
        self._read: dict[Comment, tuple[float, Floats]] = {}

    def blocks(self, cases: Sequence[Case]) -> Blocks:
        """Their mean features; and their mean, highest and last PONOS, as log-odds."""
        latest = list(map(_latest, cases))
        if new := list({each: None for own in latest for each in own if each not in self._read}):
            encoded = self._encoder.encode(new)
            for at, comment in enumerate(new):
                self._read[comment] = encoded.margins[at], encoded.features[at]
        margins = [[self._read[each][0] for each in own] for own in latest]
        features = [np.mean([self._read[each][1] for each in own], axis=0) for own in latest]
        return {
            "network/features": np.array(features, float),
            "network/ponos": np.array([[np.mean(each), max(each), each[-1]] for each in margins]),
        }


def _latest(case: Case) -> list[Comment]:
    return [
        Comment(
            encodable(each.reply),
            encodable(each.comment.community),
            parent=encodable(each.comment.text),
        )
        for each in pairs_of(case.messages, case.thread.community)[-LATEST:]
    ]
