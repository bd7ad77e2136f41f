"""A linear model over hashed features: the weights behind `linear` and `direct`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from safetensors.numpy import load_file, save

from ponos.errors import InputError
from ponos.support.arrays import Floats
from ponos.text.features import BUCKETS, Bag

FILE_NAME = "ngrams.safetensors"


@dataclass(frozen=True)
class Fields:
    """The features of `count` rows: bags of n-grams, each with its weight, and plain flags."""

    count: int
    texts: Sequence[tuple[Bag, float]]
    flags: Sequence[Bag]

    def weighted(self, idf: Floats) -> Bag:
        return Bag.join([*(bag.tf_idf(idf, weight) for bag, weight in self.texts), *self.flags])


@dataclass(frozen=True)
class BagModel:
    """Shapes: `idf` [BUCKETS], `weights` [outputs, BUCKETS], `bias` [outputs]."""

    idf: Floats
    weights: Floats
    bias: Floats

    def scores(self, fields: Fields) -> Floats:
        return fields.weighted(self.idf).dot(self.weights, fields.count) + self.bias

    def save(self, folder: Path) -> None:
        tensors = {
            name: np.ascontiguousarray(each, np.float16) for name, each in vars(self).items()
        }
        (folder / FILE_NAME).write_bytes(save(tensors))  # `save_file` would make it owner-only.

    @classmethod
    def load(cls, path: Path, outputs: int) -> Self:
        tensors = load_file(path)
        shapes = {name: tensor.shape for name, tensor in tensors.items()}
        expected = {"idf": (BUCKETS,), "weights": (outputs, BUCKETS), "bias": (outputs,)}
        if shapes != expected:
            raise InputError(f"{path}: holds {shapes}, where {expected} is expected")
        return cls(**{name: tensor.astype(np.float32) for name, tensor in tensors.items()})
