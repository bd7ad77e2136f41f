"""Measures of a classifier, and their intervals by a bootstrap over threads.

A measure takes row weights, which is how a bootstrap draw is applied. One that is undefined,
such as an AUC with one class, is NaN. They are written out, and tested against scikit-learn's,
because its input checks would be nine tenths of a bootstrap's time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ponos.metric import CONFIDENCE
from ponos.stats.sufficiency import too_few
from ponos.support.arrays import Flags, Floats

Weights = Floats | None

CALIBRATION_BINS = 10
# Of draws. More are undefined when under five threads hold all the cases of a kind.
_MOST_UNDEFINED = 0.01


@dataclass(frozen=True)
class Estimate:
    """`note` stands in for the interval, where the cases are too few to give one."""

    value: float
    interval: tuple[float, float] | None = None
    note: str | None = None


def mean(values: Floats | Flags, weights: Weights = None) -> float:
    total = len(values) if weights is None else weights.sum()
    return float(np.average(values, weights=weights)) if total else math.nan


def rate(flags: Flags, among: Flags, weights: Weights = None) -> float:
    """The share of the rows `among` that are flagged, such as a precision or a recall."""
    return mean(flags[among], None if weights is None else weights[among])


def f1(truth: Flags, called: Flags, weights: Weights = None) -> float:
    either = mean(truth, weights) + mean(called, weights)
    return 2 * mean(truth & called, weights) / either if either else math.nan


def macro_f1(truth: Flags, called: Flags) -> float:
    return (f1(truth, called) + f1(~truth, ~called)) / 2


def auc(truth: Flags, scores: Floats, weights: Weights = None) -> float:
    """The chance that a positive outscores a negative, a tie counting half."""
    weights = np.ones(len(truth)) if weights is None else weights
    _, rank = np.unique(scores, return_inverse=True)
    positives, negatives = (np.bincount(rank, weights * side) for side in (truth, ~truth))
    pairs = positives.sum() * negatives.sum()
    return float(positives @ (np.cumsum(negatives) - negatives / 2) / pairs) if pairs else math.nan


def calibration_error(truth: Flags, probabilities: Floats) -> float:
    """The mean gap between probability and frequency, over bins of equal width."""
    gaps = np.bincount(_bins(probabilities), probabilities - truth)
    return float(np.abs(gaps).sum() / len(truth)) if len(truth) else math.nan


def reliability(truth: Flags, probabilities: Floats) -> list[tuple[float, float, int]]:
    """Each bin's mean probability, frequency and size."""
    members = [_bins(probabilities) == index for index in range(CALIBRATION_BINS)]
    return [(mean(probabilities[m]), mean(truth[m]), int(m.sum())) for m in members if m.any()]


class Bootstrap:
    """Redraws whole threads. Every statistic gets the same draws, so differences are paired.

    `units` says what is redrawn, if that is something else.
    """

    def __init__(
        self, threads: Sequence[str], draws: int, seed: int = 0, units: str = "threads"
    ) -> None:
        _, self._thread_of_row = np.unique(np.array(threads, object), return_inverse=True)
        self._draws, self._seed, self._units = draws, seed, units

    def estimate(self, statistic: Callable[[Weights], float]) -> Estimate | None:
        value = statistic(None)
        if math.isnan(value):
            return None
        random, count = np.random.default_rng(self._seed), int(self._thread_of_row.max()) + 1
        if note := too_few(count, self._units):
            return Estimate(value, note=note)
        draws = (
            np.bincount(random.integers(count, size=count), minlength=count)
            for _ in range(self._draws)
        )
        values = np.array([statistic(draw[self._thread_of_row].astype(float)) for draw in draws])
        if np.isnan(values).mean() > _MOST_UNDEFINED:
            return Estimate(value, note="too few of one kind")
        low, high = np.nanquantile(values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
        return Estimate(value, (float(low), float(high)))


def _bins(probabilities: Floats) -> NDArray[np.intp]:
    return np.minimum((probabilities * CALIBRATION_BINS).astype(np.intp), CALIBRATION_BINS - 1)
