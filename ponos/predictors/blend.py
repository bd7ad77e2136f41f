"""`blend`: a calibrated, weighted sum of other methods. `auto` runs it where validation says so."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from pydantic import BaseModel, NonNegativeFloat

from ponos.predictors.explaining import explain
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction, Predictor
from ponos.runtime import Method
from ponos.support.arrays import Floats

_SUREST = 0.01


class Mix(BaseModel):
    """PONOS = Σ weightₘ · PONOSₘ + bias. `mse` is cross-validated, on held-out threads."""

    weights: dict[Method, NonNegativeFloat]
    bias: float
    mse: float
    spread: Spread = Spread()

    def combine(self, values: Mapping[Method, Floats]) -> Floats:
        total = sum(weight * values[method] for method, weight in self.weights.items())
        mixed: Floats = np.clip(np.asarray(total) + self.bias, _SUREST, 1 - _SUREST)
        return mixed


class BlendSettings(BaseModel):
    """The best first. Each of the later ones needs fewer methods."""

    mixes: list[Mix]


class BlendPredictor:
    name = "blend"

    def __init__(self, mix: Mix, parts: Mapping[Method, Predictor]) -> None:
        self.mix, self._parts = mix, parts

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        return self._mixed({method: part.predict(comments) for method, part in self._parts.items()})

    def predict_explained(self, comments: Sequence[Comment]) -> list[Prediction]:
        """With a language model in the mix there are no words: each would cost another request."""
        found = self.predict(comments)
        if any(method.needs_language_model for method in self._parts):
            return found
        return explain(
            comments, found, lambda some: np.array([p.ponos for p in self.predict(some)])
        )

    def _mixed(self, found: Mapping[Method, Sequence[Prediction]]) -> list[Prediction]:
        values = {method: np.array([p.ponos for p in own]) for method, own in found.items()}
        notes = [
            tuple(dict.fromkeys(chain.from_iterable(each.notes for each in same_comment)))
            for same_comment in zip(*found.values(), strict=True)
        ]
        labeller = next(iter(found.values()))[0].labeller
        return self.mix.spread.predictions(self.mix.combine(values), self.name, labeller, notes)
