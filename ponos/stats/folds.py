"""Cross-validation that keeps each thread's rows together."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ponos.errors import InputError

_Rows = NDArray[np.intp]


def thread_folds(threads: Sequence[str], count: int) -> list[tuple[_Rows, _Rows]]:
    """Each fold's rows to fit on and to test on. Threads go, longest first, to the emptiest."""
    _, thread_of, sizes = np.unique(
        np.array(threads, object), return_inverse=True, return_counts=True
    )
    if len(sizes) < count:
        raise InputError(f"{count} folds need {count} threads, and there are {len(sizes)}")
    fold_of, filled = np.zeros(len(sizes), int), np.zeros(count, int)
    for thread in np.argsort(sizes, kind="stable")[::-1]:
        fold_of[thread] = emptiest = filled.argmin()
        filled[emptiest] += sizes[thread]
    folds = fold_of[thread_of]
    return [(np.flatnonzero(folds != n), np.flatnonzero(folds == n)) for n in range(count)]
