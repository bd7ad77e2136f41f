"""Names for the arrays that most modules pass around, and the logistic function."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]


def logistic(log_odds: Floats) -> Floats:
    """scipy has one, but is too slow to import for a single score."""
    values: Floats = (1 + np.tanh(log_odds / 2)) / 2
    return values
