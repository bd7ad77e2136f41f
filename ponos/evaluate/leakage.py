"""What a model has learnt from, so that it is not evaluated on the same."""

from pathlib import Path

from ponos.corpus.splits import CORPUS_SPLIT, parse_split
from ponos.manifest import Manifest
from ponos.model import Model
from ponos.model.parts import find_model


def has_learnt_from(model: Model, table: Path) -> bool:
    """Manifests keep only a table's name, so this may be another of that name."""
    return any(table.name in manifest.training_data for manifest in _manifests(model))


def training_split(model: Model) -> str:
    """The split that the model was trained with, so that its train part is never evaluated on."""
    splits = {manifest.corpus_split for manifest in _manifests(model) if manifest.corpus_split}
    return max(splits, key=lambda split: parse_split(split)["train"].stop, default=CORPUS_SPLIT)


def _manifests(model: Model) -> list[Manifest]:
    own_labeller = find_model(model.runtime.labeller or "few_shot")
    return [Manifest.read(path) for path in (*model.parts.values(), own_labeller) if path.is_dir()]
