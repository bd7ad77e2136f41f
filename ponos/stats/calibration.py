"""Turns a classifier's scores into log-odds."""

import numpy as np

from ponos.support.arrays import Flags, Floats


def platt_line(scores: Floats, truth: Flags) -> tuple[float, float]:
    """Platt's scaling: log-odds = slope · score + shift. Fit it on held-out scores."""
    from sklearn.linear_model import LogisticRegression

    line = LogisticRegression().fit(scores[:, None], truth)
    return float(line.coef_[0, 0]), float(line.intercept_[0])


def base_log_odds(truth: Flags) -> float:
    return float(np.log(truth.mean() / (1 - truth.mean())))
