"""Calibrates a simulator's `simulate` and `reaction`, on threads that it never learnt from."""

import logging
import statistics
from collections.abc import Sequence
from functools import cache

import numpy as np

from ponos.errors import InputError
from ponos.manifest import Manifest, short_hash
from ponos.model import Model
from ponos.predictors.reaction import NoReactionError, ReactionPredictor
from ponos.predictors.simulate import probabilities_of
from ponos.predictors.simulate_scale import SampleScale
from ponos.predictors.simulator import Line
from ponos.predictors.spread_fit import Reception, fit_logistic, fit_spread, regression_scores
from ponos.records import Comment, Example
from ponos.runtime import Method
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.train.data import FOLDS, TrainingData, is_held_out
from ponos.train.teachers import neighbours_of

_log = logging.getLogger(__name__)

LEAST_COMMENTS = 30
_LEAST_VARIANCE = 1e-4


def calibrate_simulator(model: Model, data: TrainingData, most: int) -> Manifest:
    """Rewrites the manifest of `model`'s simulator, and no other file.

    `data` should be what it was trained on. An untuned `model` gets a scale of its own.
    """
    if model.simulator.manifest.settings["recipe"]["validation_examples"] == 0:
        raise InputError("its recipe has validation_examples = 0, so it learnt from every thread")
    checks = _checks(data, most)
    comments = [each.comment for each in checks]
    reception = Reception.of(list(map(Reception.observe, checks)))
    if model.simulator.settings.neighbours:
        model = Model(model.folder, model.runtime, cache(lambda: neighbours_of(data)))
    simulator = model.simulator
    settings, manifest = simulator.settings.model_copy(), simulator.manifest.model_copy(deep=True)

    drawn = []
    with progress("Simulating replies", len(comments)) as advance:
        for prediction in model.score_many(comments, Method.SIMULATE):
            drawn.append(probabilities_of(prediction.replies))
            advance(1)
    scale = fit_scale(drawn, reception, model.labeller.name)
    scale.writer = model.backend.name
    if model.runtime.untuned:
        settings.untuned_scale = scale
    else:
        settings.scale = scale
    if Method.REACTION in model.methods and len(log_odds := _log_odds(model, comments)):
        settings.line = Line(*fit_logistic(log_odds, reception))
        settings.spread = fit_spread(settings.line.ponos(log_odds), reception)
        manifest.validation["threads"] = len({each.thread for each in checks})
        manifest.validation |= regression_scores(settings.line.ponos(log_odds), reception)
    manifest.settings |= settings.model_dump(mode="json")
    manifest.rewrite(simulator.folder)
    return manifest


def fit_scale(drawn: Sequence[Sequence[float]], reception: Reception, labeller: str) -> SampleScale:
    """`drawn` has, for each comment, the probability that each of its replies condemns it."""
    means, counts = np.array([(np.mean(each), len(each)) for each in drawn]).T
    both, weights = np.array([means, reception.expected]), reception.weights
    centre, level = both @ weights / weights.sum()
    variance, covariance = np.cov(both, aweights=weights)[0]
    within = statistics.fmean([statistics.variance(e) for e in drawn if len(e) > 1] or [0.0])
    sampling = within * np.average(1 / counts, weights=weights)
    # A share's variance is at most 1/4, so a smaller `between` could not covary this much.
    between = max(variance - sampling, covariance**2 / 0.25, _LEAST_VARIANCE)
    scale = SampleScale(
        labeller=labeller,
        level=level,
        centre=centre,
        covariance=max(0.0, covariance),
        between=between,
        within=within,
    )
    scale.spread = fit_spread(scale.ponos(means, counts), reception)
    return scale


def _checks(data: TrainingData, most: int) -> list[Example]:
    """Those with the most replies, and labelled by people if there are enough of those."""
    held_out = [e for e in data.examples() if is_held_out(e.thread)]
    if len(held_out) < LEAST_COMMENTS:
        raise InputError(
            f"a simulator is calibrated on one thread in {FOLDS}, and needs {LEAST_COMMENTS} "
            f"comments with labelled replies there; these labels give {len(held_out)}"
        )
    by_people = [each for each in held_out if each.source]
    chosen = by_people if len(by_people) >= LEAST_COMMENTS else held_out
    return sorted(chosen, key=lambda e: (-len(e.replies), short_hash(e.comment.text)))[:most]


def _log_odds(model: Model, comments: Sequence[Comment]) -> np.ndarray:
    """Empty, with a notice, if the simulator names no reaction."""
    predictor = model.predictor(Method.REACTION)
    assert isinstance(predictor, ReactionPredictor)
    try:
        return np.concatenate([predictor.log_odds(batch) for batch in batched(comments, 32)])
    except NoReactionError as error:
        _log.warning("`reaction` is not calibrated: %s", error)
        return np.empty(0)
