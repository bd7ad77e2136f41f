"""What a model has learnt from, so that it is not evaluated on the same."""

import logging
from pathlib import Path

from ponos.corpus.splits import CORPUS_SPLIT, parse_split
from ponos.manifest import Manifest
from ponos.model import Model
from ponos.model.parts import find_model

_log = logging.getLogger(__name__)


def warn_if_learnt(model: Model, table: Path) -> None:
    """Manifests keep only a table's name, so this may be another of that name."""
    if any(table.name in manifest.training_data for manifest in _manifests(model)):
        _log.warning(
            "The model learnt from a %s: if it is this one, the figures flatter", table.name
        )


def training_split(model: Model) -> str:
    """The split that the model was trained with, so that its train part is never evaluated on."""
    splits = {manifest.corpus_split for manifest in _manifests(model) if manifest.corpus_split}
    return max(splits, key=lambda split: parse_split(split)["train"].stop, default=CORPUS_SPLIT)


def _manifests(model: Model) -> list[Manifest]:
    own_labeller = find_model(model.runtime.labeller or "few_shot")
    return [Manifest.read(path) for path in (*model.parts.values(), own_labeller) if path.is_dir()]
