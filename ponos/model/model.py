"""The library's front door: `ponos.load().score("…")`."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ponos.errors import InputError
from ponos.llm.backend import Backend
from ponos.llm.bases import is_at_hand
from ponos.llm.opening import open_backend
from ponos.manifest import Manifest
from ponos.model.methods import METHODS
from ponos.model.parts import find_model, open_labeller, parts_for
from ponos.predictors.blend import BlendPredictor, BlendSettings, Mix
from ponos.predictors.explaining import predict_explained
from ponos.predictors.unanswered import predict_or_none
from ponos.records import Comment, Label, Labeller, Pair, Prediction, Predictor
from ponos.runtime import Method, Runtime, connection_of, judge_of
from ponos.support.chunks import batched

if TYPE_CHECKING:
    from ponos.predictors.index import NeighbourIndex
    from ponos.predictors.simulator import Simulator


class Model:
    """A model folder: one trained part, or a bundle with a part in each subfolder.

    `large` names the starter with its larger network, unless there is a folder of that name.
    Parts load when first used. `index` supplies neighbours in place of the runtime's corpus.
    """

    def __init__(
        self,
        folder: Path | str | None = None,
        runtime: Runtime | None = None,
        index: "Callable[[], NeighbourIndex] | None" = None,
    ) -> None:
        self.folder = find_model(folder)
        self.runtime = runtime or Runtime()
        self.parts = parts_for(self.folder, self.runtime)
        if self.runtime.corpus and not index:
            from ponos.predictors.index import CorpusIndex

            index = CorpusIndex(Path(self.runtime.corpus))
        self.index, self._opening = index, threading.Lock()
        self._labeller: Labeller | None = None
        self._backend: Backend | None = None
        self._predictors: dict[Method, Predictor] = {}
        # One each, so that a language model that is slow to load holds up no other method.
        self._loading = {method: threading.Lock() for method in Method}

    def score(
        self,
        text: str,
        *,
        community: str = "",
        title: str = "",
        post: str = "",
        parent: str = "",
        about: str = "",
        method: Method | str = Method.AUTO,
    ) -> Prediction:
        """Predict one comment's PONOS, and name the words that moved it, where the method can.

        `about` describes the community in a line.
        """
        return self.score_batch([Comment(text, community, title, post, parent, about)], method)[0]

    def score_batch(
        self, comments: Sequence[Comment], method: Method | str = Method.AUTO
    ) -> list[Prediction]:
        """`score` for several comments."""
        predictor, batches = self.predictor(method), self._batches(comments, method)
        return [each for batch in batches for each in predict_explained(predictor, batch)]

    def score_many(
        self, comments: Iterable[Comment], method: Method | str = Method.AUTO
    ) -> Iterator[Prediction]:
        """Stream predictions in order, in constant memory, and without their words."""
        predictor = self.predictor(method)
        for batch in self._batches(comments, method):
            yield from predictor.predict(batch)

    def try_many(
        self, comments: Iterable[Comment], method: Method | str = Method.AUTO
    ) -> Iterator[Prediction | None]:
        """`score_many`, but a comment that `judge` would not rate gets None, and not an error."""
        predictor = self.predictor(method)
        for batch in self._batches(comments, method):
            yield from predict_or_none(predictor, batch)

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        return self.labeller.label(pairs)

    def with_runtime(self, **changes: object) -> "Model":
        """The same folder, run otherwise."""
        index = None if "corpus" in changes else self.index
        return Model(self.folder, replace(self.runtime, **changes), index)  # type: ignore[arg-type]

    @property
    def methods(self) -> list[Method]:
        """Those that this model has the parts for."""
        return [method for method, spec in METHODS.items() if spec.is_offered_by(self)]

    def can_run(self, method: Method) -> bool:
        """Whether this install could run one of `methods` as it is, with no download."""
        runtime = self.runtime
        if not method.needs_language_model:
            return True
        if runtime.cpu_only or runtime.server:
            return not runtime.cpu_only
        if method is Method.JUDGE:
            return bool((judge := judge_of(runtime)) and is_at_hand(judge))
        return is_at_hand(runtime.base or self.simulator.settings.base)

    def weights(self, method: Method | str = Method.AUTO) -> dict[Method, float]:
        """The methods that `method` runs, each with its weight."""
        method = Method.parse(method)
        if method is not Method.AUTO:
            return {method: 1.0}
        return self._auto.weights if isinstance(self._auto, Mix) else {self._auto: 1.0}

    def needs_language_model(self, method: Method | str = Method.AUTO) -> bool:
        return any(each.needs_language_model for each in self.weights(method))

    def predictor(self, method: Method | str = Method.AUTO) -> Predictor:
        method = Method.parse(method)
        with self._loading[method]:  # Or a server's first requests would each load the weights.
            if method not in self._predictors:
                self._predictors[method] = self._build(method)
        return self._predictors[method]

    # These two can wait on a server, and in Python 3.11 all models share `cached_property`'s lock.
    @property
    def labeller(self) -> Labeller:
        self._labeller = self._labeller or open_labeller(self.folder, self.runtime)
        return self._labeller

    @property
    def backend(self) -> Backend:
        with self._opening:
            self._backend = self._backend or self._open_backend()
        return self._backend

    def _open_backend(self) -> Backend:
        runtime = self.runtime
        return open_backend(
            server=runtime.server,
            server_model=runtime.server_model,
            base=runtime.base or self.simulator.settings.base,
            adapter=None if runtime.untuned else self.simulator.folder,
            connection=connection_of(runtime),
        )

    @cached_property
    def simulator(self) -> "Simulator":
        from ponos.predictors.simulator import Simulator

        if "simulator" not in self.parts:
            raise InputError(f"{self.folder} holds no simulator")
        return Simulator(self.parts["simulator"])

    @cached_property
    def _auto(self) -> Mix | Method:
        """The best that can run here: the blend's choice, or else the part with the least error."""
        if not (offered := [each for each in self.methods if not METHODS[each].by_name]):
            kind = Manifest.read(self.folder).kind
            hint = "; pass it as --labeller" if kind in ("linear", "encoder") else ""
            raise InputError(f"{self.folder} is a model of kind {kind}, and cannot score{hint}")
        if "blend" in self.parts:
            for mix in Manifest.read(self.parts["blend"]).parse_settings(BlendSettings).mixes:
                if all(each in offered and self.can_run(each) for each in mix.weights):
                    return mix if len(mix.weights) > 1 else next(iter(mix.weights))
        return min(offered, key=lambda each: (not self.can_run(each), self._error(each)))

    def _error(self, method: Method) -> float:
        """Its validation MSE over the constant's. A method with none comes last."""
        if METHODS[method].proven:
            return -1
        if METHODS[method].favoured:
            return 0
        if not (kind := METHODS[method].validated_by):
            return float("inf")
        scores = Manifest.read(self.parts[kind]).validation
        return scores["mse"] / scores["constant_mse"] if scores.get("constant_mse") else 1.0

    def _batches(
        self, comments: Iterable[Comment], method: Method | str
    ) -> Iterator[Sequence[Comment]]:
        size = min(METHODS[each].batch_size for each in self.weights(method))
        return batched(map(_checked, comments), max(size, self.runtime.concurrency or 0))

    def _build(self, method: Method) -> Predictor:
        if method is Method.AUTO:
            if isinstance(mix := self._auto, Mix):
                return BlendPredictor(mix, {each: self.predictor(each) for each in mix.weights})
            return self.predictor(mix)
        if (spec := METHODS[method]).by_name or spec.is_offered_by(self):
            return spec.open(self)
        if spec.hint:
            raise InputError(spec.hint)
        offered = ", ".join(self.methods) or "none"
        raise InputError(f"{self.folder} cannot run {method}; its methods are: {offered}")


def _checked(comment: Comment) -> Comment:
    if not comment.text.strip():
        raise InputError("a comment's text is empty")
    try:
        (comment.text + comment.community + comment.about).encode()
        (comment.title + comment.post + comment.parent).encode()
    except UnicodeEncodeError:
        raise InputError(f"the comment {comment.text[:40]!a} is not valid Unicode") from None
    return comment
