"""The table of methods: what each needs of a model, and how it opens.

An opener imports its predictor itself, so that a method costs nothing until it is used.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ponos.errors import InputError
from ponos.llm.backend import Backend, Sampling
from ponos.llm.opening import open_chat_backend
from ponos.manifest import Kind
from ponos.records import Labeller, Predictor
from ponos.runtime import Method, Runtime, connection_of, judge_of

if TYPE_CHECKING:
    from ponos.predictors.index import NeighbourIndex
    from ponos.predictors.simulator import Simulator


class Bundle(Protocol):
    """What a method may use of a `Model`."""

    folder: Path
    runtime: Runtime
    parts: dict[Kind, Path]
    index: "Callable[[], NeighbourIndex] | None"

    @property
    def labeller(self) -> Labeller: ...

    @property
    def backend(self) -> Backend: ...

    @property
    def simulator(self) -> "Simulator": ...


@dataclass(frozen=True)
class MethodSpec:
    """One row of `METHODS`.

    Attributes:
        parts: The kinds of part that a folder must hold to offer it.
        open: Loads its predictor.
        batch_size: How many comments it is given at once.
        validated_by: The part whose manifest has its error. Without one, `auto` ranks it last.
        favoured: `auto` takes it unless a blend says otherwise: the rest are its students.
        only_if: What else must hold, once the parts are there.
        hint: The error when it is not offered, if a list of the other methods would not help.
        by_name: `auto` never takes it. Asked for, it opens or says itself what is missing.
        proven: A folder holds it only if it beat the network on held-out threads, so `auto`
            takes it before a favoured method.
    """

    parts: tuple[Kind, ...]
    open: Callable[[Bundle], Predictor]
    batch_size: int
    validated_by: Kind | None = None
    favoured: bool = False
    only_if: Callable[[Bundle], bool] = lambda _: True
    hint: str = ""
    by_name: bool = False
    proven: bool = False

    def is_offered_by(self, model: Bundle) -> bool:
        return all(kind in model.parts for kind in self.parts) and self.only_if(model)


def _network(model: Bundle) -> Predictor:
    from ponos.predictors.network import NetworkPredictor

    return NetworkPredictor(model.parts["network"])


def _adapted(model: Bundle) -> Predictor:
    from ponos.predictors.adapted import AdaptedPredictor

    return AdaptedPredictor(model.parts["adapted"], model.parts["network"])


def _direct(model: Bundle) -> Predictor:
    from ponos.predictors.direct import DirectPredictor

    return DirectPredictor(model.parts["direct"])


def _probe(model: Bundle) -> Predictor:
    from ponos.predictors.probe import ProbePredictor, features_in

    if not (features := features_in(model.parts)):
        raise InputError(f"{model.folder}: a probe runs only in a bundle, beside its network")
    return ProbePredictor(model.parts["probe"], features)


def _neighbours(model: Bundle) -> Predictor:
    from ponos.predictors.neighbours import NeighboursPredictor

    assert model.index
    return NeighboursPredictor(model.index)


def _simulate(model: Bundle) -> Predictor:
    from ponos.predictors.simulate import SimulatePredictor

    prompter = model.simulator.prompter(model.index, untuned=model.runtime.untuned)
    sampling = Sampling(count=model.runtime.samples, seed=model.runtime.seed)
    settings = model.simulator.settings
    scale = settings.untuned_scale if model.runtime.untuned else settings.scale
    if scale and model.runtime.untuned and scale.writer != model.backend.name:
        scale = None  # With no adapter to fit, any model may be the one that writes.
    return SimulatePredictor(model.backend, prompter, model.labeller, sampling, scale)


def _reaction(model: Bundle) -> Predictor:
    from ponos.predictors.reaction import ReactionPredictor

    simulator = model.simulator
    # Its probabilities hold only for prompts like those that it learnt from.
    prompter = simulator.prompter(model.index if simulator.settings.neighbours else None)
    return ReactionPredictor(model.backend, simulator, prompter)


def _judge(model: Bundle) -> Predictor:
    from ponos.predictors.judge import JudgePredictor
    from ponos.predictors.judge_prompt import JudgePrompt

    runtime = model.runtime
    if not (runtime.server or judge_of(runtime)):
        raise InputError("judge needs an instruction-tuned model: give --server or --base")
    prompt = JudgePrompt(runtime.prompts)
    backend = open_chat_backend(
        server=runtime.server, model=judge_of(runtime), connection=connection_of(runtime)
    )
    return JudgePredictor(backend, prompt, model.index)


def _names_judge(model: Bundle) -> bool:
    return model.runtime.judge_model is not None


def _has_index(model: Bundle) -> bool:
    return model.index is not None


def _names_reactions(model: Bundle) -> bool:
    return model.simulator.layout.reactions and not model.runtime.untuned


# Where errors tie, `auto` takes the earlier.
METHODS: Mapping[Method, MethodSpec] = {
    Method.NETWORK: MethodSpec(("network",), _network, 1024, favoured=True),
    Method.DIRECT: MethodSpec(("direct",), _direct, 2048, validated_by="direct"),
    Method.PROBE: MethodSpec(("probe",), _probe, 256, validated_by="probe"),
    Method.NEIGHBOURS: MethodSpec(
        (),
        _neighbours,
        256,
        only_if=_has_index,
        hint="neighbours needs a labelled corpus to search: give --corpus",
    ),
    Method.SIMULATE: MethodSpec(("simulator",), _simulate, 32),
    Method.REACTION: MethodSpec(
        ("simulator",), _reaction, 128, validated_by="simulator", only_if=_names_reactions
    ),
    Method.JUDGE: MethodSpec((), _judge, 64, only_if=_names_judge, by_name=True),
    Method.ADAPTED: MethodSpec(("adapted", "network"), _adapted, 256, proven=True),
}
