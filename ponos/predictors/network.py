"""`network`: the network's head for reception, calibrated on real replies."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from ponos.network.layout import Layout, Role
from ponos.network.network import Network
from ponos.predictors.caveats import Caveats
from ponos.predictors.explaining import explain
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction
from ponos.support.arrays import Floats, logistic


class Scale(BaseModel):
    """PONOS = logistic(Σ weights · the head's outputs + bias)."""

    weights: tuple[float, float]
    bias: float
    spread: Spread = Spread()

    def ponos(self, scores: Floats) -> Floats:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        margins = (scores.astype(float) * self.weights).sum(axis=1) + self.bias
        return logistic(margins)


class ReceptionSettings(BaseModel):
    reception: Scale


class NetworkPredictor:
    name = "network"

    def __init__(self, folder: Path) -> None:
        self._network = network = Network.open(folder)
        self._scale = network.manifest.parse_settings(ReceptionSettings).reception
        self._caveats = caveats_of(network)

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        reading = self._network.read(comments)
        values = self._scale.ponos(reading.receptions)
        notes = _noting_cuts(self._caveats, reading.layout).of(comments)
        return self._scale.spread.predictions(
            values, self.name, self._network.manifest.labeller, notes
        )

    def predict_explained(self, comments: Sequence[Comment]) -> list[Prediction]:
        return explain(comments, self.predict(comments), self._values)

    def _values(self, comments: Sequence[Comment]) -> Floats:
        return self._scale.ponos(self._network.receptions(comments))


def caveats_of(network: Network) -> Caveats:
    plain = Caveats.load(network.folder, network.manifest, described=network.lines.keys())
    return _noting_cuts(plain, network.layout)


def _noting_cuts(caveats: Caveats, layout: Layout) -> Caveats:
    def cuts_context(comment: Comment) -> bool:
        context = {
            Role.TOPIC: f"{comment.title} {comment.post}",
            Role.PARENT: comment.parent,
            Role.AUDIENCE: f"{comment.community}: {comment.about}",
        }
        return any(layout.cuts(role, text) for role, text in context.items() if text.strip(" :"))

    def cuts_middle(comment: Comment) -> bool:
        return layout.cuts(Role.COMMENT, comment.text)

    return replace(caveats, cuts_context=cuts_context, cuts_middle=cuts_middle)
