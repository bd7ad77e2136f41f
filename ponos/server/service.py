"""The models behind the routes: which one serves a community, and in which lane it runs."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager, nullcontext
from dataclasses import fields, replace
from functools import cache, cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ponos.errors import InputError
from ponos.forecast.forecaster import Forecast, Forecaster
from ponos.forecast.threads import Thread
from ponos.llm.backend import Connection
from ponos.manifest import Manifest, Tally
from ponos.model import Model
from ponos.model.communities import own_communities
from ponos.records import Comment, Label, Pair, Prediction
from ponos.runtime import Method, Runtime
from ponos.server.backlog import size_of
from ponos.server.errors import Refusal
from ponos.server.lanes import Lane
from ponos.server.language_model import LanguageModel
from ponos.server.metrics import Metrics
from ponos.server.settings import DEFAULT, Limits, ModelSettings, Settings
from ponos.server.words import NO_WORDS, Explainer, Words
from ponos.share.removal import RemovalModel

_log = logging.getLogger(__name__)

R = TypeVar("R")

_ATTEMPTS = 2
_WAITING_FORECASTS = 32  # Requests, each of which can be a whole batch of threads.
_WORDS_SHARE = 0.8  # Of the time-out. A proxy in front may have the same one.
# Of a usual length, since a method's first pace is measured on it.
_REHEARSED = Comment(
    "I read the whole thread twice, and I still think that the second plan would cost the town "
    "more than the first, whatever the council says about it."
)


class Scored(NamedTuple):
    """`explainer` scores comments again, with their words, if the method can name any.

    `waited` is the time in line for the CPU, which those words would share.
    """

    predictions: list[Prediction]
    explainer: Explainer | None = None
    waited: float = 0


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.limits, self.metrics = settings, settings.limits, Metrics()
        lane = partial(Lane, capacity=self.limits.queue, wait_seconds=self.limits.wait_seconds)
        self.quick = lane("the linear models", workers=0, batch=64)
        self.heavy = lane("the encoder", batch=32)
        self.search = lane("neighbours", batch=64)
        self.forecasts = lane("forecasts", capacity=_WAITING_FORECASTS)
        self.words = Words(self.limits, self.heavy)
        self.models = {name: Served(name, each, self) for name, each in settings.models.items()}
        self._by_community = {
            community: served
            for served in self.models.values()
            for community in served.settings.communities
        }
        self._remote = [
            llm
            for each in self.models.values()
            for llm in dict.fromkeys((each.llm, each.labelling_llm))
            if llm
        ]
        self._lanes = [
            self.quick,
            self.heavy,
            self.words.lane,
            self.search,
            self.forecasts,
            *(each.lane for each in self._remote),
        ]
        for each, (gauge, figure) in product(
            self._lanes, ((self.metrics.queued, "load"), (self.metrics.queued_seconds, "seconds"))
        ):
            gauge.labels(each.name).set_function(partial(getattr, each, figure))
        for llm in self._remote:
            self.metrics.backend_up.labels(llm.name).set_function(partial(getattr, llm, "is_up"))

    def model_for(self, community: str) -> "Served":
        return self._by_community.get(community) or self.models[DEFAULT]

    @cached_property
    def communities(self) -> dict[str, Tally | None]:
        """The operator's, with their usual levels: in the settings, or learnt by their model."""
        tied = (name for key in self.settings.keys.values() for name in key.communities or ())
        named = dict.fromkeys((*self._by_community, *self.settings.about, *tied))
        return named | {
            name: tally
            for served in self.models.values()
            for name, tally in served.own_communities.items()
            if self.model_for(name) is served
        }

    async def score(
        self, comments: Sequence[Comment], method: Method, *, words: bool
    ) -> list[Prediction]:
        """Every score comes first. Then words are found for as many as time allows."""
        words_due = time.monotonic() + _WORDS_SHARE * self.limits.timeout_seconds
        if lines := self.settings.about:
            comments = [replace(c, about=c.about or lines.get(c.community, "")) for c in comments]
        groups: dict[Served, list[int]] = defaultdict(list)
        for at, comment in enumerate(comments):
            groups[self.model_for(comment.community)].append(at)
        for served in groups:
            served.check(method)
        own = {served: [comments[at] for at in rows] for served, rows in groups.items()}
        scored = await _together([each.score(own[each], method, words=words) for each in groups])
        found: dict[int, Prediction] = {}
        for served, (predictions, explainer, waited) in zip(groups, scored, strict=True):
            if words and explainer:
                predictions = await self.words.add(
                    explainer, own[served], predictions, words_due - time.monotonic(), waited
                )
                self.metrics.unexplained.inc(sum(NO_WORDS in each.notes for each in predictions))
            found.update(zip(groups[served], predictions, strict=True))
        return [found[at] for at in range(len(comments))]

    @asynccontextmanager
    async def running(self, _: object) -> AsyncIterator[None]:
        watchers = [asyncio.create_task(each.watch()) for each in self._remote]
        try:
            yield
        finally:
            for watcher in watchers:
                watcher.cancel()
            for lane in self._lanes:
                lane.close()


class Served:
    """One model. Its CPU parts load now, so that a bad one stops the start, not a request."""

    def __init__(self, name: str, settings: ModelSettings, service: Service) -> None:
        self.name, self.settings, self._service = name, settings, service
        self._seconds = service.limits.timeout_seconds
        self.model = model = Model(settings.folder, _runtime(settings, service.limits))
        is_llm = model.needs_language_model(settings.auto)
        self.methods = _methods(model, settings)
        self._asks_llm = settings.labeller == "few_shot"
        self.llm, self.labelling_llm = self._language_models()

        self.auto = list(model.weights(settings.auto))
        # `adapted` knows only its own communities, whatever the network under it has seen.
        parts = [model.parts["adapted"]] if Method.ADAPTED in self.auto else model.parts.values()
        known = (Manifest.read(part).communities for part in parts)
        self.trained_on = sorted({community for each in known for community in each})
        self.own_communities = own_communities(model.folder)
        self._fallback = _cpu_model(model) if is_llm else None
        for method in (settings.auto, *self.methods):
            is_lazy = settings.server or method not in (settings.auto, Method.JUDGE)
            if not (is_lazy and model.needs_language_model(method)):
                model.predictor(method)
        self._labeller = "" if self._asks_llm else model.labeller.name
        self._work = {key: partial(self._predict, *key) for key in product(Method, (True, False))}
        self.forecaster = _forecaster(settings.forecaster)
        # A lane knows one pace for each function, so each size of request has a function.
        self._ranking = cache(lambda _size: partial(self._rank))
        removals = {
            folder: RemovalModel.load(folder)
            for folder in set(settings.mapped_attributes.values())
            if isinstance(folder, Path)
        }
        self._removals = {key: partial(_removal_chances, each) for key, each in removals.items()}
        self._slow_removals = {folder for folder, each in removals.items() if each.encoder}
        self._rehearse()

    @property
    def labeller(self) -> str:
        return self._labeller or "few_shot"

    def check(self, method: Method) -> None:
        if method is not Method.AUTO and method not in self.methods:
            offered = ", ".join(["auto", *self.methods])
            raise Refusal(409, f"the model {self.name} cannot run {method} here; it has {offered}")

    async def score(self, comments: Sequence[Comment], method: Method, *, words: bool) -> Scored:
        """Only `direct` gives its `words` at once. The others' cost many scores each."""
        is_auto = method is Method.AUTO
        used = self.auto if is_auto else [method]
        method = self.settings.auto if is_auto else method
        work, service = self._work[method, False], self._service
        if used == [Method.DIRECT]:
            return Scored(
                await service.quick.run(self._work[method, words], comments, self._seconds)
            )
        if used == [Method.NEIGHBOURS]:  # It may have an index to rebuild.
            return Scored(await service.search.run(work, comments, self._seconds))
        if not (self.llm and any(each.needs_language_model for each in used)):
            found, waited = await service.heavy.run_with_wait(work, comments, self._seconds)
            return Scored(found, self._work[method, True], waited)
        if not (is_auto and self._fallback):
            return Scored(await self.llm.run(work, comments, self._seconds))

        reason = f"{self.llm.lane.name} is slow"
        if not self.llm.is_slow:
            try:
                return Scored(await self.llm.run(work, comments, service.limits.fallback_seconds))
            except Refusal as refusal:
                reason = str(refusal)
        service.metrics.fallbacks.labels(self.name).inc()
        lane = service.quick if list(self._fallback.weights()) == [Method.DIRECT] else service.heavy
        found, waited = await lane.run_with_wait(self._fall_back, comments, self._seconds)
        which = "its" if self._fallback.folder == self.model.folder else "the starter's"
        note = f"{reason}, so auto fell back to {which} CPU model"
        return Scored([_noted(each, note) for each in found], self._fallback.score_batch, waited)

    async def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        if self.labelling_llm:
            return await self.labelling_llm.run(self._label_remotely, pairs, self._seconds)
        return await self._labelling_lane.run(self.model.label, pairs, self._seconds)

    async def removal_chances(self, folder: Path, texts: Sequence[str]) -> list[float]:
        lane = self._service.heavy if folder in self._slow_removals else self._service.quick
        return await lane.run(self._removals[folder], texts, self._seconds)

    async def forecast(self, threads: Sequence[Thread], base_rate: float | None) -> list[Forecast]:
        """Threads are each other's history, so two requests' threads are never batched."""
        work = self._ranking(size_of(sum(len(each.messages) for each in threads)))
        return (await self._service.forecasts.run(work, [(threads, base_rate)], self._seconds))[0]

    @property
    def _labelling_lane(self) -> Lane:
        return self._service.quick if self.labeller.startswith("linear") else self._service.heavy

    def _rehearse(self) -> None:
        """So the first request is as quick as any, and the first flood meets a known pace."""
        for method in dict.fromkeys((self.settings.auto, *self.methods)):
            used = list(self.model.weights(method))
            if Method.NEIGHBOURS not in used and not self.model.needs_language_model(method):
                lane = self._service.quick if used == [Method.DIRECT] else self._service.heavy
                lane.rehearse(self._work[method, False], _REHEARSED)
        if not self.labelling_llm:
            self._labelling_lane.rehearse(self.model.label, Pair(_REHEARSED, _REHEARSED.text))

    def _language_models(self) -> tuple[LanguageModel | None, LanguageModel | None]:
        """That of the methods, and that of the labeller. They are one unless it has a server."""
        settings, limits = self.settings, self._service.limits
        shares = self._asks_llm and not settings.labeller_server
        llm = None
        if shares or any(each.needs_language_model for each in self.methods):
            llm = LanguageModel(
                self.name, self.model, self.methods, limits, server=settings.server, labels=shares
            )
        elif settings.server:
            raise InputError(f"the model {self.name} has a server, and no simulator to run on it")
        if shares or not self._asks_llm:
            return llm, llm if shares else None
        name, server = f"{self.name}'s labeller", settings.labeller_server
        return llm, LanguageModel(name, self.model, (), limits, server=server, labels=True)

    def _rank(self, requests: list[tuple[Sequence[Thread], float | None]]) -> list[list[Forecast]]:
        return [self.forecaster.rank(threads, base_rate=rate) for threads, rate in requests]

    def _predict(self, method: Method, words: bool, comments: list[Comment]) -> list[Prediction]:
        llm = self.llm if self.model.needs_language_model(method) else None
        try:
            with llm.in_use() if llm else nullcontext(self.model) as model:
                return list((model.score_batch if words else model.score_many)(comments, method))
        except InputError as error:
            # Requests were checked already, so it is the operator's matter, and names their files.
            _log.warning("%s cannot run %s: %s", self.name, method, error)
            raise Refusal(503, f"{method} cannot run just now", retry_after=5) from None

    def _fall_back(self, comments: list[Comment]) -> list[Prediction]:
        assert self._fallback
        return list(self._fallback.score_many(comments))

    def _label_remotely(self, pairs: list[Pair]) -> list[Label | None]:
        assert self.labelling_llm
        with self.labelling_llm.in_use() as model:
            return model.label(pairs)


_forecaster = cache(Forecaster)  # Most models share the starter's.


def _noted(prediction: Prediction, note: str) -> Prediction:
    return replace(prediction, notes=(*prediction.notes, note))


async def _together(parts: Sequence[Coroutine[Any, Any, R]]) -> list[R]:
    """They share one time-out, and if one is refused, the others' work is dropped."""
    if len(parts) == 1:
        return [await parts[0]]
    tasks = list(map(asyncio.create_task, parts))
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


def _removal_chances(model: RemovalModel, texts: list[str]) -> list[float]:
    return list(model.probabilities(texts).tolist())


def _methods(model: Model, settings: ModelSettings) -> list[Method]:
    """A request can start `judge` only where the operator has asked for it."""
    is_auto = settings.auto is Method.JUDGE
    judges = is_auto or bool(settings.judge_model)
    simulates = not is_auto and model.needs_language_model(settings.auto)
    methods = [
        e for e in model.methods if e is not Method.JUDGE and (simulates or model.can_run(e))
    ]
    labels_there = settings.labeller == "few_shot" and not settings.labeller_server
    # A server that is there to label or to judge need not hold the simulator.
    is_for_others = settings.server and not settings.server_model and (labels_there or judges)
    if (is_for_others and not simulates) or (is_auto and not settings.judge_model):
        methods = [each for each in methods if not each.needs_language_model]
    return methods + [Method.JUDGE] * judges


def _runtime(settings: ModelSettings, limits: Limits) -> Runtime:
    key, labeller_key = (
        each.get_secret_value() if each else None
        for each in (settings.server_key, settings.labeller_key)
    )
    shared = {each.name for each in fields(Runtime)} & ModelSettings.model_fields.keys()
    return Runtime(
        **{name: getattr(settings, name) for name in shared - {"labeller_key"}},
        labeller_key=labeller_key,
        # A request cannot wait for a quota to come back.
        connection=Connection(limits.timeout_seconds, _ATTEMPTS, key, patience=0),
        concurrency=limits.llm_concurrency,
    )


def _cpu_model(model: Model) -> Model:
    """The best of a model's parts that need no language model, or else the starter's."""
    cpu = Model(model.folder, Runtime(cpu_only=True))
    if cpu.needs_language_model():
        cpu = Model(runtime=Runtime(cpu_only=True))
    cpu.predictor()
    return cpu
