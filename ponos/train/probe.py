"""Fits `probe`: ridge regression on a network's features. It needs no torch."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import save

from ponos.manifest import Manifest
from ponos.predictors.probe import WEIGHTS_FILE, Features, ProbeSettings, probe_values
from ponos.predictors.spread_fit import fit_spread, regression_scores
from ponos.stats.fitting import ridge_regression
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.train.data import Observed, TrainingData

_PENALTIES = (300, 1000, 3000, 10_000, 30_000)


@dataclass(frozen=True)
class Probe:
    """`held_out` has a value for each comment, from weights that never saw the checked ones."""

    weights: Floats
    bias: Floats
    held_out: Floats
    settings: ProbeSettings
    validation: dict[str, float]

    def save(self, data: TrainingData, folder: Path) -> None:
        (folder / WEIGHTS_FILE).write_bytes(save({"weights": self.weights, "bias": self.bias}))
        data.vocabulary.save(folder)
        Manifest(
            kind="probe",
            settings=self.settings.model_dump(),
            validation=self.validation,
            **data.provenance.model_dump(),
        ).write(folder)


def fit_probe(observed: Observed, is_check: NDArray[np.bool_], source: Features) -> Probe:
    """Only the checked threads can choose the penalty: the network may have learnt the others."""
    blocks = []
    with progress("Encoding comments", len(observed.comments)) as advance:
        for batch in batched(observed.comments, 256):
            blocks.append(source.of(batch))
            advance(len(batch))
    features, reception = np.concatenate(blocks), observed.reception
    scale = features.std(axis=0) + 1e-6

    def fit(rows: NDArray[np.bool_], penalty: float) -> tuple[Floats, Floats]:
        part = reception[rows]
        slopes, bias = ridge_regression(
            features[rows] / scale, part.expected, part.weights, penalty
        )
        return slopes / scale, np.array([bias])

    trials = {each: probe_values(features, *fit(~is_check, each)) for each in _PENALTIES}
    checked = reception[is_check]
    penalty = min(trials, key=lambda each: checked.mse(trials[each][is_check]))
    guesses = trials[penalty][is_check]
    return Probe(
        *fit(np.ones_like(is_check), penalty),
        trials[penalty],
        ProbeSettings(encoder=source.name, spread=fit_spread(guesses, checked)),
        regression_scores(guesses, checked),
    )
