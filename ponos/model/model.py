"""The library's front door: `ponos.load().score("…")`."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ponos.errors import InputError
from ponos.llm.backend import Backend, Sampling
from ponos.llm.bases import is_at_hand
from ponos.llm.opening import open_backend
from ponos.manifest import Manifest
from ponos.model.parts import find_parts, open_labeller
from ponos.predictors.blend import BlendPredictor, BlendSettings, Mix
from ponos.predictors.direct import DirectPredictor
from ponos.records import Comment, Label, Labeller, Pair, Prediction, Predictor, WordEffect
from ponos.runtime import Method, Runtime
from ponos.support.chunks import batched
from ponos.support.resources import STARTER

if TYPE_CHECKING:
    from ponos.predictors.index import NeighbourIndex
    from ponos.predictors.simulator import Simulator

_BATCH_SIZES = {"direct": 2048, "neighbours": 256, "probe": 256}


class Model:
    """A model folder: one trained part, or a bundle with a part in each subfolder.

    Parts load when first used. `index` supplies neighbours in place of the runtime's corpus.
    """

    def __init__(
        self,
        folder: Path | str | None = None,
        runtime: Runtime | None = None,
        index: "Callable[[], NeighbourIndex] | None" = None,
    ) -> None:
        self.folder = Path(folder) if folder else STARTER
        self.runtime = runtime or Runtime()
        self.parts = find_parts(self.folder)
        if self.runtime.corpus and not index:
            from ponos.predictors.index import CorpusIndex

            index = CorpusIndex(Path(self.runtime.corpus))
        self._index, self._opening = index, threading.Lock()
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
        method: Method | str = Method.AUTO,
    ) -> Prediction:
        """Predict one comment's PONOS, and name the words that moved it, where `direct` can."""
        return self.score_batch([Comment(text, community, title, post, parent)], method)[0]

    def score_batch(
        self, comments: Sequence[Comment], method: Method | str = Method.AUTO
    ) -> list[Prediction]:
        """`score` for several comments. The words are those that moved `direct`'s share."""
        if isinstance(predictor := self.predictor(method), DirectPredictor):
            return predictor.predict(list(map(_checked, comments)), explained=True)
        predictions = list(self.score_many(comments, method))
        share = self.weights(method).get(Method.DIRECT)
        if not (share and comments):
            return predictions
        return [
            replace(each, words=tuple(WordEffect(w.word, w.effect * share) for w in words))
            for each, words in zip(predictions, self._direct.explain(comments), strict=True)
        ]

    def score_many(
        self, comments: Iterable[Comment], method: Method | str = Method.AUTO
    ) -> Iterator[Prediction]:
        """Stream predictions in order, in constant memory, and without their words."""
        predictor = self.predictor(method)
        size = min(_BATCH_SIZES.get(each, 32) for each in self.weights(method))
        for batch in batched(map(_checked, comments), size):
            yield from predictor.predict(batch)

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        return self.labeller.label(pairs)

    def with_runtime(self, **changes: object) -> "Model":
        """The same folder, run otherwise."""
        index = None if "corpus" in changes else self._index
        return Model(self.folder, replace(self.runtime, **changes), index)  # type: ignore[arg-type]

    @property
    def methods(self) -> list[Method]:
        """Those that this model has the parts for."""
        return [method for method in Method if self._offers(method)]

    def can_run(self, method: Method) -> bool:
        """Whether this install could run one of `methods` as it is, with no download."""
        runtime = self.runtime
        if not method.needs_language_model:
            return True
        return not runtime.cpu_only and bool(
            runtime.server or is_at_hand(runtime.base or self.simulator.settings.base)
        )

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
            connection=runtime.connection,
        )

    @cached_property
    def simulator(self) -> "Simulator":
        from ponos.predictors.simulator import Simulator

        if "simulator" not in self.parts:
            raise InputError(f"{self.folder} holds no simulator")
        return Simulator(self.parts["simulator"])

    @cached_property
    def _direct(self) -> DirectPredictor:
        return DirectPredictor(self.parts["direct"])

    @cached_property
    def _auto(self) -> Mix | Method:
        """The best that can run here: the blend's choice, or else the part with the least error."""
        if not (offered := self.methods):
            kind = Manifest.read(self.folder).kind
            hint = "; pass it as --labeller" if kind in ("linear", "encoder") else ""
            raise InputError(f"{self.folder} is a model of kind {kind}, and cannot score{hint}")
        if "blend" in self.parts:
            for mix in Manifest.read(self.parts["blend"]).parse_settings(BlendSettings).mixes:
                if all(each in offered and self.can_run(each) for each in mix.weights):
                    return mix if len(mix.weights) > 1 else next(iter(mix.weights))
        return min(offered, key=lambda each: (not self.can_run(each), self._error(each)))

    def _offers(self, method: Method) -> bool:
        if method in (Method.DIRECT, Method.PROBE):
            return method.value in self.parts
        if method is Method.NEIGHBOURS:
            return self._index is not None
        if method is Method.AUTO or "simulator" not in self.parts:
            return False
        names_reactions = self.simulator.layout.reactions and not self.runtime.untuned
        return method is Method.SIMULATE or names_reactions

    def _error(self, method: Method) -> float:
        """Its validation MSE over the constant's. A method with none comes last."""
        if method in (Method.NEIGHBOURS, Method.SIMULATE):
            return float("inf")
        part = self.parts["simulator" if method is Method.REACTION else method.value]  # type: ignore[index]
        scores = Manifest.read(part).validation
        return scores["mse"] / scores["constant_mse"] if scores.get("constant_mse") else 1.0

    def _build(self, method: Method) -> Predictor:
        if method is Method.AUTO:
            if isinstance(mix := self._auto, Mix):
                return BlendPredictor(mix, {each: self.predictor(each) for each in mix.weights})
            return self.predictor(mix)
        if method is Method.NEIGHBOURS:
            from ponos.predictors.neighbours import NeighboursPredictor

            if not self._index:
                raise InputError("neighbours needs a labelled corpus to search: give --corpus")
            return NeighboursPredictor(self._index)
        if not self._offers(method):
            offered = ", ".join(self.methods) or "none"
            raise InputError(f"{self.folder} cannot run {method}; its methods are: {offered}")
        if method is Method.DIRECT:
            return self._direct
        return self._probe() if method is Method.PROBE else self._generative(method)

    def _probe(self) -> Predictor:
        from ponos.labellers.encoder import EncoderLabeller
        from ponos.predictors.probe import ProbePredictor

        if "encoder" not in self.parts:
            raise InputError(f"{self.folder}: a probe runs only in a bundle, beside its encoder")
        is_labeller = self.runtime.labeller in (None, "encoder")
        encoder = self.labeller if is_labeller else EncoderLabeller(self.parts["encoder"])
        assert isinstance(encoder, EncoderLabeller)
        return ProbePredictor(self.parts["probe"], encoder)

    def _generative(self, method: Method) -> Predictor:
        from ponos.predictors.reaction import ReactionPredictor
        from ponos.predictors.simulate import SimulatePredictor

        simulator, runtime = self.simulator, self.runtime
        if method is Method.REACTION:
            # Its probabilities hold only for prompts like those that it learnt from.
            prompter = simulator.prompter(self._index if simulator.settings.neighbours else None)
            return ReactionPredictor(self.backend, simulator, prompter)
        prompter = simulator.prompter(self._index, untuned=runtime.untuned)
        sampling = Sampling(count=runtime.samples, seed=runtime.seed)
        return SimulatePredictor(self.backend, prompter, self.labeller, sampling)


def _checked(comment: Comment) -> Comment:
    if not comment.text.strip():
        raise InputError("a comment's text is empty")
    try:
        (comment.text + comment.community + comment.title + comment.post + comment.parent).encode()
    except UnicodeEncodeError:
        raise InputError(f"the comment {comment.text[:40]!a} is not valid Unicode") from None
    return comment
