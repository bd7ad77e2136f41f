"""`probe`: regression on what a network makes of a comment. It fits a community with no torch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from safetensors.numpy import load_file

from ponos.errors import InputError
from ponos.labellers.encoder import EncoderLabeller
from ponos.manifest import Kind, Manifest
from ponos.network.network import Network
from ponos.predictors.caveats import Caveats
from ponos.predictors.direct import COMMENT_CHARS
from ponos.predictors.explaining import explain
from ponos.predictors.network import caveats_of
from ponos.predictors.spread import Spread
from ponos.records import Comment, Pair, Prediction
from ponos.support.arrays import Floats

WEIGHTS_FILE = "probe.safetensors"
_CONTEXT_CHARS = 70  # About what an `encoder` reads.


class ProbeSettings(BaseModel):
    """`encoder` names the network whose features the weights fit."""

    encoder: str
    spread: Spread


@dataclass(frozen=True)
class Features:
    """Where a probe's inputs come from, and how much of a comment they hold."""

    name: str
    of: Callable[[Sequence[Comment]], Floats]
    caveats: Caveats


def features_in(parts: Mapping[Kind, Path]) -> Features | None:
    if "network" in parts:
        network = Network.open(parts["network"])
        return Features(network.manifest.name, network.features, caveats_of(network))
    if "encoder" not in parts:
        return None
    encoder = EncoderLabeller(parts["encoder"])
    return Features(
        encoder.name,
        lambda comments: encoder.features(list(map(_as_reply, comments))),
        Caveats((), COMMENT_CHARS, None, _cuts_context, lambda c: encoder.cuts([_as_reply(c)])[0]),
    )


class ProbePredictor:
    name = "probe"

    def __init__(self, folder: Path, features: Features) -> None:
        self._manifest, self._features = Manifest.read(folder, "probe"), features
        self._settings = self._manifest.parse_settings(ProbeSettings)
        if self._settings.encoder != features.name:
            raise InputError(
                f"{folder} was fitted to {self._settings.encoder}, not {features.name}"
            )
        tensors = load_file(self._manifest.file(folder, WEIGHTS_FILE))
        self._weights, self._bias = tensors["weights"], tensors["bias"]
        own = Caveats.load(folder, self._manifest)
        self._caveats = replace(
            features.caveats, communities=own.communities, vocabulary=own.vocabulary
        )

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        values, notes = self._values(comments), self._caveats.of(comments)
        return self._settings.spread.predictions(values, self.name, self._manifest.labeller, notes)

    def predict_explained(self, comments: Sequence[Comment]) -> list[Prediction]:
        return explain(comments, self.predict(comments), self._values)

    def _values(self, comments: Sequence[Comment]) -> Floats:
        return probe_values(self._features.of(comments), self._weights, self._bias)


def probe_values(features: Floats, weights: Floats, bias: Floats) -> Floats:
    # Not a matrix product, whose rounding would depend on the size of the batch.
    values: Floats = np.clip((features.astype(float) * weights).sum(axis=1) + bias, 0, 1)
    return values


def _as_reply(comment: Comment) -> Pair:
    """An `encoder` reads only replies. One that disputes or scolds tends to be answered in kind."""
    answered = Comment(comment.parent or comment.title or comment.post)
    return Pair(answered, comment.text[:COMMENT_CHARS])


def _cuts_context(comment: Comment) -> bool:
    given = [each for each in (comment.parent, comment.title, comment.post) if each]
    return len(given) > 1 or any(len(each) > _CONTEXT_CHARS for each in given)
