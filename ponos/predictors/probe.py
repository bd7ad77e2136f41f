"""`probe`: regression on what the encoder labeller makes of a comment, as a reply to its parent.

A comment that itself disputes or scolds tends to be answered in kind, and the encoder sees that.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from safetensors.numpy import load_file

from ponos.errors import InputError
from ponos.labellers.encoder import EncoderLabeller
from ponos.manifest import Manifest
from ponos.predictors.caveats import Caveats
from ponos.predictors.direct import COMMENT_CHARS
from ponos.predictors.spread import Spread
from ponos.records import Comment, Pair, Prediction
from ponos.support.arrays import Floats

WEIGHTS_FILE = "probe.safetensors"
_CONTEXT_CHARS = 70  # About what the encoder reads.
CUT = "the encoder read only the comment's opening and its end"


class ProbeSettings(BaseModel):
    """`encoder` names the labeller whose features the weights fit."""

    encoder: str
    spread: Spread


def as_replies(comments: Sequence[Comment]) -> list[Pair]:
    return [
        Pair(Comment(each.parent or each.title or each.post), each.text[:COMMENT_CHARS])
        for each in comments
    ]


class ProbePredictor:
    name = "probe"

    def __init__(self, folder: Path, encoder: EncoderLabeller) -> None:
        self._manifest, self._encoder = Manifest.read(folder, "probe"), encoder
        self._settings = self._manifest.parse_settings(ProbeSettings)
        if self._settings.encoder != encoder.name:
            raise InputError(f"{folder} was fitted to {self._settings.encoder}, not {encoder.name}")
        tensors = load_file(self._manifest.file(folder, WEIGHTS_FILE))
        self._weights, self._bias = tensors["weights"], tensors["bias"]
        self._caveats = Caveats.load(folder, self._manifest, COMMENT_CHARS, _cuts_context)

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        pairs = as_replies(comments)
        values = probe_values(self._encoder.features(pairs), self._weights, self._bias)
        notes = [
            (*own, CUT) if is_cut else own
            for own, is_cut in zip(
                self._caveats.of(comments), self._encoder.cuts(pairs), strict=True
            )
        ]
        return self._settings.spread.predictions(values, self.name, self._manifest.labeller, notes)


def _cuts_context(comment: Comment) -> bool:
    given = [each for each in (comment.parent, comment.title, comment.post) if each]
    return len(given) > 1 or len(given[0]) > _CONTEXT_CHARS


def probe_values(features: Floats, weights: Floats, bias: Floats) -> Floats:
    # Not a matrix product, whose rounding would depend on the size of the batch.
    values: Floats = np.clip((features.astype(float) * weights).sum(axis=1) + bias, 0, 1)
    return values
