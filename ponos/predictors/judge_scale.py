"""Turns a judge's ratings into a corpus's PONOS."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

from ponos.predictors.spread import Spread
from ponos.predictors.spread_fit import Reception, fit_spread
from ponos.support.arrays import Floats

# The prior is the rating's own slope, since the logistic curve's is a quarter at its middle.
_PRIOR_SLOPE, _PRIOR_DEVIATION = 4.0, 4.0
_MOST_LOG_ODDS = 8.0


@dataclass(frozen=True)
class Scale:
    """PONOS = logistic(slope · (rating - centre) + shift). It never reverses the judge's order."""

    slope: float
    centre: float
    shift: float
    spread: Spread

    @classmethod
    def fit(cls, ratings: Floats, reception: Reception) -> Self:
        centre = float(ratings.mean())
        centred = ratings - centre

        def loss(line: Floats) -> float:
            log_odds = line[0] * centred + line[1]
            each = np.logaddexp(0, log_odds) - reception.expected * log_odds
            prior = ((line[0] - _PRIOR_SLOPE) / _PRIOR_DEVIATION) ** 2 / 2
            return float(each @ reception.weights + prior)

        bounds = [(0, None), (-_MOST_LOG_ODDS, _MOST_LOG_ODDS)]
        slope, shift = optimize.minimize(loss, [_PRIOR_SLOPE, 0.0], bounds=bounds).x.tolist()
        spread = fit_spread(special.expit(slope * centred + shift), reception)
        return cls(slope, centre, shift, spread)

    def ponos(self, ratings: Floats) -> Floats:
        return np.asarray(special.expit(self.slope * (ratings - self.centre) + self.shift))
