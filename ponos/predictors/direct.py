"""`direct`: regression on the words of a comment and its context. Needs only numpy."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from ponos.manifest import Manifest
from ponos.predictors.caveats import Caveats
from ponos.predictors.explaining import explain
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction
from ponos.support.arrays import Floats, logistic
from ponos.support.chunks import batched
from ponos.text import bag_model
from ponos.text.attribution import strongest_words
from ponos.text.bag_model import BagModel, Fields
from ponos.text.cleaning import community_name
from ponos.text.features import categories, ngrams, openings, sizes, softmax
from ponos.text.tokens import Tokens

COMMENT_CHARS = 2000
_CONTEXT_CHARS = 200
_AT_ONCE = 512  # Few enough comments that their arrays stay in the processor's cache.


class DirectSettings(BaseModel):
    spread: Spread


def comment_words(comments: Sequence[Comment]) -> Tokens:
    return Tokens.of([comment.text[:COMMENT_CHARS] for comment in comments])


def comment_fields(comments: Sequence[Comment], words: Tokens | None = None) -> Fields:
    words = words or comment_words(comments)
    topics = Tokens.of([(each.title or each.post)[:_CONTEXT_CHARS] for each in comments])
    parents = Tokens.of([comment.parent[:_CONTEXT_CHARS] for comment in comments])
    communities = [community_name(comment.community) for comment in comments]
    return Fields(
        len(comments),
        texts=[
            (ngrams(words, "comment"), 1.0),
            (openings(words, "opening"), 0.25),
            (ngrams(topics, "topic", bigrams=False), 0.3),
            (ngrams(parents, "parent", bigrams=False), 0.3),
        ],
        flags=[sizes(words, "size").scaled(0.2), categories(communities, "community").scaled(0.4)],
    )


def negative_share(scores: Floats) -> Floats:
    """The model's two outputs are `negative` and `other`."""
    return softmax(scores)[:, 0]


class DirectPredictor:
    name = "direct"

    def __init__(self, folder: Path) -> None:
        self.manifest = Manifest.read(folder, "direct")
        self._spread = self.manifest.parse_settings(DirectSettings).spread
        self.model = BagModel.load(self.manifest.file(folder, bag_model.FILE_NAME), outputs=2)
        self.caveats = Caveats.load(folder, self.manifest, COMMENT_CHARS, _cuts_context)

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        return [
            prediction
            for part in batched(comments, _AT_ONCE)
            for prediction in self._predictions(part, *self._read(part))
        ]

    def predict_explained(self, comments: Sequence[Comment]) -> list[Prediction]:
        """The weights point to the words that are worth deleting."""
        if not comments:
            return []
        tokens, values = self._read(comments)
        suspects = strongest_words(tokens, "comment", self.model.idf, *self.model.weights)
        return explain(
            comments, self._predictions(comments, tokens, values), self._values, suspects
        )

    def _values(self, comments: Sequence[Comment]) -> Floats:
        return self._read(comments)[1]

    def _predictions(
        self, comments: Sequence[Comment], tokens: Tokens, values: Floats
    ) -> list[Prediction]:
        notes = self.caveats.of(comments, tokens)
        return self._spread.predictions(values, self.name, self.manifest.labeller, notes)

    def _read(self, comments: Sequence[Comment]) -> tuple[Tokens, Floats]:
        tokens = comment_words(comments)
        return tokens, logistic(self.model.log_odds(comment_fields(comments, tokens)))


def _cuts_context(comment: Comment) -> bool:
    longest = max(len(comment.title), len(comment.post), len(comment.parent))
    return longest > _CONTEXT_CHARS or bool(comment.title and comment.post)
