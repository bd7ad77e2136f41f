"""Fits a predictor's interval, and scores it, on held-out comments."""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
from scipy import stats

from ponos.predictors.spread import COVERAGE, Spread
from ponos.records import NEGATIVE, Label
from ponos.text.features import Floats, Ints

_TYPICAL_REPLIES = (3, 4, 5)
_STEPS = 21
_CONCENTRATIONS = np.geomspace(0.5, 50, 30)
# Doubt grows as data shrinks: with no repeated replies to go by, this is the concentration.
_PRIOR_CONCENTRATION = 2.0


def count_negative(labels: Iterable[Label]) -> int:
    return sum(label.reaction in NEGATIVE for label in labels)


def fit_spread(predicted: Floats, negatives: Ints, counts: Ints) -> Spread:
    """Model each comment's true rate as Beta around its prediction, and its replies as binomial.

    The Beta's concentration is fitted to comments with `negatives` among `counts` replies. These
    are verdicts: mean probabilities would hide the very noise that is being fitted.
    """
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


def regression_scores(predicted: Floats, negatives: Ints, counts: Ints) -> dict[str, float]:
    shares = negatives / counts
    return {
        "comments": len(shares),
        "mse": round(float(np.mean((predicted - shares) ** 2)), 5),
        "constant_mse": round(float(np.var(shares)), 5),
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
