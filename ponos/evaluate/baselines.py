"""What every result stands beside: two word-based scorers, the constant, and the noise floor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ponos.support.arrays import Flags, Floats
from ponos.support.extras import has_extra

CONSTANT = "constant"
NOISE_FLOOR = "noise floor"


@dataclass(frozen=True)
class WordScorer:
    """Gives each text, seen alone, a score from 0 to 1, and says whether it is flagged."""

    name: str
    judge: Callable[[Sequence[str]], tuple[Floats, Flags]]


def _vader(texts: Sequence[str]) -> tuple[Floats, Flags]:
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

    analyser = SentimentIntensityAnalyzer()
    compound = np.array([analyser.polarity_scores(text)["compound"] for text in texts])
    return (1 - compound) / 2, compound <= -0.05  # Its authors' threshold.


def _profanity(texts: Sequence[str]) -> tuple[Floats, Flags]:
    from profanity_check import predict_prob

    scores = np.asarray(predict_prob(texts))
    return scores, scores >= 0.5


VADER = WordScorer("VADER", _vader)
PROFANITY = WordScorer("alt-profanity-check", _profanity)


def word_scorers() -> tuple[WordScorer, ...]:
    """None on the base install."""
    return (VADER, PROFANITY) if has_extra("eval") else ()


def sampling_variance(shares: Floats, counts: Floats) -> Floats:
    """The squared error that even the true rate has against a share of `counts` replies."""
    return shares * (1 - shares) / (counts - 1)
