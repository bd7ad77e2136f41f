"""Trains a removal model that a community can publish."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ponos.manifest import Manifest
from ponos.share.decisions import Decisions
from ponos.share.features import LEAST_COMMENTS, Features
from ponos.share.learning import Loss, Weights, fit
from ponos.share.profile import profile_of
from ponos.share.removal import RemovalModel, chunks_of, open_encoder, require_both_kinds
from ponos.share.wire import PROFILE_FILE, encode_profile
from ponos.stats.calibration import platt_line
from ponos.stats.scores import auc, macro_f1
from ponos.support.files import atomic_folder, check_vacant

if TYPE_CHECKING:
    from ponos.predictors.adapted import Encoder

_LEAST_OF_EACH = 10
_MOST_CHECKED, _MOST_TRIED = 4000, 20_000


def train_removal(
    decisions: Decisions,
    output: Path,
    source: str,
    loss: Loss = "logistic",
    network: Path | None = None,
) -> Manifest:
    """With a `network`, a second model reads that too. It scores here, and is never published."""
    check_vacant(output)
    require_both_kinds(decisions, _LEAST_OF_EACH)
    encoder = open_encoder(network) if network else None
    model, validation = _fitted(decisions, loss, None)
    models = [model]
    if encoder:
        published = {f"published_{n}": validation[n] for n in ("auc", "macro_f1") if validation}
        model, validation = _fitted(decisions, loss, encoder)
        models, validation = [*models, model], validation | published
    manifest = Manifest(
        kind="removal",
        training_data=[source],
        labeller=f"the decisions in {source}",
        settings={"loss": loss, **model.settings},
        validation={name: round(value, 4) for name, value in validation.items()},
    )
    with atomic_folder(output) as draft:
        for each in models:
            each.save(draft)
        (draft / PROFILE_FILE).write_bytes(encode_profile(profile_of(decisions.texts)))
        manifest.write(draft)
    return manifest


def _fitted(
    decisions: Decisions, loss: Loss, encoder: "Encoder | None"
) -> tuple[RemovalModel, dict[str, float]]:
    """A first fit, without a fifth of the rows, gives the validation scores."""
    texts, removed = decisions.decided, decisions.removed
    checked = min(_MOST_CHECKED, len(texts) // 5)
    tried = slice(checked, checked + _MOST_TRIED)
    trial = fit(chunks_of(texts[tried], removed[tried], encoder), LEAST_COMMENTS, loss)
    margins, truth = trial.margins(Features.of(texts[:checked], encoder)), removed[:checked]
    weights = fit(chunks_of(texts, removed, encoder), LEAST_COMMENTS, loss)

    validation: dict[str, float] = {}
    if 0 < truth.sum() < checked:
        if loss == "svm":  # Its margins are not log-odds.
            slope, shift = platt_line(margins, truth)
            slope = max(0.1, slope)
            weights, margins = Weights.mixed([weights], [slope], shift), slope * margins + shift
        validation = {
            "comments": checked,
            "auc": auc(truth, margins),
            "macro_f1": macro_f1(truth, margins > 0),
            "majority_macro_f1": macro_f1(truth, np.full(checked, removed.mean() > 0.5)),
        }
    return RemovalModel([weights], encoder=encoder), validation
