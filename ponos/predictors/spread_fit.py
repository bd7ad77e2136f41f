"""Fits a predictor's scale and interval, and scores it, on held-out comments."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from statistics import fmean
from typing import Any, Self

import numpy as np
from scipy import optimize, stats

from ponos.predictors.spread import COVERAGE, Spread
from ponos.records import NEGATIVE, Example
from ponos.support.arrays import Floats

# The replies to one comment are not independent, so a hundred of them are not worth a hundred.
_MOST_REPLIES_COUNTED = 5
_TYPICAL_REPLIES = (3, 4, 5)
_STEPS = 21
_CONCENTRATIONS = np.geomspace(0.5, 50, 30)
# Doubt grows as data shrinks: with no repeated replies to go by, this is the concentration.
_PRIOR_CONCENTRATION = 2.0
_PULL = 2.0  # Keeps a fit on a handful of comments near "change nothing".


@dataclass(frozen=True)
class Reception:
    """For each comment: its replies' mean probability of being negative, and `negatives` verdicts
    among their `counts`."""

    expected: Floats
    negatives: Floats
    counts: Floats

    @staticmethod
    def observe(example: Example) -> tuple[float, int, int]:
        labels = [reply.label for reply in example.replies if reply.label]
        expected = fmean(label.p_negative() for label in labels)
        return expected, sum(label.reaction in NEGATIVE for label in labels), len(labels)

    @classmethod
    def of(cls, observations: Sequence[tuple[float, int, int]]) -> Self:
        return cls(*np.array(observations, float).reshape(-1, 3).T)

    def __getitem__(self, rows: Any) -> "Reception":
        return Reception(self.expected[rows], self.negatives[rows], self.counts[rows])

    @property
    def shares(self) -> Floats:
        return self.negatives / self.counts

    @property
    def weights(self) -> Floats:
        return np.minimum(self.counts, _MOST_REPLIES_COUNTED)

    def mse(self, predicted: Floats | float) -> float:
        return round(float(np.average((predicted - self.shares) ** 2, weights=self.weights)), 5)

    @property
    def constant_mse(self) -> float:
        return self.mse(float(np.average(self.shares, weights=self.weights)))


def fit_spread(predicted: Floats, reception: Reception) -> Spread:
    """Model each comment's true rate as Beta around its prediction, and its replies as binomial.

    The Beta's concentration is fitted to verdicts: mean probabilities would hide the very noise
    that is being fitted.
    """
    negatives, counts = reception.negatives, reception.counts
    several = counts > 1
    rates, replies = predicted[several].clip(0.01, 0.99), counts[several]
    negatives = negatives[several]

    def fitness(concentration: float) -> float:
        fit = stats.betabinom.logpmf(
            negatives, replies, rates * concentration, (1 - rates) * concentration
        )
        return float(fit.sum() - np.log(concentration / _PRIOR_CONCENTRATION) ** 2)

    concentration = max(_CONCENTRATIONS, key=fitness)
    grid = np.linspace(0, 1, _STEPS).clip(0.01, 0.99)
    return Spread(bounds=[_shortest_range(rate, concentration) for rate in grid])


def fit_logistic(log_odds: Floats, reception: Reception) -> tuple[float, float]:
    """The stretch and the shift of `log_odds` that fit best. They never reverse the order."""

    def loss(line: Floats) -> float:
        fitted = line[0] * log_odds + line[1]
        each = np.logaddexp(0, fitted) - reception.expected * fitted
        return float(each @ reception.weights + _PULL * np.square(line - (1, 0)).sum())

    stretch, shift = optimize.minimize(loss, (1, 0), bounds=[(0, None), (None, None)]).x.tolist()
    return stretch, shift


def regression_scores(predicted: Floats, reception: Reception) -> dict[str, float]:
    return {
        "comments": len(predicted),
        "mse": reception.mse(predicted),
        "constant_mse": reception.constant_mse,
    }


def _shortest_range(rate: float, concentration: float) -> tuple[float, float]:
    negatives, replies = np.array([(k, n) for n in _TYPICAL_REPLIES for k in range(n + 1)]).T
    shares = negatives / replies
    chances = stats.betabinom.pmf(
        negatives, replies, rate * concentration, (1 - rate) * concentration
    )
    ranges = [
        (low, high)
        for low, high in combinations_with_replacement(np.unique(shares).tolist(), 2)
        if chances[(low <= shares) & (shares <= high)].sum() >= COVERAGE * chances.sum()
    ]
    return min(ranges, key=lambda ends: ends[1] - ends[0])
