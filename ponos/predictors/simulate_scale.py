"""Turns the mean label of a few simulated replies into a guess of the real PONOS."""

import numpy as np
from pydantic import BaseModel

from ponos.predictors.spread import Spread
from ponos.support.arrays import Floats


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

    def ponos(self, means: Floats, counts: Floats) -> Floats:
        slopes = self.covariance / (self.between + self.within / counts)
        return np.asarray(self.level + slopes * (means - self.centre)).clip(0, 1)
