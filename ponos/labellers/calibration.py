"""Turns a trained labeller's raw scores into calibrated probabilities and a verdict."""

import numpy as np
from pydantic import BaseModel

from ponos.records import REACTIONS, Label, Reaction
from ponos.support.arrays import Floats
from ponos.text.features import softmax

_NEGATIVE = REACTIONS.index(Reaction.CONDEMNATION_COMMENT)


class Calibration(BaseModel):
    """p = softmax(Σₘ scalesₘ · scoresₘ + bias), over the `reactions` seen in training.

    A reply is negative from `threshold` up, and otherwise takes the likeliest other reaction.
    """

    reactions: list[Reaction]
    scales: list[float]
    bias: list[float]
    threshold: float = 0.5

    def probabilities(self, *scores: Floats) -> Floats:
        """Each model's scores [n, len(reactions)] to probabilities [n, len(REACTIONS)]."""
        mixed = sum(scale * each for scale, each in zip(self.scales, scores, strict=True))
        full = np.zeros((len(scores[0]), len(REACTIONS)))
        full[:, [REACTIONS.index(each) for each in self.reactions]] = softmax(
            mixed + np.array(self.bias)
        )
        return full

    def labels(self, *scores: Floats) -> list[Label | None]:
        probabilities = self.probabilities(*scores)
        ranked = probabilities.copy()
        ranked[:, _NEGATIVE] = np.where(probabilities[:, _NEGATIVE] >= self.threshold, 2, -1)
        verdicts = zip(ranked.argmax(axis=1).tolist(), probabilities.tolist(), strict=True)
        return [Label(REACTIONS[index], tuple(row)) for index, row in verdicts]
