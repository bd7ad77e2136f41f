"""Errors of a PONOS against a reference, over the rated comments."""

from functools import partial

import numpy as np

from ponos.evaluate.baselines import sampling_variance
from ponos.evaluate.cases import Cases
from ponos.stats.scores import Estimate, mean
from ponos.support.arrays import Floats


def mean_cell(cases: Cases, values: Floats) -> Estimate | None:
    """The mean of one value a rated comment, less those that have none."""
    kept = ~np.isnan(values)
    return cases.over_rated(kept).estimate(partial(mean, values[kept]))


def error_cells(cases: Cases, found: Floats, truth: Floats) -> dict[str, Estimate | None]:
    return {
        "mae": mean_cell(cases, np.abs(found - truth)),
        "mse": mean_cell(cases, (found - truth) ** 2),
    }


def noise_floor_cells(cases: Cases, truth: Floats) -> dict[str, Estimate | None]:
    return {"mse": mean_cell(cases, sampling_variance(truth, cases.rated_replies))}
