"""The PONOS formulas (Berezin, Farahbakhsh and Crespi, sections 5 and 6.1). Pure, no I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist, fmean

from ponos.errors import InputError
from ponos.records import APPROVING, NEGATIVE, Reaction

CONFIDENCE = 0.95
Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
DEFAULT_DECAY = math.log(2) / 24  # Per hour: a reply a day later counts half.


class Weighting(StrEnum):
    NONE = "none"
    SCORE = "score"
    KARMA = "karma"
    TIME = "time"


@dataclass(frozen=True, slots=True)
class Observation:
    """One labelled reply."""

    reaction: Reaction
    p_negative: float | None = None
    weight: float = 1.0


@dataclass(frozen=True, slots=True)
class Measurement:
    """The reception of one comment.

    Attributes:
        ponos: Σ wᵢ·[reply i is negative] / Σ wᵢ.
        net: (approving - negative) / replies, in [-1, 1]. Never weighted.
        expected: The weighted mean of the replies' probabilities, if all have one.
        replies: n, the number of replies counted.
        error: The paper's 1/(2n), half a step of the scale. It is resolution, not uncertainty.
        interval: Wilson's 95% interval, at Kish's effective n where weights differ.
    """

    ponos: float
    net: float
    expected: float | None
    replies: int
    error: float
    interval: tuple[float, float]


def measure(
    replies: Sequence[Observation], negative: frozenset[Reaction] = NEGATIVE
) -> Measurement | None:
    """PONOS of one comment; None, never 0, with no replies or none that has any weight.

    To micro-average a text that was posted twice, pass the replies to both.
    """
    for reply in replies:
        _check(reply)
    heaviest = max((reply.weight for reply in replies), default=0.0)
    if heaviest == 0:
        return None
    # Rescaled, so that the squares of tiny time weights do not underflow.
    weights = [reply.weight / heaviest for reply in replies]
    condemning = [reply.reaction in negative for reply in replies]
    approving = sum(reply.reaction in APPROVING for reply in replies)
    probabilities = [reply.p_negative for reply in replies if reply.p_negative is not None]

    count = len(replies)
    ponos = fmean(condemning, weights)
    effective_count = sum(weights) ** 2 / sum(weight**2 for weight in weights)
    return Measurement(
        ponos=ponos,
        net=(approving - sum(condemning)) / count,
        expected=fmean(probabilities, weights) if len(probabilities) == count else None,
        replies=count,
        error=1 / (2 * count),
        interval=wilson_interval(ponos, effective_count),
    )


def wilson_interval(share: float, count: float) -> tuple[float, float]:
    """Wilson's score interval, which stays honest at 0, at 1 and for few replies."""
    pseudo = Z**2 / count
    centre = (share + pseudo / 2) / (1 + pseudo)
    half = math.sqrt(pseudo * share * (1 - share) + pseudo**2 / 4) / (1 + pseudo)
    # Rounding must not push the share itself outside.
    return max(0.0, min(centre - half, share)), min(1.0, max(centre + half, share))


def vote_weight(votes: float) -> float:
    """The weight for a reply's score or its author's karma: zero when voted below zero."""
    return max(0.0, votes)


def time_weight(hours: float, decay: float = DEFAULT_DECAY) -> float:
    """exp(-λ·Δt), for a reply that came `hours` after the comment, with λ per hour."""
    if not 0 <= decay < math.inf:
        raise InputError(f"the decay must be zero or more, not {decay}")
    return math.exp(-decay * max(0.0, hours))


def _check(reply: Observation) -> None:
    if not 0 <= reply.weight < math.inf:
        raise InputError(f"a weight must be finite and never negative, not {reply.weight}")
    if reply.p_negative is not None and not 0 <= reply.p_negative <= 1:
        raise InputError(f"p_negative must lie between 0 and 1, not {reply.p_negative}")
