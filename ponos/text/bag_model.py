"""A linear model over hashed features: the weights behind `linear` and `direct`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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

    def log_odds(self, fields: Fields) -> Floats:
        """Of two `scores`, the first less the second, for under half of their work."""
        count, weights = fields.count, self._contrast
        total = np.full(count, float(self.bias[0]) - float(self.bias[1]))
        for bag, weight in fields.texts:
            rare = bag.scaled(self.idf.take(bag.columns))
            total += weight * rare.sums(weights, count) / rare.norms()
        for bag in fields.flags:
            total += bag.sums(weights, count)
        return total

    @cached_property
    def _contrast(self) -> Floats:
        first, second = self.weights
        return np.asarray(first - second)

    def save(self, folder: Path) -> None:
        arrays = {"idf": self.idf, "weights": self.weights, "bias": self.bias}
        tensors = {name: np.ascontiguousarray(each, np.float16) for name, each in arrays.items()}
        (folder / FILE_NAME).write_bytes(save(tensors))  # `save_file` would make it owner-only.

    @classmethod
    def load(cls, path: Path, outputs: int) -> Self:
        tensors = load_file(path)
        shapes = {name: tensor.shape for name, tensor in tensors.items()}
        expected = {"idf": (BUCKETS,), "weights": (outputs, BUCKETS), "bias": (outputs,)}
        if shapes != expected:
            raise InputError(f"{path}: holds {shapes}, where {expected} is expected")
        return cls(**{name: tensor.astype(np.float32) for name, tensor in tensors.items()})
