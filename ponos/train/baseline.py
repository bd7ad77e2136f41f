"""Trains `direct`."""

from pathlib import Path
from statistics import fmean

import numpy as np

from ponos.files import atomic_folder, check_vacant
from ponos.manifest import Manifest
from ponos.predictors.direct import DirectPredictor, DirectSettings, comment_fields, negative_share
from ponos.train.data import TrainingData
from ponos.train.regression import fit_bag_model
from ponos.train.spread import count_negative, fit_spread, regression_scores

# The replies to one comment are not independent, so a hundred of them are not worth a hundred.
_MOST_REPLIES_COUNTED = 5


def train_baseline(data: TrainingData, output: Path, start: Path | None = None) -> Manifest:
    """Fit each comment's expected PONOS. `start` is a `direct` model to adapt."""
    check_vacant(output)
    comments, threads, observed = [], [], []
    for example in data.examples():
        labels = [reply.label for reply in example.replies if reply.label]
        comments.append(example.comment)
        threads.append(example.thread)
        observed.append(
            (fmean(label.p_negative() for label in labels), count_negative(labels), len(labels))
        )
    data.register(output)
    prior = DirectPredictor(start) if start and data.is_new_to(start) else None

    shares, negatives, counts = np.array(observed).reshape(-1, 3).T
    targets = (
        np.stack([shares, 1 - shares], axis=1) * np.minimum(counts, _MOST_REPLIES_COUNTED)[:, None]
    )
    fit = fit_bag_model(comment_fields(comments), targets, threads, prior.model if prior else None)
    predicted = negative_share(fit.held_out_scores)
    checks = predicted, negatives[fit.held_out], counts[fit.held_out]
    settings = DirectSettings(spread=fit_spread(*checks))

    manifest = Manifest(
        kind="direct",
        settings=settings.model_dump(),
        validation=regression_scores(*checks),
        **data.provenance.model_dump(),
    )
    if prior:
        manifest.training_data.append(f"started from {prior.manifest.name}")
        manifest.communities = sorted({*manifest.communities, *prior.manifest.communities})
    with atomic_folder(output) as draft:
        fit.model.save(draft)
        manifest.write(draft)
    return manifest
