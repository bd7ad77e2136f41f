"""Gathers what the page shows, puts its findings into words, and writes it."""

import heapq
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ponos.corpus.labelling import require_labeller
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.overview import shares
from ponos.overview.outlook import latest_forecasts
from ponos.overview.replies import Count, Replies, surely_above
from ponos.overview.shares import Period, Share, Trend, date_of, grouped, spelt, totals
from ponos.overview.words import count_of, reference, who_labelled
from ponos.reports import write_report
from ponos.stats.table import Table
from ponos.text.cleaning import one_line

_SHOWN = 10
_BUSY = 5  # A thread with fewer replies has too coarse a PONOS to be put in a band.
_BANDS = 5
_NAME_CHARS = 40


@dataclass(frozen=True)
class Overview:
    whole: Share
    findings: list[str]


class _ThreadShare(NamedTuple):
    id: str
    replies: int
    condemning: int


def write_overview(
    corpus: Corpus,
    output: Path,
    labeller: str | None = None,
    communities: Collection[str] = (),
    *,
    verdict: Sequence[str] = (),
    trial: Table | None = None,
) -> Overview:
    """Write the page. `verdict` and `trial` say how a model that learnt from the corpus did."""
    labeller = require_labeller(corpus, labeller)
    replies = Replies(corpus, labeller, communities)
    if not (counts := replies.counts()):
        raise InputError(f"{corpus.path} has no labelled replies in {', '.join(communities)}")
    whole, dated = Share.of(counts), [each for each in counts if each.day is not None]
    unit, periods = shares.periods(dated) if dated else ("", [])
    by_people = sum(each.by_people for each in counts)
    findings = [
        _level(whole, dated),
        _change(shares.trend(dated))
        if dated
        else "The replies have no dates, so no trend is known.",
        who_labelled("replies", whole.replies, by_people, labeller),
    ]
    threads = [_ThreadShare(k, *totals(v)) for k, v in grouped(counts, lambda e: e.thread).items()]
    hottest = heapq.nlargest(
        _SHOWN,
        (t for t in threads if t.condemning),
        lambda t: surely_above(t.replies, t.condemning),
    )
    comments, forecasts = replies.most_condemned(_SHOWN), latest_forecasts(corpus, communities)
    places = sorted(grouped(counts, lambda e: e.community).items(), key=lambda e: -totals(e[1])[0])
    shown = [*(t.id for t in hottest), *(c.thread for c in comments)]
    write_report(
        output,
        "overview/page.html",
        title=_title([name for name, _ in places]),
        summary=[*findings, *verdict[:1]],
        whole=whole,
        unit=unit,
        periods=periods,
        ceiling=_ceiling(periods),
        undated=whole.replies - totals(dated)[0],
        places=[(name, Share.of(own)) for name, own in places[: 2 * _SHOWN]],
        place_count=len(places),
        bands=_bands(threads),
        busy=_BUSY,
        hottest=hottest,
        comments=comments,
        forecasts=forecasts[:_SHOWN],
        forecast_count=len(forecasts),
        titles=replies.titles([*shown, *(each.thread_id for each in forecasts[:_SHOWN])]),
        verdict=verdict,
        trial=trial,
        count_of=count_of,
        reference=reference,
    )
    return Overview(whole, findings)


def _title(communities: Sequence[str]) -> str:
    if len(communities) > 1:
        return f"How comments are received in {len(communities):,} communities"
    return (
        f"How comments are received in {one_line(communities[0], _NAME_CHARS) or 'your community'}"
    )


def _level(whole: Share, dated: Sequence[Count]) -> str:
    span = ""
    if dated:
        first, last = (spelt(pick(map(date_of, dated))) for pick in (min, max))
        span = f", on {first}" if first == last else f", from {first} to {last}"
    doubt = "That is too few to say what is usual here."
    if whole.interval:
        doubt = "The 95% interval is {:.0%} to {:.0%}.".format(*whole.interval)
    return (
        f"{whole.ponos:.0%} of replies condemn the comment that they answer: {whole.condemning:,} "
        f"of {whole.replies:,}, in {count_of(whole.threads, 'thread')}{span}. {doubt}"
    )


def _change(trend: Trend | None) -> str:
    if not trend:
        return "There are too few threads or days to tell whether that is changing."
    low, high = trend.change
    said = "It has risen" if low > 0 else "It has fallen" if high < 0 else "No change is clear"
    return f"{said}: {trend.before:.0%} before {spelt(trend.turn)}, and {trend.after:.0%} since."


def _ceiling(periods: Sequence[Period]) -> float:
    """The top of the chart: the next fifth above all that it draws."""
    drawn = [each.share for each in periods if each.share]
    highest = max((each.interval[1] if each.interval else each.ponos for each in drawn), default=0)
    return max(1, math.ceil(5 * highest)) / 5


def _bands(threads: Sequence[_ThreadShare]) -> list[int]:
    """How many of the busy threads have a PONOS in each fifth of the scale."""
    bands = [0] * _BANDS
    for each in threads:
        if each.replies >= _BUSY:
            bands[min(_BANDS * each.condemning // each.replies, _BANDS - 1)] += 1
    return bands
