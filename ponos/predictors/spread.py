"""The interval around a predicted PONOS."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from ponos.records import Prediction
from ponos.support.arrays import Floats

COVERAGE = 0.8


class Spread(BaseModel):
    """Where the PONOS measured from three to five real replies should fall, 80% of the time.

    `bounds` gives that range for predictions in equal steps from 0 to 1. Unfitted, it is [0, 1].
    """

    bounds: list[tuple[float, float]] = [(0.0, 1.0)]

    def predictions(
        self, values: Floats, method: str, labeller: str, notes: Sequence[tuple[str, ...]]
    ) -> list[Prediction]:
        low, high = np.array(self.bounds)[np.rint(values * (len(self.bounds) - 1)).astype(int)].T
        intervals = zip(
            np.minimum(low, values).tolist(), np.maximum(high, values).tolist(), strict=True
        )
        return [
            Prediction(value, interval, method, labeller, notes=own, level=COVERAGE)
            for value, interval, own in zip(values.tolist(), intervals, notes, strict=True)
        ]
