"""Trains a whole predictor: `direct`, a probe, and the blend of them that `auto` runs."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from ponos.errors import InputError
from ponos.manifest import Kind, Manifest
from ponos.model import Model
from ponos.model.parts import find_parts, own_parts
from ponos.predictors.blend import BlendSettings, Mix
from ponos.predictors.direct import comment_fields, negative_share
from ponos.predictors.network import NetworkPredictor
from ponos.predictors.probe import features_in
from ponos.predictors.reaction import NoReactionError
from ponos.predictors.spread_fit import Reception, fit_spread
from ponos.runtime import Method
from ponos.stats.fitting import positive_regression
from ponos.stats.folds import thread_folds
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.files import atomic_folder, check_vacant
from ponos.support.progress import progress
from ponos.support.resources import STARTER
from ponos.train.baseline import Baseline
from ponos.train.data import FOLDS, Observed, TrainingData, is_held_out
from ponos.train.probe import fit_probe

_log = logging.getLogger(__name__)

_NEURAL = {"network", "encoder"}
_LEAST_THREADS = 10
_MOST_ASKED = 3000  # Ample for three weights, and a language model may be slow.
_WORTHWHILE = 0.005  # One more method must cut the error by this share.


def train_blend(
    data: TrainingData, output: Path, model: Model | None = None, start: Path | None = None
) -> Manifest:
    """Write a bundle with `model`'s labellers and simulator, new predictors, and their blend.

    The weights are fitted on the threads that every network and simulator is kept from. A
    `model` with no network gets the starter's. `start` is a `direct` model to adapt.
    """
    check_vacant(output)
    observed = Observed.of(data)
    is_check = np.array([is_held_out(thread) for thread in observed.threads])
    if (checked := len(set(observed[is_check].threads))) < _LEAST_THREADS:
        raise InputError(
            f"a blend is weighed on one thread in {FOLDS}, and needs {_LEAST_THREADS} of those; "
            f"these labels give {checked}. `ponos train baseline` needs fewer"
        )
    data.register(output)
    kept = _kept_of(model)
    rows = np.flatnonzero(is_check)
    asks_llm = bool(model and "simulator" in kept and Method.REACTION in model.methods)
    if asks_llm:
        rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_ASKED])
    checks, baseline = observed[rows], Baseline(data, start)

    trial = baseline.fit(observed[~is_check]).model
    guesses = {Method.DIRECT: negative_share(trial.scores(comment_fields(checks.comments)))}
    if model and asks_llm and (reactions := _reactions(model, checks)) is not None:
        guesses[Method.REACTION] = reactions
    features = features_in(kept)
    assert features
    probe = fit_probe(observed, is_check, features)
    if "network" in kept:
        found = NetworkPredictor(kept["network"]).predict(checks.comments)
        guesses[Method.NETWORK] = np.array([each.ponos for each in found])
    guesses[Method.PROBE] = probe.held_out[rows]

    mixes, errors = fit_mixes(guesses, checks.reception, checks.threads)
    manifest = Manifest(
        kind="blend",
        settings=BlendSettings(mixes=mixes).model_dump(mode="json"),
        validation={
            "threads": len(set(checks.threads)),
            "comments": len(rows),
            "mse": mixes[0].mse,
            **errors,
        },
        **data.provenance.model_dump(),
    )
    with atomic_folder(output) as draft:
        for kind, folder in kept.items():
            shutil.copytree(folder, draft / kind)
        for kind in ("direct", "probe", "blend"):
            (draft / kind).mkdir()
        baseline.save(observed, draft / "direct")
        probe.save(data, draft / "probe")
        manifest.write(draft / "blend")
        Manifest(kind="bundle").write(draft)
    return manifest


def _kept_of(model: Model | None) -> dict[Kind, Path]:
    own = own_parts(model.folder) if model else {}
    reader = own if own.keys() & _NEURAL else find_parts(STARTER)
    kept = {kind: folder for kind, folder in reader.items() if kind in _NEURAL}
    return kept | {kind: folder for kind, folder in own.items() if kind in ("linear", "simulator")}


def fit_mixes(
    guesses: Mapping[Method, Floats], reception: Reception, threads: Sequence[str]
) -> tuple[list[Mix], dict[str, float]]:
    """The best mix, then the best with no language model; and each method's error alone."""
    candidates = [
        _fit_mix({method: guesses[method] for method in chosen}, reception, threads)
        for size in range(1, len(guesses) + 1)
        for chosen in combinations(guesses, size)
    ]
    candidates.sort(key=lambda mix: mix.mse * (1 + _WORTHWHILE) ** len(mix.weights))
    light = next(m for m in candidates if not any(e.needs_language_model for e in m.weights))
    errors = {f"{method}_mse": reception.mse(values) for method, values in guesses.items()}
    mixes = [candidates[0]] if candidates[0] is light else [candidates[0], light]
    return mixes, errors | {"constant_mse": reception.constant_mse}


def _fit_mix(guesses: Mapping[Method, Floats], reception: Reception, threads: Sequence[str]) -> Mix:
    inputs = np.column_stack(list(guesses.values()))
    if len(guesses) == 1:
        return Mix(weights=dict.fromkeys(guesses, 1.0), bias=0, mse=reception.mse(inputs[:, 0]))

    def fit(rows: np.ndarray | slice) -> tuple[Floats, float]:
        part = reception[rows]
        return positive_regression(inputs[rows], part.shares, part.weights)

    unseen = np.zeros(len(inputs))
    for train, test in thread_folds(threads, 5):
        weights, bias = fit(train)
        unseen[test] = (inputs[test] @ weights + bias).clip(0, 1)
    weights, bias = fit(slice(None))
    return Mix(
        weights=dict(zip(guesses, weights.round(4).tolist(), strict=True)),
        bias=round(bias, 4),
        mse=reception.mse(unseen),
        spread=fit_spread(unseen, reception),
    )


def _reactions(model: Model, checks: Observed) -> Floats | None:
    """None, with a notice, if this simulator cannot be weighed."""
    if model.simulator.settings.neighbours:
        _log.warning("The blend leaves out `reaction`: it would need the simulator's neighbours")
        return None
    predictor, values = model.predictor(Method.REACTION), []
    try:
        with progress("Asking the simulator", len(checks.comments)) as advance:
            for batch in batched(checks.comments, 32):
                values += [each.ponos for each in predictor.predict(batch)]
                advance(len(batch))
    except NoReactionError:
        _log.warning(
            "The blend leaves out `reaction`, and goes on with the other methods. The simulator "
            "does not name a reaction, as is usual after a short tuning. After a long one, check "
            "that its base is the one that was tuned, and that its prompts fit its context."
        )
        return None
    return np.array(values)
