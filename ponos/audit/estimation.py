"""Estimates from a stratified sample, with intervals that hold when positives are few.

The estimate is the paper's equation 7, which uses the labels alone. Its variance, equation 8,
takes an empty stratum to be certainly clean, so a sample that missed positives also claims more
precision and stops early. Here equation 8 is given smoothed rates instead, and the interval is
Clopper and Pearson's at the effective sample size (Korn and Graubard 1998).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, expit, logit

from ponos.metric import CONFIDENCE, Z
from ponos.stats.scores import Estimate
from ponos.support.arrays import Floats
from ponos.text.features import Ints

_TAIL = (1 - CONFIDENCE) / 2
_FLOOR = 0.2  # No stratum is trusted to have less than this share of the overall rate.
_TRUST = 4  # The curve counts for as much as this many positives in each stratum.
_PRIOR = np.array([0.01, 1.0])  # Precisions of the curve's level, and of its slope around 1.


@dataclass(frozen=True)
class Sample:
    """For each stratum: its size and risk, the labels drawn, and the positives among them.

    `steering` counts the positives that had led pilot allocation to enlarge that very stratum.
    """

    sizes: Ints
    risks: Floats
    labelled: Ints
    positives: Ints
    steering: Ints | None = None

    @cached_property
    def shares(self) -> Floats:
        return np.asarray(self.sizes / self.sizes.sum())

    @cached_property
    def curve(self) -> Floats:
        """Each stratum's rate, by a logistic curve through all of them."""
        design = np.column_stack([np.ones(len(self.risks)), self.risks - self.risks.mean()])
        centre = np.array([logit((self.positives.sum() + 0.5) / (self.labelled.sum() + 1)), 1.0])
        line = centre.copy()
        for _ in range(30):
            rates = expit(design @ line)
            slope = design.T @ (self.positives - self.labelled * rates) - _PRIOR * (line - centre)
            bend = (design.T * (self.labelled * rates * (1 - rates))) @ design + np.diag(_PRIOR)
            step = np.linalg.solve(bend, slope)
            line += step / max(1.0, np.abs(step).max())
            if np.abs(step).max() < 1e-3:
                break
        rates = expit(design @ line)
        floored: Floats = (1 - _FLOOR) * rates + _FLOOR * (self.shares @ rates)
        return floored

    def variance(self, rates: Floats) -> float:
        unseen = 1 - self.labelled / self.sizes
        return float(self.shares**2 @ (unseen * rates * (1 - rates) / self.labelled))


def prevalence(sample: Sample) -> Estimate:
    value = float(sample.shares @ ((sample.positives + _owed(sample)) / sample.labelled))
    seen = sample.positives / sample.labelled
    rates = (sample.positives + _TRUST) / (sample.labelled + _TRUST / sample.curve)
    # The curve may add doubt, and never take it away: a classifier can have a blind spot.
    rates = np.where(seen * (1 - seen) > rates * (1 - rates), seen, rates)
    typical, variance = float(sample.shares @ rates), sample.variance(rates)
    if (sample.labelled == sample.sizes).all():
        return Estimate(value, (value, value))
    return clopper_pearson(min(1.0, value), typical * (1 - typical) / variance)


def plain_prevalence(sample: Sample) -> Estimate:
    """The paper's equations 7 and 8 as they stand, with a normal interval."""
    rates = sample.positives / sample.labelled
    value, half = float(sample.shares @ rates), Z * math.sqrt(sample.variance(rates))
    return Estimate(value, (max(0.0, value - half), min(1.0, value + half)))


def _owed(sample: Sample) -> Floats | float:
    """Undoes the bias of reusing the labels that set the allocation.

    Pilot allocation grows a stratum as √(k + 1), so each of its k positives has diluted itself.
    Weighed by the size that the stratum would have had without it, they count for √(k(k + 1)).
    """
    if sample.steering is None:
        return 0.0
    found, labelled = sample.steering, sample.labelled
    room = (1 - labelled / labelled.sum()) * (1 - labelled / sample.sizes)
    owed: Floats = (np.sqrt(found * (found + 1)) - found) * room
    return owed


def clopper_pearson(share: float, count: float) -> Estimate:
    yes, no = share * count, (1 - share) * count
    low = float(betaincinv(yes, no + 1, _TAIL)) if share > 0 else 0.0
    high = float(betaincinv(yes + 1, no, 1 - _TAIL)) if share < 1 else 1.0
    return Estimate(share, (low, high))


def share_of(positives: int, labelled: int, size: int) -> Estimate:
    """From a simple random sample."""
    share = positives / labelled
    if labelled == size:
        return Estimate(share, (share, share))
    return clopper_pearson(share, labelled / (1 - labelled / size))


def relative_precision(estimate: Estimate) -> float:
    """Half the interval's width, over the estimate."""
    low, high = bounds(estimate)
    return (high - low) / 2 / estimate.value if estimate.value else math.inf


def recall(precision: Estimate, removed: int, missed: Estimate, visible: int) -> Estimate | None:
    """caught / (caught + missed), with the two intervals joined on the scale of log-odds."""
    caught, left = precision.value * removed, missed.value * visible
    if not caught + left:
        return None
    (c_low, c_high), (m_low, m_high) = (
        [end * count for end in bounds(each)]
        for each, count in ((precision, removed), (missed, visible))
    )

    def end(caught_end: float, left_end: float, sign: int) -> float:
        if not (caught_end and left_end and caught and left):
            return caught_end / (caught_end + left_end)
        reach = math.hypot(math.log(caught_end / caught), math.log(left_end / left))
        return float(expit(math.log(caught / left) + sign * reach))

    return Estimate(caught / (caught + left), (end(c_low, m_high, -1), end(c_high, m_low, 1)))


def difference(now: Estimate, before: Estimate) -> Estimate:
    """Newcombe's interval for two independent estimates."""
    (low, high), (old_low, old_high), change = bounds(now), bounds(before), now.value - before.value
    below = math.hypot(now.value - low, old_high - before.value)
    above = math.hypot(high - now.value, before.value - old_low)
    return Estimate(change, (change - below, change + above))


def bounds(estimate: Estimate) -> tuple[float, float]:
    return estimate.interval or (estimate.value, estimate.value)
