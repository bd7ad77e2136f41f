"""Shapes of hostility over time, by K-spectral centroids (Yang and Leskovec 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ponos.forecast.threads import Thread
from ponos.support.arrays import Floats
from ponos.text.features import Ints

HOURS = 240
_MOST_SHIFT = 2  # In hours. With any shift allowed, an early burst and a late one would be alike.
_STARTS, _ROUNDS = 5, 30


@dataclass(frozen=True)
class Clusters:
    """`series` [threads, hours] has length one in each row, as have the `centroids`."""

    threads: Sequence[Thread]
    series: Floats
    members: Ints
    centroids: Floats


def onset_hours(thread: Thread) -> list[float]:
    """When each hostile message came, from the thread's start."""
    start = thread.messages[0].created or 0
    return [((thread.messages[at].created or 0) - start) / 3600 for at in thread.hostile_at]


def cluster(threads: Sequence[Thread], count: int = 4) -> Clusters | None:
    """None if too few threads have times, and hostility in their first ten days."""
    kept = [t for t in threads if t.is_timed and any(0 <= h < HOURS for h in onset_hours(t))]
    if len(kept) < 2 * count:
        return None
    hourly = np.array([np.histogram(onset_hours(t), HOURS, (0, HOURS))[0] for t in kept], float)
    series = gaussian_filter1d(hourly, 1, radius=2, mode="constant")
    series /= np.linalg.norm(series, axis=1, keepdims=True)
    members, centroids = k_spectral_centroids(series, count)
    return Clusters(kept, series, members, centroids)


def k_spectral_centroids(series: Floats, count: int) -> tuple[Ints, Floats]:
    """Each series' cluster, and the centroids, the earliest peak first.

    The squared distance at the best scale and shift is 1 - cos², so a centroid is the first
    singular vector of its aligned members.
    """
    padded = np.pad(series, ((0, 0), (_MOST_SHIFT, _MOST_SHIFT)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, series.shape[1], axis=1)
    shifted = shifted / np.linalg.norm(shifted, axis=2, keepdims=True).clip(1e-9)
    random, rows, tries = np.random.default_rng(0), np.arange(len(series)), []
    for _ in range(_STARTS):
        centroids, members = series[random.choice(rows, count, replace=False)], rows * 0 - 1
        for _ in range(_ROUNDS):
            fits = (shifted @ centroids.T) ** 2
            before, members = members, fits.max(axis=1).argmax(axis=1)
            if (before == members).all():
                break
            aligned = shifted[rows, fits[rows, :, members].argmax(axis=1)]
            for each in np.unique(members):
                own = aligned[members == each]
                centroids[each] = np.abs(np.linalg.eigh(own.T @ own)[1][:, -1])
        tries.append((fits.max(axis=(1, 2)).sum(), members, centroids))
    _, members, centroids = max(tries, key=lambda each: each[0])
    order = np.argsort(centroids.argmax(axis=1), kind="stable")
    return np.argsort(order)[members], centroids[order]
