"""Queues in front of the models, bounded in time, so that slow work never holds up cheap work."""

import asyncio
import math
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count, takewhile
from time import monotonic
from typing import Any, TypeVar

from ponos.server.backlog import TIMINGS_NEEDED, Backlog, Job, Kind, Work
from ponos.server.errors import Refusal

T = TypeVar("T")
R = TypeVar("R")

_TURN_SECONDS = 0.2
_TURN_SECONDS_ON_LOOP = 0.05
_PROMISED_SHARE = 0.8  # Of a time-out. The rest is for errors in the estimate.


class _AtOnce(Executor):
    def submit(self, work: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        done = Future[R]()
        try:
            done.set_result(work(*args, **kwargs))
        except Exception as error:
            done.set_exception(error)
        return done


class Lane:
    """Runs batch functions on its own threads. Use it from the event loop only.

    Items that wait for the same function go in together, whichever requests they came from, so
    the busier the server is, the less each costs. Nothing waits for a batch to fill. Functions are
    timed as they run, so give the same object each time.

    With no `workers` a batch runs on the loop itself. That suits work of a few milliseconds, which
    a thread would only make slower, by fighting the loop for the GIL.

    Attributes:
        load: The items of the requests that are in it.
        idle: Set while nothing runs. Other threads may wait for it.
    """

    def __init__(
        self,
        name: str,
        *,
        capacity: int,
        workers: int = 1,
        batch: int = 1,
        wait_seconds: float = math.inf,
    ) -> None:
        """A request may wait `wait_seconds` to begin, for each `batch` items that it has."""
        self.name, self._capacity, self._batch = name, capacity, batch
        self._wait_seconds, self._workers, self._running = wait_seconds, workers or 1, 0
        self._pool = ThreadPoolExecutor(workers, f"ponos {name}") if workers else _AtOnce()
        turn_seconds = _TURN_SECONDS if workers else _TURN_SECONDS_ON_LOOP
        self._backlog = Backlog(self._workers, batch, turn_seconds)
        self._held = Counter[Kind]()
        self._being_timed: set[Work] = set()
        self.idle = threading.Event()
        self.idle.set()

    @property
    def load(self) -> int:
        return self._held.total()

    @property
    def seconds(self) -> float:
        """How long the items that wait will take."""
        return self._backlog.seconds

    def rehearse(self, work: Callable[[list[T]], Sequence[R]], item: T) -> None:
        """Before serving: pay for what a first call loads, and learn the function's pace."""
        timings = [_timed(work, [item])[1] for _ in range(TIMINGS_NEEDED)]
        self._backlog.record_rehearsal(work, timings)

    async def run(
        self, work: Callable[[list[T]], Sequence[R]], items: Sequence[T], seconds: float
    ) -> list[R]:
        """One result an item, or else a 503 as soon as it is clear that they would come too late.

        On a time-out, a failure or a cancellation, the items that still wait are dropped.
        """
        return (await self.run_with_wait(work, items, seconds))[0]

    async def run_with_wait(
        self, work: Callable[[list[T]], Sequence[R]], items: Sequence[T], seconds: float
    ) -> tuple[list[R], float]:
        """As `run`, and the seconds that the request stood in line."""
        if len(items) > self._capacity:
            raise Refusal(413, f"at most {self._capacity:,} texts can wait for {self.name}")
        if not items:
            return [], 0
        kind = Kind.of(work, len(items))
        excess = self._excess(kind, len(items), self._patience(len(items)), seconds)
        if excess > 0 or len(items) > self._room(kind):
            raise Refusal(503, f"the queue for {self.name} is full", retry_after=excess)
        came = monotonic()
        job = Job(kind, items, came + seconds, asyncio.get_running_loop().create_future())
        if len(done := await self._wait_for(job, seconds)) < len(items):
            raise Refusal(504, f"{self.name} took over {seconds:g} seconds")
        return done, job.began - came

    async def run_some(
        self,
        work: Callable[[list[T]], Sequence[R]],
        items: Sequence[T],
        seconds: float,
        waited: float = 0,
    ) -> list[R]:
        """The results of the first items: as many as there is room and time for.

        What the request has `waited` in another line comes off its wait to begin.
        """
        kind, loop = Kind.of(work, len(items)), asyncio.get_running_loop()
        patience = min(seconds, self._patience(len(items)) - waited)
        items = items[: self._room(kind)]
        if not items or patience <= 0 or self._excess(kind, 1, patience, seconds) > 0:
            return []
        job = Job(kind, items, math.inf, loop.create_future())
        timer = loop.call_later(patience, lambda: None if job.taken else self._end(job))
        try:
            return await self._wait_for(job, seconds)
        finally:
            timer.cancel()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        self.idle.set()

    def _room(self, kind: Kind) -> int:
        """A flood of one kind may fill the lane, but cannot take another kind's share of it."""
        share = self._capacity // (len(self._held) + (kind not in self._held))
        return max(0, self._capacity - self.load, share - self._held[kind])

    def _patience(self, size: int) -> float:
        return self._wait_seconds * math.ceil(size / self._batch)

    def _excess(self, kind: Kind, needed: int, patience: float, seconds: float) -> float:
        """By how long a new request would be late, to begin or to have its `needed` results."""
        if not (ahead := self._backlog.waiting(kind)):
            return 0  # The first in line is always tried, or a wrong pace would never be corrected.
        begins, ends = (self._backlog.seconds_for(kind, ahead + own) for own in (0, needed))
        return max(0, begins - patience, ends - _PROMISED_SHARE * seconds)

    async def _wait_for(self, job: Job, seconds: float) -> list[Any]:
        self._backlog.add(job)
        self._held[job.kind] += len(job.items)
        if self._running < self._workers:
            # After the other requests that arrived with this one.
            asyncio.get_running_loop().call_soon(self._dispatch)
        error = None
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    error = await job.ended
        finally:
            self._backlog.discard(job)
            self._held[job.kind] -= len(job.items)
            if not self._held[job.kind]:
                del self._held[job.kind]
        if error:
            raise error
        return [job.results[at] for at in takewhile(job.results.__contains__, count())]

    def _end(self, job: Job, error: Exception | None = None) -> None:
        self._backlog.discard(job)
        if not job.ended.done():
            job.ended.set_result(error)

    def _dispatch(self) -> None:
        while self._running < self._workers and self._backlog:
            work, places = self._backlog.take()
            self._running += 1
            self.idle.clear()
            items, now = [job.items[at] for job, at in places], monotonic()
            for job, _ in places:
                job.began = min(job.began, now)
            # One batch at a time, or a stall would count once for each worker that it held up.
            counts = work not in self._being_timed
            self._being_timed.add(work)
            batch = asyncio.get_running_loop().run_in_executor(self._pool, _timed, work, items)
            batch.add_done_callback(partial(self._finish, work, places, counts))
        if not self._running:
            self._backlog.rest()
            self.idle.set()

    def _finish(
        self,
        work: Work,
        places: Sequence[tuple[Job, int]],
        counts: bool,
        batch: asyncio.Future[tuple[Sequence[Any], float]],
    ) -> None:
        self._running -= 1
        if counts:
            self._being_timed.remove(work)
        if batch.cancelled():
            return
        try:
            results, seconds = batch.result()
            for (job, at), result in zip(places, results, strict=True):
                job.results[at] = result
                if len(job.results) == len(job.items):
                    self._end(job)
        except Exception as error:
            for job, _ in places:
                self._end(job, error)
        else:
            if counts:
                self._backlog.record(work, len(places), seconds)
            self._shed()
        self._dispatch()

    def _shed(self) -> None:
        """The pace can fall, or other lines fill, after a request is let in."""
        for job in self._backlog.hopeless(monotonic()):
            self._backlog.discard(job)
            advice = ": send fewer texts at once" * (len(job.items) > 1)
            late = f"{self.name} would not finish within the time-out{advice}"
            self._end(job, Refusal(503, late, retry_after=self.seconds))


def _timed(work: Work, items: list[Any]) -> tuple[Sequence[Any], float]:
    began = monotonic()
    return work(items), monotonic() - began
