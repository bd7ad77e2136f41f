"""Calibrates both heads of an exported network, on threads that it never learnt from."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize, special

from ponos.labellers.calibration import Calibration
from ponos.network.network import Network
from ponos.predictors.network import Scale
from ponos.predictors.spread_fit import Reception, fit_spread, regression_scores
from ponos.records import REACTION_INDEX, Example, Reaction, labelled_pairs
from ponos.support.arrays import Floats
from ponos.train.labeller import calibrate

_PULL = 2.0  # Keeps a fit on a handful of comments near "change nothing".


def calibrate_reactions(
    network: Network,
    checks: Sequence[Example],
    reactions: list[Reaction],
    meanings: Mapping[str, Floats],
) -> tuple[Calibration, dict[str, float]]:
    pairs = [each for each in labelled_pairs(checks) if each.label.reaction in reactions]
    kept = [REACTION_INDEX[each] for each in reactions]
    scores = network.reactions([each.pair for each in pairs])[:, kept]
    plain = np.eye(len(REACTION_INDEX))
    meant = np.array([meanings.get(each.source, plain)[np.ix_(kept, kept)] for each in pairs])
    return calibrate(pairs, reactions, scores, meanings=meant)


def calibrate_reception(
    network: Network, checks: Sequence[Example], *, judged: bool
) -> tuple[Scale, dict[str, float]]:
    """Without `judged`, the head's first output has learnt nothing, and gets no weight."""
    scores = network.receptions([each.comment for each in checks]).astype(float)
    reception = Reception.of(list(map(Reception.observe, checks)))
    neutral = np.array([0.5, 0.5, 0] if judged else [0, 1, 0])

    def loss(values: Floats) -> float:
        margins = scores @ values[:2] + values[2]
        fit = special.log_expit(-margins) + reception.expected * margins
        return float(-reception.weights @ fit + _PULL * np.square(values - neutral).sum())

    bounds = [(0, None if judged else 0), (0, None), (None, None)]
    first, second, bias = optimize.minimize(loss, neutral, bounds=bounds).x.round(4).tolist()
    scale = Scale(weights=(first, second), bias=bias)
    scale.spread = fit_spread(scale.ponos(scores), reception)
    return scale, regression_scores(scale.ponos(scores), reception)
