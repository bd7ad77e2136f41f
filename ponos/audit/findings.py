"""What a study's labels say so far, and what should be labelled next."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ponos.audit import estimation
from ponos.audit.allocation import Allocation, allocate, batch_size
from ponos.audit.estimation import Sample, relative_precision
from ponos.audit.study import REMOVED, Drawn, Study
from ponos.errors import InputError
from ponos.stats.scores import Estimate
from ponos.text.features import Ints

Status = Literal["labelling", "reached", "needs more", "exhausted"]
# How each way of taking "?" reads the labels: which count at all, and which are positive.
_READINGS = {
    "left out": (("yes", "no"), ("yes",)),
    "no": (("yes", "no", "?"), ("yes",)),
    "yes": (("yes", "no", "?"), ("yes", "?")),
}


@dataclass(frozen=True)
class Rates:
    """None until each stratum has a yes or a no; the last two also with no removed content."""

    prevalence: Estimate | None
    precision: Estimate | None
    recall: Estimate | None


@dataclass(frozen=True)
class Findings:
    """`rates` leave "?" out; `if_undecided_were` shows how far those could move them."""

    status: Status
    rates: Rates
    if_undecided_were: dict[str, Rates]
    relative_precision: float | None
    labels: dict[str, int]
    batches: int


def findings(study: Study) -> Findings:
    drawn, design = study.drawn(), study.about.design
    counts = Counter(each.label or "open" for each in drawn)
    rates = _rates(study, drawn, "left out")
    reached = relative_precision(rates.prevalence) if rates.prevalence else np.inf
    status: Status = "needs more" if study.room().any() else "exhausted"
    if counts["open"] or reached <= design.precision:
        status = "labelling" if counts["open"] else "reached"
    return Findings(
        status,
        rates,
        {each: _rates(study, drawn, each) for each in ("no", "yes") if counts["?"]},
        float(reached) if np.isfinite(reached) else None,
        {each: counts[each] for each in ("yes", "no", "?", "open")},
        drawn[-1].batch + 1,
    )


def open_items(study: Study, size: int | None = None) -> list[Drawn]:
    """What awaits a label. A new batch is drawn only once the last is whole, since the items
    that people leave for later are not a random few. `size` also goes on past the goal."""
    found, design = findings(study), study.about.design
    if found.status == "needs more" or (size and found.status == "reached"):
        sample, room = _sample(study, study.drawn(), "left out"), study.room()
        if len(stuck := np.flatnonzero((sample.labelled == 0) & (room == 0))):
            code = next(each.code for each in study.drawn() if each.stratum == stuck[0])
            raise InputError(
                f'every item of one stratum is "?", so there can be no estimate: decide {code}, '
                "and give that sheet as --input again"
            )
        reached = found.relative_precision or np.inf
        more = size or batch_size(int(sample.labelled.sum()), reached, design.precision)
        counts = allocate(sample, design.allocation, more, room)
        undecided = np.minimum(room, design.pilot) * (sample.labelled == 0)
        study.draw(found.batches, (undecided if undecided.any() else counts).tolist())
    return [each for each in study.drawn() if each.label is None]


def tally(drawn: Sequence[Drawn], labels: Collection[str | None], strata: int) -> Ints:
    found = [each.stratum for each in drawn if each.label in labels and each.stratum != REMOVED]
    return np.bincount(np.array(found, int), minlength=strata)


def _sample(study: Study, drawn: Sequence[Drawn], undecided: str) -> Sample:
    strata, (counted, positive) = study.strata, _READINGS[undecided]
    count, steering = len(strata.sizes), None
    last = max((each.batch for each in drawn if each.label), default=0)
    if last and study.about.design.allocation is Allocation.PILOT:
        grown = tally([each for each in drawn if each.batch == last], counted, count) > 0
        steering = grown * tally([each for each in drawn if each.batch < last], positive, count)
    labelled, positives = tally(drawn, counted, count), tally(drawn, positive, count)
    return Sample(strata.sizes, strata.risks, labelled, positives, steering)


def _rates(study: Study, drawn: Sequence[Drawn], undecided: str) -> Rates:
    sample, about = _sample(study, drawn, undecided), study.about
    missed = estimation.prevalence(sample) if sample.labelled.all() else None
    removed = [each.label for each in drawn if each.stratum == REMOVED]
    labelled, right = (sum(each in labels for each in removed) for labels in _READINGS[undecided])
    if not (about.removed and labelled):
        return Rates(missed, None, None)
    precision = estimation.share_of(right, labelled, about.removed.rows)
    recall = missed and estimation.recall(precision, about.removed.rows, missed, about.visible.rows)
    return Rates(missed, precision, recall)
