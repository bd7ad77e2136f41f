"""Turns the mean label of a few simulated replies into a guess of the real PONOS."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel

from ponos.predictors.spread import Spread
from ponos.predictors.spread_fit import Reception, fit_spread
from ponos.support.arrays import Floats

_LEAST_VARIANCE = 1e-4


class SampleScale(BaseModel):
    """PONOS = level + covariance / (between + within / n) · (mean of n probabilities - centre).

    That is the best straight line. `between` is the variance of the comments' means without
    sampling, and `within` that of one comment's replies. So the more replies are drawn, the more
    they are believed. `writer` and `labeller` name the models that it was fitted with.
    """

    labeller: str
    level: float
    centre: float
    covariance: float
    between: float
    within: float
    spread: Spread = Spread()
    writer: str = ""

    @classmethod
    def fit(cls, drawn: Sequence[Sequence[float]], reception: Reception, labeller: str) -> Self:
        """`drawn` has, for each comment, the probability that each of its replies condemns it."""
        means, counts = np.array([(np.mean(each), len(each)) for each in drawn]).T
        both, weights = np.array([means, reception.expected]), reception.weights
        centre, level = both @ weights / weights.sum()
        variance, covariance = np.cov(both, aweights=weights)[0]
        within = float(np.mean([np.var(each, ddof=1) for each in drawn if len(each) > 1] or [0]))
        sampling = within * np.average(1 / counts, weights=weights)
        # A share's variance is at most 1/4, so a smaller `between` could not covary this much.
        between = max(variance - sampling, covariance**2 / 0.25, _LEAST_VARIANCE)
        scale = cls(
            labeller=labeller,
            level=level,
            centre=centre,
            covariance=max(0.0, covariance),
            between=between,
            within=within,
        )
        scale.spread = fit_spread(scale.ponos(means, counts), reception)
        return scale

    def ponos(self, means: Floats, counts: Floats) -> Floats:
        slopes = self.covariance / (self.between + self.within / counts)
        return np.asarray(self.level + slopes * (means - self.centre)).clip(0, 1)
