"""A removal model's folder: one set of weights, or several that vote."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from safetensors.numpy import load_file, save
from scipy.special import expit

from ponos.batch.inputs import COMMENT_COLUMNS
from ponos.errors import InputError
from ponos.manifest import Manifest
from ponos.share.decisions import Decisions
from ponos.share.features import Features
from ponos.share.learning import CHUNK, Weights
from ponos.support.arrays import Flags, Floats
from ponos.support.chunks import batched
from ponos.tables import BadRows, ReadOptions, read_every_row

if TYPE_CHECKING:
    from ponos.predictors.adapted import Encoder

WEIGHTS_FILE = "removal.safetensors"
# Under another name, so that a ponos which cannot run the network refuses the model.
NETWORK_WEIGHTS_FILE = "removal-with-network.safetensors"
NETWORK = "network"  # The subfolder that holds it, and the setting that names it.
SCORED_COLUMNS = COMMENT_COLUMNS[:2]
_BATCH = 2048


@dataclass(frozen=True)
class RemovalModel:
    """One that reads a network has its `encoder`, and is saved with its own copy of that."""

    members: Sequence[Weights]
    name: str = "removal"
    encoder: "Encoder | None" = None

    def margins(self, features: Features) -> Floats:
        """The members' median, which is above 0 when most of them would remove."""
        return np.asarray(np.median([each.margins(features) for each in self.members], axis=0))

    def probabilities(self, texts: Sequence[str]) -> Floats:
        margins = [
            self.margins(Features.of(batch, self.encoder)) for batch in batched(texts, _BATCH)
        ]
        return np.asarray(expit(np.concatenate([[], *margins])))

    def tensors(self) -> dict[str, np.ndarray]:
        tensors = {
            "weights": np.array([each.values for each in self.members], np.float16),
            "bias": np.array([each.bias for each in self.members], np.float16),
        }
        if self.encoder:
            tensors["reading"] = np.array([each.reading for each in self.members], np.float32)
        return tensors

    @property
    def settings(self) -> dict[str, str]:
        """What its manifest must say."""
        return {NETWORK: self.encoder.manifest.name} if self.encoder else {}

    def save(self, folder: Path) -> None:
        name = NETWORK_WEIGHTS_FILE if self.encoder else WEIGHTS_FILE
        (folder / name).write_bytes(save(self.tensors()))
        if self.encoder:
            network = self.encoder.network.folder
            shutil.copytree(network, folder / NETWORK, copy_function=shutil.copyfile)

    @classmethod
    def of_tensors(
        cls, tensors: dict[str, np.ndarray], name: str = "removal", encoder: "Encoder | None" = None
    ) -> Self:
        biases = tensors["bias"].tolist()
        readings = tensors.get("reading", [None] * len(biases))
        parts = zip(tensors["weights"].astype(np.float32), biases, readings, strict=True)
        return cls([Weights(*each) for each in parts], name, encoder)

    @classmethod
    def load(cls, folder: Path) -> Self:
        manifest = Manifest.read(folder, "removal")
        if NETWORK_WEIGHTS_FILE not in manifest.weights:
            return cls.of_tensors(load_file(manifest.file(folder, WEIGHTS_FILE)), manifest.name)
        tensors = load_file(manifest.file(folder, NETWORK_WEIGHTS_FILE))
        return cls.of_tensors(tensors, manifest.name, open_encoder(folder / NETWORK, manifest))


def open_encoder(network: Path, fitted: Manifest | None = None) -> "Encoder":
    """Another network's features mean other things, so a `fitted` model takes only its own."""
    from ponos.predictors.adapted import Encoder

    encoder = Encoder(network)
    if fitted and (wanted := fitted.settings.get(NETWORK)) != encoder.manifest.name:
        raise InputError(
            f"{fitted.name} was fitted to {wanted}; {network} is {encoder.manifest.name}"
        )
    return encoder


def chunks_of(
    texts: Sequence[str], removed: Flags, encoder: "Encoder | None" = None
) -> Iterator[tuple[Features, Flags]]:
    for rows in np.array_split(np.arange(len(texts)), -(-len(texts) // CHUNK)):
        yield Features.of([texts[at] for at in rows], encoder), removed[rows]


def require_both_kinds(decisions: Decisions, least: int) -> None:
    removed, kept = int(decisions.removed.sum()), int((~decisions.removed).sum())
    if min(removed, kept) < least:
        raise InputError(
            f"this needs at least {least} comments that were removed and {least} that were kept, "
            f"in the column `removed`; there are {removed} and {kept}"
        )


def score_table(
    model: RemovalModel,
    path: Path,
    options: ReadOptions | None = None,
    bad_rows: BadRows | None = None,
) -> Iterator[dict[str, Any]]:
    rows = (bad_rows or BadRows()).kept(read_every_row(path, SCORED_COLUMNS, options))
    for batch in batched(enumerate(rows, 1), _BATCH):
        chances = model.probabilities([row["text"] or "" for _, row in batch]).tolist()
        for (number, row), chance in zip(batch, chances, strict=True):
            yield {
                "id": row["id"] or str(number),
                "p_removed": None if row.faults else chance,
                "notes": row.faults[0].cause if row.faults else "",
            }
