"""Trains `direct`."""

from pathlib import Path

import numpy as np

from ponos.datasets.texts import key_of
from ponos.manifest import Manifest
from ponos.predictors.direct import DirectPredictor, DirectSettings, comment_fields, negative_share
from ponos.predictors.spread_fit import fit_spread, regression_scores
from ponos.support.files import atomic_folder, check_vacant
from ponos.text.bag_model import BagModel
from ponos.text.regression import Fit, fit_bag_model
from ponos.train.data import Observed, TrainingData, is_held_out
from ponos.train.teachers import ratings_of

_RATING_WEIGHT = 2.0  # In replies: a rating is much less noisy than one.


def train_baseline(data: TrainingData, output: Path, start: Path | None = None) -> Manifest:
    """Fit each comment's expected PONOS. `start` is a `direct` model to adapt."""
    check_vacant(output)
    observed = Observed.of(data)
    data.register(output)
    with atomic_folder(output) as draft:
        return Baseline(data, start).save(observed, draft)


class Baseline:
    """Make it once `data` has been read. `weights` replace those of the model at `start`."""

    def __init__(
        self, data: TrainingData, start: Path | None, weights: BagModel | None = None
    ) -> None:
        self._data = data
        self._rated = [each for each in ratings_of(data) if not is_held_out(each.thread)]
        self._prior = DirectPredictor(start) if start and data.is_new_to(start) else None
        self._weights = weights or (self._prior.model if self._prior else None)

    def fit(self, observed: Observed) -> Fit:
        """It learns from the data's ratings too, and is checked on real replies alone."""
        reception, real = observed.reception, len(observed.comments)
        expected = np.append(reception.expected, [each.ponos for each in self._rated])
        weights = np.append(reception.weights, np.full(len(self._rated), _RATING_WEIGHT))
        fit = fit_bag_model(
            comment_fields([*observed.comments, *(each.comment for each in self._rated)]),
            np.column_stack([expected, 1 - expected]) * weights[:, None],
            [*observed.threads, *self._threads_beside(observed)],
            self._weights,
        )
        is_real = fit.held_out < real
        return Fit(fit.model, fit.held_out[is_real], fit.held_out_scores[is_real])

    def _threads_beside(self, observed: Observed) -> list[str]:
        """A rating goes with its comment's replies, or it would give a held-out one away."""
        texts = (key_of(each.text) for each in observed.comments)
        known = dict(zip(texts, observed.threads, strict=True)) if self._rated else {}
        return [known.get(key_of(each.comment.text), each.thread) for each in self._rated]

    def save(self, observed: Observed, folder: Path) -> Manifest:
        fit, words = self.fit(observed), self._data.vocabulary
        checks = negative_share(fit.held_out_scores), observed.reception[fit.held_out]
        threads = len({observed.threads[at] for at in fit.held_out})
        manifest = Manifest(
            kind="direct",
            settings=DirectSettings(spread=fit_spread(*checks)).model_dump(),
            validation={"threads": threads, **regression_scores(*checks)},
            **self._data.provenance.model_dump(),
        )
        if prior := self._prior:
            manifest.training_data.append(f"started from {prior.manifest.name}")
            manifest.communities = sorted({*manifest.communities, *prior.manifest.communities})
            words |= prior.caveats.vocabulary or words
        fit.model.save(folder)
        words.save(folder)
        manifest.write(folder)
        return manifest
