"""What every result stands beside: two word-based scorers, the constant, and the noise floor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ponos.text.features import Floats

CONSTANT = "constant"
NOISE_FLOOR = "noise floor"


@dataclass(frozen=True)
class WordScorer:
    """Gives a text, seen alone, a score from 0 to 1, and flags it from `threshold` up."""

    name: str
    score: Callable[[Sequence[str]], Floats]
    threshold: float


def _vader(texts: Sequence[str]) -> Floats:
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

    analyser = SentimentIntensityAnalyzer()
    return np.array([(1 - analyser.polarity_scores(text)["compound"]) / 2 for text in texts])


def _profanity(texts: Sequence[str]) -> Floats:
    from profanity_check import predict_prob

    return np.asarray(predict_prob(texts))


VADER = WordScorer("VADER", _vader, 0.525)  # Its authors' rule: a compound of -0.05 or less.
PROFANITY = WordScorer("alt-profanity-check", _profanity, 0.5)
WORD_SCORERS = (VADER, PROFANITY)


def sampling_variance(shares: Floats, counts: Floats) -> Floats:
    """The squared error that even the true rate has against a share of `counts` replies."""
    return shares * (1 - shares) / (counts - 1)
