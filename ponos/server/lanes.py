"""Bounded queues in front of the models, so that slow work never holds up cheap work."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ponos.server.errors import Refusal

T = TypeVar("T")
R = TypeVar("R")
Work = Callable[[list[Any]], Sequence[Any]]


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
    the busier the server is, the less each costs. Nothing waits for a batch to fill.

    With no `workers` a batch runs on the loop itself. That suits work of a few milliseconds, which
    a thread would only make slower, by fighting the loop for the GIL.
    """

    def __init__(self, name: str, *, capacity: int, workers: int = 1, batch: int = 1) -> None:
        self.name, self._capacity, self._idle, self._batch = name, capacity, workers or 1, batch
        self._pool = ThreadPoolExecutor(workers, f"ponos {name}") if workers else _AtOnce()
        self._waiting: dict[Work, deque[tuple[Any, asyncio.Future[Any]]]] = {}
        self.load = 0

    async def run(
        self, work: Callable[[list[T]], Sequence[R]], items: Sequence[T], seconds: float
    ) -> list[R]:
        """One result an item. On a time-out or a failure, those that still wait are dropped."""
        if len(items) > self._capacity:
            raise Refusal(413, f"at most {self._capacity:,} texts can wait for {self.name}")
        if self.load + len(items) > self._capacity:
            raise Refusal(503, f"the queue for {self.name} is full", retry_after=1)
        done = await self._run_for(work, items, seconds)
        if len(done) < len(items):
            raise Refusal(504, f"{self.name} took over {seconds:g} seconds")
        return done

    async def run_some(
        self, work: Callable[[list[T]], Sequence[R]], items: Sequence[T], seconds: float
    ) -> list[R]:
        """The results of the first items: as many as there is room and time for."""
        room = self._capacity - self.load if seconds > 0 else 0
        return await self._run_for(work, items[:room], seconds)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    async def _run_for(self, work: Work, items: Sequence[Any], seconds: float) -> list[Any]:
        loop = asyncio.get_running_loop()
        futures, done = [loop.create_future() for _ in items], []
        self._waiting.setdefault(work, deque()).extend(zip(items, futures, strict=True))
        self.load += len(items)
        if self._idle:
            loop.call_soon(self._dispatch)  # After the other requests that arrived with this one.
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    for future in futures:
                        done.append(await future)
        finally:
            self.load -= len(items)
            self._drop(work, futures)
        return done

    def _drop(self, work: Work, futures: Sequence[asyncio.Future[Any]]) -> None:
        unfinished = [future.cancel() or future.cancelled() for future in futures]
        if any(unfinished) and work in self._waiting:
            self._waiting[work] = deque(e for e in self._waiting[work] if not e[1].done())
        for future in futures:
            if not future.cancelled():
                future.exception()  # Or asyncio would log one that nobody has read.

    def _dispatch(self) -> None:
        while self._idle and self._waiting:
            work = next(iter(self._waiting))
            queue = self._waiting.pop(work)
            taken = [queue.popleft() for _ in range(min(self._batch, len(queue)))]
            if queue:
                self._waiting[work] = queue  # To the back, so that functions take turns.
            if taken:
                self._idle -= 1
                items, futures = zip(*taken, strict=True)
                job = asyncio.get_running_loop().run_in_executor(self._pool, work, list(items))
                job.add_done_callback(partial(self._finish, futures))

    def _finish(self, futures: Sequence[asyncio.Future[Any]], job: asyncio.Future[Any]) -> None:
        self._idle += 1
        if job.cancelled():
            return
        error = job.exception()
        for at, future in enumerate(futures):
            if future.done():
                continue
            if error:
                future.set_exception(error)
            else:
                future.set_result(job.result()[at])
        self._dispatch()
