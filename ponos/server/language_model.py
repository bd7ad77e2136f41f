"""A served model's language model: its own queue, whether it answers, and its way back."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from ponos.errors import PonosError, RemoteError, UnreachableError
from ponos.model import Model
from ponos.records import Comment, Pair
from ponos.runtime import Method
from ponos.server.errors import Refusal
from ponos.server.lanes import Lane
from ponos.server.settings import Limits

_log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

PROBE_SECONDS = 2.0
_SLOW_SECONDS = 5.0
_LOCAL_BATCH = 4
_PROBE = Comment("I think that you are wrong.")


class LanguageModel:
    """Once its server fails, requests are refused at once, until a new probe has passed.

    It runs `methods`, and with `labels`, `few_shot`. `server` is None if it is in this process.
    """

    def __init__(
        self,
        name: str,
        model: Model,
        methods: Sequence[Method],
        limits: Limits,
        *,
        server: str | None,
        labels: bool,
    ) -> None:
        self._probe = partial(_probe, methods=methods, labels=labels)
        self.name, self.model, self.is_up = name, model, True
        self._slow_until = 0.0
        is_remote = bool(server)
        self.lane = Lane(
            f"the language model of {name}",
            capacity=limits.llm_queue,
            workers=limits.llm_concurrency if is_remote else 1,
            batch=1 if is_remote else _LOCAL_BATCH,
        )
        if is_remote:
            try:  # A wrong model stops the start; one that is still loading does not.
                self._probe(model)
            except UnreachableError as error:
                self.is_up = False
                _log.warning("%s: starting without its language model: %s", name, error)
        elif labels:
            try:  # Its weights load now, and not while a request waits.
                _ = model.labeller
            except PonosError as error:
                _log.warning("%s: starting without its labeller: %s", name, error)

    @property
    def is_slow(self) -> bool:
        return time.monotonic() < self._slow_until

    async def run(
        self, work: Callable[[list[T]], Sequence[R]], items: Sequence[T], seconds: float
    ) -> list[R]:
        if not self.is_up:
            raise self._down()
        try:
            return await self.lane.run(work, items, seconds)
        except UnreachableError:
            raise self._down() from None
        except RemoteError as error:
            _log.warning("%s: its server gave an unusable answer (%s)", self.name, error.status)
            raise Refusal(502, f"{self.lane.name} gave an answer that cannot be used") from None
        except Refusal as refusal:
            if refusal.code == 504:
                self._slow_until = time.monotonic() + _SLOW_SECONDS
            raise

    @contextmanager
    def in_use(self) -> Iterator[Model]:
        """For the lane's threads, which can learn of a failure after the request has given up."""
        model = self.model
        try:
            yield model
        except UnreachableError as error:
            if self.is_up and model is self.model:
                self.is_up = False  # Only its status is logged: its words could quote a prompt.
                _log.warning("%s: its server is down (%s)", self.name, error.status or "no answer")
            raise

    async def watch(self) -> None:
        """What comes back on a server's port may be another model, so it is probed afresh."""
        said = ""
        while True:
            await asyncio.sleep(PROBE_SECONDS)
            if self.is_up:
                continue
            fresh = self.model.with_runtime()
            try:
                await asyncio.to_thread(self._probe, fresh)
            except PonosError as error:
                if said != (said := str(error)):
                    _log.warning("%s: %s", self.name, error)
            else:
                self.model, self.is_up, said = fresh, True, ""
                _log.info("%s: its server is back", self.name)

    def _down(self) -> Refusal:
        return Refusal(503, f"{self.lane.name} is down", retry_after=PROBE_SECONDS)


def _probe(model: Model, methods: Sequence[Method], labels: bool) -> None:
    """Opening a back end checks its model and adapter; `reaction` shows that it is tuned."""
    if Method.REACTION in methods:
        model.predictor(Method.REACTION).predict([_PROBE])
    elif Method.SIMULATE in methods:
        model.predictor(Method.SIMULATE)
    if Method.JUDGE in methods:
        model.predictor(Method.JUDGE).predict([_PROBE])
    if labels:
        model.label([Pair(_PROBE, _PROBE.text)])
