"""Cuts a pool into strata by score. Equal scores stay together, and no stratum is empty."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.special import logit

from ponos.support.arrays import Floats
from ponos.text.features import Ints

_TAIL_SHRINK = 0.55
_SMALLEST_TAIL = 0.015


class Binning(StrEnum):
    """`tail` makes each stratum about half the size of the one below it, so that the few high
    scores, where the rate climbs steeply, are told apart."""

    QUANTILE = "quantile"
    WIDTH = "width"
    TAIL = "tail"


@dataclass(frozen=True)
class Strata:
    """From the lowest scores up. `risks` place them on a scale like that of log-odds."""

    sizes: Ints
    lows: Floats
    highs: Floats
    risks: Floats

    def of(self, scores: Floats) -> Ints:
        return np.searchsorted(self.highs, scores).astype(np.int16)


def stratify(scores: Floats, binning: Binning, count: int) -> Strata:
    ordered, steps = np.sort(scores), np.arange(1, count)
    is_probability = ordered[0] >= 0 and ordered[-1] <= 1
    if binning is Binning.WIDTH:
        low, high = (0, 1) if is_probability else ordered[[0, -1]]
        return cut(ordered, np.searchsorted(ordered, low + (high - low) * steps / count, "right"))
    shrink = max(_TAIL_SHRINK, _SMALLEST_TAIL ** (1 / max(1, count - 1)))
    shares = steps / count if binning is Binning.QUANTILE else 1 - shrink**steps
    wanted = np.ceil(shares * len(ordered)).astype(int)
    # A cut inside a run of equal scores moves to the nearer of its ends.
    before, after = (np.searchsorted(ordered, ordered[wanted - 1], s) for s in ("left", "right"))
    return cut(ordered, np.where(wanted - before < after - wanted, before, after))


def cut(ordered: Floats, places: Ints) -> Strata:
    """The strata of sorted scores, each of which begins at one of `places`."""
    bounds = np.unique([0, *places, len(ordered)])
    begins, sizes = bounds[:-1], np.diff(bounds)
    is_probability = ordered[0] >= 0 and ordered[-1] <= 1
    middles = (begins + sizes / 2) / len(ordered)
    typical = np.add.reduceat(ordered, begins) / sizes if is_probability else middles
    return Strata(
        sizes, ordered[begins], ordered[bounds[1:] - 1], logit(typical.clip(1e-4, 0.9999))
    )
