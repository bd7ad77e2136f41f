"""Turns a classifier's scores into log-odds."""

import numpy as np

from ponos.support.arrays import Flags, Floats


def platt_line(scores: Floats, truth: Flags) -> tuple[float, float]:
    """Platt's scaling: log-odds = slope · score + shift. Fit it on held-out scores."""
    from ponos.stats.fitting import logistic_regression

    (slope,), shift = logistic_regression(scores[:, None], truth)
    return float(slope), shift


def base_log_odds(truth: Flags) -> float:
    return float(np.log(truth.mean() / (1 - truth.mean())))
