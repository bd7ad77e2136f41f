"""What waits in a lane: whose turn it is, and how long each request has yet to wait."""

import asyncio
import math
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any, NamedTuple

Work = Callable[[list[Any]], Sequence[Any]]

TIMINGS_NEEDED = 3  # Their median is then not that of one stall, or of a first call's loading.
_TIMINGS_KEPT = 5
_SMALLEST_BATCH = 4  # However slow the work: fewer would leave cores idle.


def size_of(count: int) -> int:
    """The sizes are 1, 2 to 4, 5 to 16, 17 to 64, and so on."""
    return ((count - 1).bit_length() + 1) // 2


class Kind(NamedTuple):
    """Requests of one kind form a line."""

    work: Work
    size: int

    @classmethod
    def of(cls, work: Work, count: int) -> "Kind":
        return cls(work, size_of(count))


@dataclass(eq=False)
class Job:
    """One request's items. The first `taken` have gone to a worker, the very first at `began`.

    It is of no use unless whole by `due`, which is infinite if a part will do.
    """

    kind: Kind
    items: Sequence[Any]
    due: float
    ended: asyncio.Future[Exception | None]
    taken: int = 0
    began: float = math.inf
    results: dict[int, Any] = field(default_factory=dict)

    @property
    def left(self) -> int:
        return len(self.items) - self.taken


@dataclass
class _Line:
    jobs: OrderedDict[Job, None] = field(default_factory=OrderedDict)
    left: int = 0


class Backlog:
    """A line is served in order of arrival, and the lines take turns, a batch each.

    So a single comment never waits for the whole of a large request, nor one model for another's
    queue. A batch has at most `batch` items, and fewer if they would take over `turn_seconds`.
    """

    def __init__(self, workers: int, batch: int, turn_seconds: float) -> None:
        self._workers, self._batch, self._turn_seconds = workers, batch, turn_seconds
        self._lines: dict[Kind, _Line] = {}
        self._timings: dict[Work, deque[float]] = {}
        self._paces: dict[Work, float] = {}
        self._rehearsed: dict[Work, float] = {}
        self._timed_since_rest: set[Work] = set()

    def __bool__(self) -> bool:
        return bool(self._lines)

    def add(self, job: Job) -> None:
        line = self._lines.setdefault(job.kind, _Line())
        line.jobs[job] = None
        line.left += job.left

    def discard(self, job: Job) -> None:
        if (line := self._lines.get(job.kind)) and job in line.jobs:
            del line.jobs[job]
            line.left -= job.left
            if not line.jobs:
                del self._lines[job.kind]

    def take(self) -> tuple[Work, list[tuple[Job, int]]]:
        """The next batch, as places in jobs. Spare room goes to the same function's other lines."""
        first = next(iter(self._lines))
        kinds = [kind for kind in self._lines if kind.work == first.work]
        self._lines[first] = self._lines.pop(first)
        size, places = self._batch_size(first.work), list[tuple[Job, int]]()
        for kind in kinds:
            while len(places) < size and (line := self._lines.get(kind)):
                job = next(iter(line.jobs))
                places.append((job, job.taken))
                job.taken += 1
                line.left -= 1
                if not job.left:
                    self.discard(job)
        return first.work, places

    def record(self, work: Work, count: int, seconds: float) -> None:
        """Learn from a batch's time on the clock, which allows for whatever shares the cores."""
        timings = self._timings.setdefault(work, deque(maxlen=_TIMINGS_KEPT))
        timings.append(seconds / count)
        if len(timings) >= TIMINGS_NEEDED:
            self._paces[work] = median_low(timings)
        self._timed_since_rest.add(work)

    def record_rehearsal(self, work: Work, timings: Sequence[float]) -> None:
        for seconds in timings:
            self.record(work, 1, seconds)
        self._rehearsed[work] = self._paces[work]

    def rest(self) -> None:
        """An idle lane cannot see a slow spell end, so it goes back to what it knew at the start.

        It keeps what it has learnt of being quicker than in rehearsal.
        """
        while self._timed_since_rest:
            work = self._timed_since_rest.pop()
            timings = self._timings.pop(work)
            self._paces.pop(work, None)
            if work in self._rehearsed:
                kept = [min(each, self._rehearsed[work]) for each in timings]
                self._timings[work] = deque(kept, maxlen=_TIMINGS_KEPT)
                self._paces[work] = median_low(kept)

    def waiting(self, kind: Kind) -> int:
        return self._lines[kind].left if kind in self._lines else 0

    def seconds_for(self, kind: Kind, count: int) -> float:
        """Until a line's first `count` items are done. Other lines get as long, or run out."""
        own = self._cost(kind, count)
        others = (self._cost(k, line.left) for k, line in self._lines.items() if k != kind)
        return (own + sum(min(own, each) for each in others)) / self._workers

    @property
    def seconds(self) -> float:
        """Until all is done."""
        return sum(self._cost(k, line.left) for k, line in self._lines.items()) / self._workers

    def hopeless(self, now: float) -> Iterator[Job]:
        """The jobs that will miss their time, even without those already named. Discard each."""
        for kind, line in list(self._lines.items()):
            ahead = 0
            for job in list(line.jobs):
                if now + self.seconds_for(kind, ahead + job.left) > job.due:
                    yield job
                else:
                    ahead += job.left

    def _cost(self, kind: Kind, count: int) -> float:
        return count * self._paces.get(kind.work, 0)

    def _batch_size(self, work: Work) -> int:
        if not (pace := self._paces.get(work)):
            return self._batch
        return min(self._batch, max(_SMALLEST_BATCH, int(self._turn_seconds / pace)))
