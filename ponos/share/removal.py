"""A removal model's folder: one set of weights, or several that vote."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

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

WEIGHTS_FILE = "removal.safetensors"
SCORED_COLUMNS = COMMENT_COLUMNS[:2]
_BATCH = 2048


@dataclass(frozen=True)
class RemovalModel:
    members: Sequence[Weights]
    name: str = "removal"

    def margins(self, features: Features) -> Floats:
        """The members' median, which is above 0 when most of them would remove."""
        return np.asarray(np.median([each.margins(features) for each in self.members], axis=0))

    def probabilities(self, texts: Sequence[str]) -> Floats:
        margins = [self.margins(Features.of(batch)) for batch in batched(texts, _BATCH)]
        return np.asarray(expit(np.concatenate([[], *margins])))

    def tensors(self) -> dict[str, np.ndarray]:
        return {
            "weights": np.array([each.values for each in self.members], np.float16),
            "bias": np.array([each.bias for each in self.members], np.float16),
        }

    def save(self, folder: Path) -> None:
        (folder / WEIGHTS_FILE).write_bytes(save(self.tensors()))

    @classmethod
    def of_tensors(cls, tensors: dict[str, np.ndarray], name: str = "removal") -> Self:
        both = zip(tensors["weights"].astype(np.float32), tensors["bias"].tolist(), strict=True)
        return cls([Weights(*each) for each in both], name)

    @classmethod
    def load(cls, folder: Path) -> Self:
        manifest = Manifest.read(folder, "removal")
        return cls.of_tensors(load_file(manifest.file(folder, WEIGHTS_FILE)), manifest.name)


def chunks_of(texts: Sequence[str], removed: Flags) -> Iterator[tuple[Features, Flags]]:
    for rows in np.array_split(np.arange(len(texts)), -(-len(texts) // CHUNK)):
        yield Features.of([texts[at] for at in rows]), removed[rows]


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
