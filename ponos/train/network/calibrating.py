"""Calibrates both heads of an exported network, on threads that it never learnt from."""

from collections.abc import Mapping, Sequence

import numpy as np

from ponos.labellers.calibration import Calibration
from ponos.labellers.network import reaction_scores, wording_in
from ponos.network.network import Network
from ponos.predictors.network import Scale
from ponos.predictors.spread_fit import Reception, fit_logistic, fit_spread, regression_scores
from ponos.records import REACTION_INDEX, Example, Reaction, labelled_pairs
from ponos.support.arrays import Floats
from ponos.train.labeller import calibrate


def calibrate_reactions(
    network: Network,
    checks: Sequence[Example],
    reactions: list[Reaction],
    meanings: Mapping[str, Floats],
) -> tuple[Calibration, dict[str, float]]:
    pairs = [each for each in labelled_pairs(checks) if each.label.reaction in reactions]
    wording = wording_in(network.folder, network.manifest)
    kept = [REACTION_INDEX[each] for each in reactions]
    scores = np.array(reaction_scores(network, wording, [each.pair for each in pairs]))[..., kept]
    plain = np.eye(len(REACTION_INDEX))
    meant = np.array([meanings.get(each.source, plain)[np.ix_(kept, kept)] for each in pairs])
    return calibrate(pairs, reactions, scores, meanings=meant)


def calibrate_reception(
    network: Network, checks: Sequence[Example], expected: Scale
) -> tuple[Scale, dict[str, float]]:
    """Stretches and shifts the `expected` scale, and keeps its mix of the two outputs.

    Left free, the mix would go wholly to the output that learnt from data like `checks`.
    """
    scores = network.receptions([each.comment for each in checks]).astype(float)
    reception = Reception.of(list(map(Reception.observe, checks)))
    stretch, bias = fit_logistic(scores @ expected.weights + expected.bias, reception)
    first, second = (round(stretch * weight, 4) for weight in expected.weights)
    scale = Scale(weights=(first, second), bias=round(stretch * expected.bias + bias, 4))
    scale.spread = fit_spread(scale.ponos(scores), reception)
    threads = len({each.thread for each in checks})
    return scale, {"threads": threads, **regression_scores(scale.ponos(scores), reception)}
