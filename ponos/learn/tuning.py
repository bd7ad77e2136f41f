"""Trains the starter's network further, on a community's replies. It needs the `train` extra."""

import json
import logging
import shutil
from dataclasses import astuple
from pathlib import Path

from ponos.corpus.erase import record_training
from ponos.corpus.store import Corpus
from ponos.learn.evidence import Evidence
from ponos.learn.folder import Folder
from ponos.manifest import Manifest, short_hash
from ponos.train.data import FOLDS, TrainingData, is_held_out
from ponos.train.network.recipe import NetworkRecipe
from ponos.train.network.trainer import train_network

_log = logging.getLogger(__name__)


def tuned_network(start: Path, folder: Folder, evidence: Evidence) -> Path | None:
    """A stopped run goes on from its checkpoint, unless the data has changed since."""
    if not any(map(is_held_out, evidence.train.threads)):
        _log.warning("Not tuning: too few threads to keep one in %d for calibration.", FOLDS)
        return None
    recipe = NetworkRecipe.load("tune")
    inputs = [
        [Manifest.read(start).name, recipe.model_dump_json(), evidence.labeller],
        list(map(astuple, evidence.train.comments)),
        evidence.train.reception.expected.tolist(),
    ]
    output = folder.drafts / f"network-{short_hash(json.dumps(inputs))}"
    for stale in folder.drafts.glob("network-*"):
        if stale.stem != output.name:
            shutil.rmtree(stale)
    if not output.exists():
        _log.info("Tuning the network")
        train_network(
            TrainingData(folder.corpus, split=evidence.split, labeller=evidence.labeller),
            recipe,
            output,
            start,
        )
    with Corpus(folder.corpus, "write") as corpus:
        record_training(corpus, output, ())  # `forget` should name the folder, and not a draft.
    return output
