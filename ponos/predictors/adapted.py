"""`adapted`: the network's score, with a correction learnt from one community's replies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field
from safetensors.numpy import load_file, save

from ponos.errors import InputError
from ponos.manifest import Manifest
from ponos.network.network import Network
from ponos.predictors.caveats import Caveats
from ponos.predictors.direct import comment_words
from ponos.predictors.explaining import explain
from ponos.predictors.network import ReceptionSettings, caveats_of
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction
from ponos.support.arrays import Floats, logistic
from ponos.text.cleaning import community_name
from ponos.text.features import Bag, ngrams, openings

WEIGHTS_FILE = "correction.safetensors"
_SUREST = 1e-6


@dataclass(frozen=True)
class Encoded:
    """What a network makes of n comments: its PONOS as log-odds [n], and features [n, width]."""

    margins: Floats
    features: Floats

    def __getitem__(self, rows: np.ndarray) -> "Encoded":
        return Encoded(self.margins[rows], self.features[rows])

    @property
    def ponos(self) -> Floats:
        return logistic(self.margins)


class Encoder:
    """Gives a comment's score and its features, from one pass of the network in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.network = Network.open(folder)
        self.manifest = self.network.manifest
        self._scale = self.manifest.parse_settings(ReceptionSettings).reception

    def encode(self, comments: Sequence[Comment]) -> Encoded:
        scores, features, _ = self.network.read(comments)
        ponos = self._scale.ponos(scores).clip(_SUREST, 1 - _SUREST)
        return Encoded(np.log(ponos / (1 - ponos)), features)


@dataclass(frozen=True)
class Correction:
    """log-odds = level + scale · the network's + features · its features + words · the n-grams.

    Shapes: `level` and `scale` [1], `features` [width], `words` and `idf` [BUCKETS].
    """

    level: Floats
    scale: Floats
    features: Floats
    words: Floats
    idf: Floats

    def ponos(self, comments: Sequence[Comment], encoded: Encoded) -> Floats:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        read = (encoded.features.astype(float) * self.features).sum(axis=1)
        said = word_bag(comments).tf_idf(self.idf).dot(self.words[None], len(comments))[:, 0]
        return logistic(self.level + self.scale * encoded.margins + read + said)

    def save(self, folder: Path) -> None:
        (folder / WEIGHTS_FILE).write_bytes(save(vars(self)))


class AdaptedSettings(BaseModel):
    """`network` names the one that it corrects. `audiences` are the communities that it learnt
    from, the largest first; an export that names none gives the empty name."""

    network: str
    audiences: list[str] = Field(min_length=1)
    spread: Spread


class AdaptedPredictor:
    name = "adapted"

    def __init__(self, folder: Path, network: Path) -> None:
        self.manifest, self.encoder = Manifest.read(folder, "adapted"), Encoder(network)
        self._settings = self.manifest.parse_settings(AdaptedSettings)
        if self._settings.network != self.encoder.manifest.name:
            raise InputError(
                f"{folder} was fitted to {self._settings.network}, not {self.encoder.manifest.name}"
            )
        self.correction = Correction(**load_file(self.manifest.file(folder, WEIGHTS_FILE)))
        own = Caveats.load(folder, self.manifest)
        self._caveats = replace(
            caveats_of(self.encoder.network),
            communities=own.communities,
            vocabulary=own.vocabulary,
            described=None,
            # Unnamed, since a server's key may not be allowed to know that community.
            instead=", so this is the score for its largest; `--method network` hears others",
        )

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        # The one community of an export that names none may be called anything.
        named = comments if self.manifest.communities else [_unnamed(c) for c in comments]
        values, notes = self._values(comments), self._caveats.of(named)
        return self._settings.spread.predictions(values, self.name, self.manifest.labeller, notes)

    def predict_explained(self, comments: Sequence[Comment]) -> list[Prediction]:
        return explain(comments, self.predict(comments), self._values)

    def at_home(self, comment: Comment) -> Comment:
        """The correction holds only before an audience that it was fitted on."""
        name, audiences = community_name(comment.community), self._settings.audiences
        return replace(comment, community=name if name in audiences else audiences[0], about="")

    def _values(self, comments: Sequence[Comment]) -> Floats:
        encoded = self.encoder.encode(list(map(self.at_home, comments)))
        return self.correction.ponos(comments, encoded)


def word_bag(comments: Sequence[Comment]) -> Bag:
    words = comment_words(comments)
    return Bag.join([ngrams(words, "comment"), openings(words, "opening")])


def _unnamed(comment: Comment) -> Comment:
    return replace(comment, community="")
