"""The interval around a predicted PONOS."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from pydantic import BaseModel

from ponos.records import Prediction
from ponos.support.arrays import Floats
from ponos.support.bulk import from_columns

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
        return from_columns(
            Prediction,
            len(values),
            ponos=values.tolist(),
            interval=intervals,
            method=repeat(method),
            labeller=repeat(labeller),
            notes=notes,
            level=repeat(COVERAGE),
        )
