"""Trains `direct`."""

from pathlib import Path

import numpy as np

from ponos.files import atomic_folder, check_vacant
from ponos.manifest import Manifest
from ponos.predictors.direct import DirectPredictor, DirectSettings, comment_fields, negative_share
from ponos.train.data import TrainingData
from ponos.train.regression import fit_bag_model
from ponos.train.spread import fit_spread, regression_scores

# The replies to one comment are not independent, so a hundred of them are not worth a hundred.
_MOST_REPLIES_COUNTED = 5


def train_baseline(data: TrainingData, output: Path, start: Path | None = None) -> Manifest:
    """Fit each comment's expected PONOS. `start` is a `direct` model to adapt."""
    check_vacant(output)
    prior = DirectPredictor(start) if start else None
    comments, threads, observed = [], [], []
    for example in data.examples():
        chances = [reply.label.p_negative() for reply in example.replies if reply.label]
        comments.append(example.comment)
        threads.append(example.thread)
        observed.append((sum(chances) / len(chances), len(chances)))
    data.register(output)

    shares, counts = np.array(observed).reshape(-1, 2).T
    targets = (
        np.stack([shares, 1 - shares], axis=1) * np.minimum(counts, _MOST_REPLIES_COUNTED)[:, None]
    )
    fit = fit_bag_model(comment_fields(comments), targets, threads, prior.model if prior else None)
    predicted, truth = negative_share(fit.held_out_scores), shares[fit.held_out]
    settings = DirectSettings(spread=fit_spread(predicted, truth, counts[fit.held_out]))

    manifest = Manifest(
        kind="direct",
        settings=settings.model_dump(),
        validation=regression_scores(predicted, truth),
        **data.provenance.model_dump(),
    )
    if prior:
        manifest.training_data.append(f"started from {prior.manifest.name}")
        manifest.communities = sorted({*manifest.communities, *prior.manifest.communities})
    with atomic_folder(output) as draft:
        fit.model.save(draft)
        manifest.write(draft)
    return manifest
