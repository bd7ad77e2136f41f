"""The order of batches and the learning rate, for every neural trainer."""

import numpy as np

from ponos.text.features import Ints

_SORTED_BATCHES = 50


def similar_batches(
    rows: Ints, lengths: Ints, size: int, random: np.random.Generator
) -> list[Ints]:
    """`rows` shuffled into batches of like length, so that little is spent on padding."""
    shuffled, span = random.permutation(rows), size * _SORTED_BATCHES
    batches = []
    for begin in range(0, len(shuffled), span):
        window = shuffled[begin : begin + span]
        window = window[np.argsort(lengths[window], kind="stable")]
        batches += [window[at : at + size] for at in range(0, len(window), size)]
    return [batches[index] for index in random.permutation(len(batches))]


def rate_at(step: int, steps: int, warmup: float) -> float:
    """The share of the peak learning rate at `step`, counted from 1: linearly up, then down."""
    rising = max(1, round(warmup * steps))
    return min(step / rising, (steps - step + 1) / (steps - rising + 1))
