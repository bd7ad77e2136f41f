"""`direct`: regression on the words of a comment and its context. Needs only numpy."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from ponos.manifest import Manifest
from ponos.predictors.caveats import caveats
from ponos.predictors.spread import Spread
from ponos.records import Comment, Prediction, WordEffect
from ponos.text import bag_model
from ponos.text.bag_model import BagModel, Fields
from ponos.text.cleaning import community_name
from ponos.text.features import Floats, Tokens, categories, ngrams, openings, sizes, softmax

COMMENT_CHARS = 2000
_CONTEXT_CHARS = 200
_WORDS_SHOWN = 5


class DirectSettings(BaseModel):
    spread: Spread


def comment_fields(comments: Sequence[Comment]) -> Fields:
    words = Tokens.of([comment.text[:COMMENT_CHARS] for comment in comments])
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
        self._communities = frozenset(self.manifest.communities)

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        values = negative_share(self.model.scores(comment_fields(comments)))
        notes = [caveats(comment, self._communities, COMMENT_CHARS) for comment in comments]
        return self._spread.predictions(values, self.name, self.manifest.labeller, notes)

    def explain(self, comment: Comment) -> tuple[WordEffect, ...]:
        """The words that moved the score most: how it would fall without each one's weight."""
        tokens = Tokens.of([comment.text[:COMMENT_CHARS]])
        bag = ngrams(tokens, "comment").tf_idf(self.model.idf)
        pulls = bag.values * (
            self.model.weights[0, bag.columns] - self.model.weights[1, bag.columns]
        )
        singles, doubles = np.split(pulls, [len(tokens.words)])
        shares = singles + (np.append(doubles, 0) + np.append(0, doubles)) / 2
        totals: dict[str, float] = defaultdict(float)
        for word, share in zip(tokens.words[:-1], shares.tolist(), strict=False):
            totals[word] += share

        typed = comment.text.lower().replace("’", "'")  # Masking adds marks of its own.
        words = sorted((w for w in totals if w in typed), key=lambda w: -abs(totals[w]))[
            :_WORDS_SHOWN
        ]
        scores = self.model.scores(comment_fields([comment]))
        without = scores - np.array([[totals[word], 0] for word in words]).reshape(-1, 2)
        effects = negative_share(scores) - negative_share(without)
        return tuple(map(WordEffect, words, effects.tolist()))
