"""The library's front door: `ponos.load().score("…")`."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ponos.chunks import batched
from ponos.errors import InputError
from ponos.llm.backend import Backend, Sampling, open_backend
from ponos.llm.bases import SMALL_LLM
from ponos.manifest import FILE_NAME, Kind, Manifest
from ponos.records import Comment, Label, Labeller, Pair, Prediction, Predictor
from ponos.resources import STARTER

if TYPE_CHECKING:
    from ponos.predictors.direct import DirectPredictor
    from ponos.predictors.simulator import Simulator

LABELLERS = ("encoder", "linear", "few_shot")
_TRAINED_LABELLERS: tuple[Kind, ...] = ("encoder", "linear")


class Method(StrEnum):
    AUTO = "auto"
    DIRECT = "direct"
    SIMULATE = "simulate"
    REACTION = "reaction"


@dataclass(frozen=True)
class Runtime:
    """How a model is run.

    Attributes:
        labeller: One of `LABELLERS`, or a labeller's folder. By default the best at hand.
        server: An OpenAI-compatible server. Without one, language models run in this process.
        server_model: The simulator's name on that server, if it serves several.
        labeller_model: The model behind `few_shot`: a name on the server, or else a base model.
        base: Replaces the base model that the manifest names.
        untuned: Simulate with the base model alone, as the paper's comparison does.
        prompts: A folder of prompt files that override ours.
    """

    labeller: str | None = None
    server: str | None = None
    server_model: str | None = None
    labeller_model: str | None = None
    base: str | None = None
    untuned: bool = False
    prompts: Path | None = None
    samples: int = Sampling.count
    seed: int | None = None


class Model:
    """A model folder: one trained part, or a bundle with a part in each subfolder.

    Parts load when first used. A model with no labeller of its own borrows the starter's.
    """

    def __init__(self, folder: Path | str | None = None, runtime: Runtime | None = None) -> None:
        self.folder = Path(folder) if folder else STARTER
        self.runtime = runtime or Runtime()
        self.parts = find_parts(self.folder)
        self._predictors: dict[Method, Predictor] = {}
        self._loading = threading.RLock()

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
        """Predict one comment's PONOS. `direct` also names the words that moved it."""
        comment = Comment(text, community, title, post, parent)
        (prediction,) = self.score_many([comment], method)
        if prediction.method == Method.DIRECT:
            return replace(prediction, words=self._direct.explain(comment))
        return prediction

    def score_many(
        self, comments: Iterable[Comment], method: Method | str = Method.AUTO
    ) -> Iterator[Prediction]:
        """Stream predictions in order, in constant memory."""
        predictor = self.predictor(method)
        for batch in batched(comments, 2048 if predictor.name == Method.DIRECT else 32):
            for comment in batch:
                _check(comment)
            yield from predictor.predict(batch)

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        return self.labeller.label(pairs)

    @property
    def methods(self) -> list[Method]:
        """Those that this model has the parts for."""
        return [method for method in Method if self._offers(method)]

    def predictor(self, method: Method | str = Method.AUTO) -> Predictor:
        if method not in list(Method):
            raise InputError(f"{method!r} is not a method; use one of {', '.join(Method)}")
        method = Method(method)
        if method not in self._predictors:
            with self._loading:  # Or a server's first requests would each load the weights.
                if method not in self._predictors:
                    self._predictors[method] = self._build(method)
        return self._predictors[method]

    @cached_property
    def labeller(self) -> Labeller:
        choice = self.runtime.labeller
        if choice == "few_shot":
            return self._few_shot()
        if choice and choice not in LABELLERS:
            if not Path(choice).is_dir():
                raise InputError(
                    f"{choice!r} is neither a folder nor one of {', '.join(LABELLERS)}"
                )
            return _trained_labeller([Path(choice)], _TRAINED_LABELLERS)
        kinds = [kind for kind in _TRAINED_LABELLERS if choice in (None, kind)]
        return _trained_labeller([self.folder, STARTER], kinds)

    def _offers(self, method: Method) -> bool:
        if method is Method.DIRECT:
            return "direct" in self.parts
        if method is Method.AUTO or "simulator" not in self.parts:
            return False
        names_reactions = self._simulator.layout.reactions and not self.runtime.untuned
        return method is Method.SIMULATE or names_reactions

    def _build(self, method: Method) -> Predictor:
        if method is Method.AUTO:
            # The cheapest first: a language model is used only if there is no other.
            for each in (Method.DIRECT, Method.REACTION, Method.SIMULATE):
                if self._offers(each):
                    return self.predictor(each)
            raise InputError(f"{self.folder} is a labeller and cannot score; pass it as --labeller")
        if not self._offers(method):
            offered = ", ".join(self.methods) or "none"
            raise InputError(f"{self.folder} cannot run {method}; its methods are: {offered}")
        if method is Method.DIRECT:
            return self._direct

        from ponos.predictors.reaction import ReactionPredictor
        from ponos.predictors.simulate import SimulatePredictor

        simulator, runtime = self._simulator, self.runtime
        if method is Method.REACTION:
            return ReactionPredictor(self.backend, simulator)
        layout = replace(simulator.layout, reactions=False) if runtime.untuned else simulator.layout
        sampling = Sampling(count=runtime.samples, seed=runtime.seed)
        communities = simulator.manifest.communities
        return SimulatePredictor(self.backend, layout, self.labeller, sampling, communities)

    @cached_property
    def _direct(self) -> "DirectPredictor":
        from ponos.predictors.direct import DirectPredictor

        return DirectPredictor(self.parts["direct"])

    @cached_property
    def _simulator(self) -> "Simulator":
        from ponos.predictors.simulator import Simulator

        return Simulator(self.parts["simulator"])

    @cached_property
    def backend(self) -> Backend:
        runtime = self.runtime
        return open_backend(
            server=runtime.server,
            server_model=runtime.server_model,
            base=runtime.base or self._simulator.settings.base,
            adapter=None if runtime.untuned else self._simulator.folder,
        )

    def _few_shot(self) -> Labeller:
        from ponos.labellers.few_shot import FewShotLabeller

        runtime = self.runtime
        backend = open_backend(
            server=runtime.server,
            server_model=runtime.labeller_model,
            base=runtime.labeller_model or runtime.base or SMALL_LLM,
        )
        return FewShotLabeller(backend, runtime.prompts)


def find_parts(folder: Path) -> dict[Kind, Path]:
    kind = Manifest.read(folder).kind
    if kind != "bundle":
        return {kind: folder}
    parts: dict[Kind, Path] = {}
    for path in sorted(folder.glob(f"*/{FILE_NAME}")):
        kind = Manifest.read(path.parent).kind
        if parts.setdefault(kind, path.parent) != path.parent:
            raise InputError(f"{folder}: both {parts[kind].name} and {path.parent.name} are {kind}")
    return parts


def _trained_labeller(folders: Sequence[Path], kinds: Sequence[Kind]) -> Labeller:
    for parts in map(find_parts, folders):
        if "encoder" in parts and "encoder" in kinds:
            from ponos.labellers.encoder import EncoderLabeller

            return EncoderLabeller(parts["encoder"])
        if "linear" in parts and "linear" in kinds:
            from ponos.labellers.linear import LinearLabeller

            return LinearLabeller(parts["linear"])
    raise InputError(f"{folders[0]} holds no {' or '.join(kinds)} labeller")


def _check(comment: Comment) -> None:
    if not comment.text.strip():
        raise InputError("a comment's text is empty")
    try:
        (comment.text + comment.community + comment.title + comment.post + comment.parent).encode()
    except UnicodeEncodeError:
        raise InputError(f"the comment {comment.text[:40]!a} is not valid Unicode") from None
