"""Logistic regression on the words of a reply and its comment: the labeller for huge corpora."""

from collections.abc import Sequence
from pathlib import Path

from ponos.labellers.calibration import Calibration
from ponos.manifest import Manifest
from ponos.records import Label, Pair
from ponos.text import bag_model
from ponos.text.bag_model import BagModel, Fields
from ponos.text.features import ngrams, openings, sizes
from ponos.text.tokens import Tokens

# A reply takes its stand early, and the cut bounds the cost of a very long one.
_REPLY_CHARS = 600
_COMMENT_CHARS = 300


def pair_fields(pairs: Sequence[Pair]) -> Fields:
    replies = Tokens.of([pair.reply[:_REPLY_CHARS] for pair in pairs])
    comments = Tokens.of([pair.comment.text[:_COMMENT_CHARS] for pair in pairs])
    return Fields(
        len(pairs),
        texts=[
            (ngrams(replies, "reply"), 1.0),
            (openings(replies, "opening"), 0.4),
            (ngrams(comments, "comment"), 0.6),
        ],
        flags=[
            sizes(replies, "reply size").scaled(0.2),
            sizes(comments, "comment size").scaled(0.2),
        ],
    )


class LinearLabeller:
    def __init__(self, folder: Path) -> None:
        manifest = Manifest.read(folder, "linear")
        self.name = manifest.name
        self.calibration = manifest.parse_settings(Calibration)
        weights = manifest.file(folder, bag_model.FILE_NAME)
        self.model = BagModel.load(weights, len(self.calibration.reactions))

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        return self.calibration.labels(self.model.scores(pair_fields(pairs))) if pairs else []
