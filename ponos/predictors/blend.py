"""`blend`: a calibrated, weighted sum of other methods. `auto` runs it where validation says so."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from pydantic import BaseModel, NonNegativeFloat

from ponos.predictors.explaining import predict_explained
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction, Predictor, WordEffect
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
        """A word's effect is the sum of its effects on the parts, by their weights."""
        if not comments:
            return []
        found = {method: predict_explained(part, comments) for method, part in self._parts.items()}
        return [
            replace(each, words=self._words({method: own[at] for method, own in found.items()}))
            for at, each in enumerate(self._mixed(found))
        ]

    def _words(self, found: Mapping[Method, Prediction]) -> tuple[WordEffect, ...]:
        effects: dict[str, float] = defaultdict(float)
        for method, prediction in found.items():
            weight = self.mix.weights[method]
            for each in prediction.words if weight else ():
                effects[each.word] += weight * each.effect
        return tuple(map(WordEffect, effects, effects.values()))

    def _mixed(self, found: Mapping[Method, Sequence[Prediction]]) -> list[Prediction]:
        values = {method: np.array([p.ponos for p in own]) for method, own in found.items()}
        notes = [
            tuple(dict.fromkeys(chain.from_iterable(each.notes for each in same_comment)))
            for same_comment in zip(*found.values(), strict=True)
        ]
        labeller = next(iter(found.values()))[0].labeller
        return self.mix.spread.predictions(self.mix.combine(values), self.name, labeller, notes)
