"""Trains the linear labeller, and calibrates any labeller."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from scipy import optimize

from ponos.errors import InputError
from ponos.labellers.calibration import Calibration
from ponos.labellers.linear import LinearLabeller, pair_fields
from ponos.manifest import Manifest
from ponos.records import REACTIONS, LabelledPair, Reaction
from ponos.stats.scores import auc, f1
from ponos.support.arrays import Floats
from ponos.support.files import atomic_folder, check_vacant
from ponos.text.bag_model import BagModel
from ponos.text.features import softmax
from ponos.text.regression import Fit, fit_bag_model
from ponos.train.data import TrainingData

_NEGATIVE = Reaction.CONDEMNATION_COMMENT
# Keeps a calibration on a handful of rows near "change nothing".
_CALIBRATION_PULL = 2.0


def train_linear(data: TrainingData, output: Path, start: Path | None = None) -> Manifest:
    """`start` is a linear labeller to adapt."""
    check_vacant(output)
    pairs = data.pairs()
    data.register(output)
    prior = LinearLabeller(start) if start and data.is_new_to(start) else None
    reactions = reactions_in(pairs, prior.calibration.reactions if prior else ())
    fit = fit_linear(pairs, reactions, _widened(prior, reactions) if prior else None)
    calibration, validation = calibrate(
        [pairs[at] for at in fit.held_out], reactions, fit.held_out_scores
    )

    manifest = Manifest(
        kind="linear",
        settings=calibration.model_dump(mode="json"),
        validation=validation,
        **data.provenance.model_dump(),
    )
    if prior:
        manifest.training_data.append(f"started from {prior.name}")
    with atomic_folder(output) as draft:
        fit.model.save(draft)
        manifest.write(draft)
    return manifest


def fit_linear(
    pairs: Sequence[LabelledPair], reactions: Sequence[Reaction], start: BagModel | None = None
) -> Fit:
    fields = pair_fields([each.pair for each in pairs])
    return fit_bag_model(
        fields, targets_of(pairs, reactions), [each.thread for each in pairs], start
    )


def reactions_in(pairs: Sequence[LabelledPair], known: Sequence[Reaction] = ()) -> list[Reaction]:
    seen = {each.label.reaction for each in pairs}
    check_reactions(seen)
    return [reaction for reaction in REACTIONS if reaction in seen or reaction in known]


def check_reactions(seen: Collection[Reaction]) -> None:
    if _NEGATIVE not in seen or len(seen) < 2:
        raise InputError(
            f"training needs replies labelled {_NEGATIVE} and replies labelled otherwise; "
            f"these labels are {', '.join(sorted(seen)) or 'none'}"
        )


def targets_of(pairs: Sequence[LabelledPair], reactions: Sequence[Reaction]) -> Floats:
    shares = np.array([each.label.probabilities for each in pairs])
    kept: Floats = shares[:, [REACTIONS.index(reaction) for reaction in reactions]]
    kept /= kept.sum(axis=1, keepdims=True)
    return kept


def calibrate(
    held_out: Sequence[LabelledPair],
    reactions: list[Reaction],
    scores: Floats,
    meanings: Floats | None = None,
) -> tuple[Calibration, dict[str, float]]:
    """Scale a model's `scores` for `held_out`, and say how well the result does there.

    `scores` is [pair, reaction], or [model, pair, reaction] to weigh several models together.
    `meanings` [pair, label, reaction] is the chance that a reaction gets that label. The
    threshold calls as many replies negative as truly are, so that PONOS is not inflated.
    """
    targets, scores = targets_of(held_out, reactions), scores.reshape(-1, *scores.shape[-2:])
    models = len(scores)
    neutral = np.eye(models + len(reactions))[0]
    meant = np.eye(len(reactions)) if meanings is None else meanings

    def loss(values: Floats) -> float:
        mixed = np.tensordot(values[:models], scores, 1) + values[models:]
        covered = (meant * softmax(mixed)[:, None]).sum(axis=2)
        distance = float(np.square(values - neutral).sum())
        return float(-(targets * np.log(covered + 1e-12)).sum()) + _CALIBRATION_PULL * distance

    bounds = [(0, None)] * models + [(None, None)] * len(reactions)
    found = optimize.minimize(loss, neutral, bounds=bounds).x.round(4).tolist()
    calibration = Calibration(reactions=reactions, scales=found[:models], bias=found[models:])
    p_negative = calibration.probabilities(*scores)[:, REACTIONS.index(_NEGATIVE)]
    truth = np.array([each.label.reaction is _NEGATIVE for each in held_out])
    calibration.threshold = float(np.quantile(p_negative, 1 - truth.mean()).clip(0.2, 0.8).round(4))

    validation = {
        "threads": len({each.thread for each in held_out}),
        "pairs": len(truth),
        "f1_negative": f1(truth, p_negative >= calibration.threshold),
        "auc": auc(truth, p_negative),
    }
    return calibration, {
        name: round(value, 4) for name, value in validation.items() if not np.isnan(value)
    }


def _widened(prior: LinearLabeller, reactions: Sequence[Reaction]) -> BagModel:
    """The prior's weights, with zeros for the reactions that it never learnt."""
    model = prior.model
    weights, bias = np.zeros((len(reactions), len(model.idf))), np.zeros(len(reactions))
    rows = [reactions.index(reaction) for reaction in prior.calibration.reactions]
    weights[rows], bias[rows] = model.weights, model.bias
    return BagModel(model.idf, weights, bias)
