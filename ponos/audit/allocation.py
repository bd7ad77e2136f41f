"""Decides how many more labels each stratum gets."""

from enum import StrEnum

import numpy as np

from ponos.audit.estimation import Sample
from ponos.support.arrays import Floats
from ponos.text.features import Ints

_MOST_GROWTH = 0.5
_LEAST_GROWTH, _LEAST_BATCH = 0.03, 10
_CAUTION = 0.6  # The need is itself an estimate, and labels beyond it are wasted.


class Allocation(StrEnum):
    """`pilot` is Neyman's, on each stratum's own labels and one pseudocount of each kind.

    `curve` is Neyman's on a curve through all strata, which a few lucky labels cannot sway.
    """

    EQUAL = "equal"
    PILOT = "pilot"
    CURVE = "curve"


def batch_size(labelled: int, reached: float, wanted: float) -> int:
    """A step toward the `wanted` relative precision, from the one `reached`."""
    growth = min(_MOST_GROWTH, _CAUTION * ((reached / wanted) ** 2 - 1))
    return round(max(_LEAST_GROWTH * labelled + _LEAST_BATCH, growth * labelled))


def allocate(sample: Sample, allocation: Allocation, more: int, room: Ints) -> Ints:
    """The labels to add to each stratum: `more` in all, if `room` allows."""
    pseudo = (sample.positives + 1) / (sample.labelled + 2)
    rates = sample.curve if allocation is Allocation.CURVE else pseudo
    wishes = sample.shares * np.sqrt(rates * (1 - rates))
    return top_up(
        np.ones(len(room)) if allocation is Allocation.EQUAL else wishes,
        sample.labelled,
        more,
        room,
    )


def top_up(wishes: Floats, have: Ints, more: int, room: Ints) -> Ints:
    """Brings the totals as near to the proportions of `wishes` as adding alone can."""
    if more >= room.sum():
        return room
    # What is added is piecewise linear in the scale of the wishes, with a bend at each limit.
    scales = np.sort(np.concatenate([have, have + room]) / np.tile(wishes, 2))
    added = np.clip(scales[:, None] * wishes - have, 0, room).sum(axis=1)
    exact = np.clip(np.interp(more, added, scales) * wishes - have, 0, room)
    whole: Ints = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: more - whole.sum()]] += 1
    return whole
