"""PONOS of groups of replies: of the whole corpus, of a period, a community or a thread."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ponos.metric import wilson_interval
from ponos.overview.replies import Count
from ponos.stats.scores import Bootstrap, Estimate, Weights, mean
from ponos.stats.sufficiency import LEAST_UNITS, too_few

Key = TypeVar("Key", bound=Hashable)

_DRAWS = 1000
_FEW_PERIODS, _MOST_PERIODS = 6, 24
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Share:
    """The `interval` is 95%, from redrawing whole threads. With too few, there is none."""

    ponos: float
    interval: tuple[float, float] | None
    replies: int
    condemning: int
    threads: int

    @classmethod
    def of(cls, counts: Sequence[Count]) -> Self:
        replies, condemning = totals(counts)
        ponos, interval = condemning / replies, None
        if _are_enough(counts) and (found := _estimate(counts, _ponos_of(counts))):
            # Redrawing alone would claim certainty where all or none of the replies condemn.
            ends = (*(found.interval or ()), *wilson_interval(ponos, replies))
            interval = min(ends), max(ends)
        return cls(ponos, interval, replies, condemning, len({each.thread for each in counts}))


class Period(NamedTuple):
    """One with no replies has no share."""

    name: str
    share: Share | None


@dataclass(frozen=True)
class Trend:
    """The replies from `turn` on against those before it, which are about as many."""

    turn: date
    before: float
    after: float
    change: tuple[float, float]


class _Step(NamedTuple):
    """`number` counts the periods up to a date's, and `name` describes the period of a number."""

    unit: str
    number: Callable[[date], int]
    name: Callable[[int], str]


def spelt(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


_STEPS = (
    _Step("day", date.toordinal, lambda n: spelt(date.fromordinal(n))),
    _Step("week", lambda d: (d.toordinal() - 1) // 7, lambda n: spelt(date.fromordinal(7 * n + 1))),
    _Step(
        "month",
        lambda d: 12 * d.year + d.month - 1,
        lambda n: f"{date(n // 12, n % 12 + 1, 1):%b %Y}",
    ),
    _Step("quarter", lambda d: 4 * d.year + (d.month - 1) // 3, lambda n: f"Q{n % 4 + 1} {n // 4}"),
    _Step("year", lambda d: d.year, str),
)


def totals(counts: Sequence[Count]) -> tuple[int, int]:
    return sum(each.replies for each in counts), sum(each.condemning for each in counts)


def grouped(counts: Iterable[Count], key: Callable[[Count], Key]) -> dict[Key, list[Count]]:
    groups = defaultdict(list)
    for each in counts:
        groups[key(each)].append(each)
    return groups


def date_of(count: Count) -> date:
    return _EPOCH + timedelta(count.day or 0)


def periods(dated: Sequence[Count]) -> tuple[str, list[Period]]:
    """The finest unit whose periods have threads enough, and each period. Of years, the latest."""
    first, last = min(map(date_of, dated)), max(map(date_of, dated))
    filled = len({each.thread for each in dated}) // LEAST_UNITS
    most = min(max(filled, _FEW_PERIODS), _MOST_PERIODS)
    fitting = (each for each in _STEPS if each.number(last) - each.number(first) < most)
    step = next(fitting, _STEPS[-1])
    groups = grouped(dated, lambda each: step.number(date_of(each)))
    numbers = range(step.number(first), step.number(last) + 1)[-_MOST_PERIODS:]
    return step.unit, [
        Period(step.name(n), Share.of(groups[n]) if n in groups else None) for n in numbers
    ]


def trend(dated: Sequence[Count]) -> Trend | None:
    """None if either half is too small to tell."""
    ordered = sorted(dated, key=date_of)
    passed = np.cumsum([each.replies for each in ordered])
    turn = date_of(ordered[int(np.searchsorted(passed, passed[-1] / 2, "right"))])
    is_late = np.array([date_of(each) >= turn for each in ordered])
    early = int((~is_late).sum())
    if not (_are_enough(ordered[:early]) and _are_enough(ordered[early:])):
        return None
    before, after = _ponos_of(ordered, ~is_late), _ponos_of(ordered, is_late)
    change = _estimate(ordered, lambda draw: after(draw) - before(draw))
    if not (change and change.interval):
        return None
    return Trend(turn, before(None), after(None), change.interval)


def _are_enough(counts: Sequence[Count]) -> bool:
    return not too_few(len({each.thread for each in counts}))


def _ponos_of(
    counts: Sequence[Count], among: np.ndarray | bool = True
) -> Callable[[Weights], float]:
    replies, condemning = np.array([(each.replies, each.condemning) for each in counts], float).T
    shares, weights = condemning / replies, replies * among
    return lambda draw: mean(shares, weights if draw is None else weights * draw)


def _estimate(counts: Sequence[Count], statistic: Callable[[Weights], float]) -> Estimate | None:
    return Bootstrap([each.thread for each in counts], _DRAWS).estimate(statistic)
