"""What a benchmark run scores: a model's labellers, and the methods that were asked for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from ponos.errors import InputError
from ponos.model import Model
from ponos.predictors.index import NeighbourIndex
from ponos.records import LabelledPair, Labeller, Predictor, group_by_comment
from ponos.runtime import Method
from ponos.support.resources import STARTER

# Names that are a method run otherwise: the method, and what is added to its title.
_VARIANTS = {
    "untuned": (Method.SIMULATE, ", untuned"),
    "retrieval": (Method.SIMULATE, ", with neighbours"),
    "uncalibrated": (Method.JUDGE, ", uncalibrated"),
}


@dataclass(frozen=True)
class Systems:
    """`slow` names those that run a language model.

    Slow predictors see only the comments that have a PONOS, and the outside checks skip them all.
    `two_way` names the labellers that do not tell approval from the rest.
    """

    labellers: Sequence[Labeller] = ()
    predictors: Mapping[str, Predictor] = field(default_factory=dict)
    slow: Collection[str] = ()
    two_way: Collection[str] = ()

    def __add__(self, other: "Systems") -> "Systems":
        return Systems(
            [*self.labellers, *other.labellers],
            {**self.predictors, **other.predictors},
            {*self.slow, *other.slow},
            {*self.two_way, *other.two_way},
        )

    def quick(self) -> "Systems":
        return Systems(
            [each for each in self.labellers if each.name not in self.slow],
            {name: each for name, each in self.predictors.items() if name not in self.slow},
            two_way=self.two_way,
        )


def systems_of(
    model: Model, methods: Sequence[str] | None, train: Sequence[LabelledPair], labelled_by: str
) -> Systems:
    """By default `auto`, and its parts. Neighbours come from `train`, so never share a thread."""
    return _labellers_of(model) + _predictors_of(model, methods, train, labelled_by)


def rivals_of(
    model: Model, methods: Sequence[str] | None, train: Sequence[LabelledPair], labelled_by: str
) -> Systems:
    """Only what was asked for by name, to stand beside an outside system."""
    systems = _labellers_of(model) if model.runtime.labeller else Systems()
    if methods or model.folder != STARTER:
        systems += _predictors_of(model, methods, train, labelled_by)
    return systems


def _labellers_of(model: Model) -> Systems:
    labellers = [model.labeller]
    if (
        model.runtime.labeller is None
        and "linear" in model.parts
        and not model.labeller.name.startswith("linear")
    ):
        labellers.append(model.with_runtime(labeller="linear").labeller)
    slow = {each.name for each in labellers if each.name.startswith("few_shot")}
    return Systems(labellers, slow=slow)


def _predictors_of(
    model: Model, methods: Sequence[str] | None, train: Sequence[LabelledPair], labelled_by: str
) -> Systems:
    @cache
    def index() -> NeighbourIndex:
        if not train:
            raise InputError("neighbours come from a train split: give --data or --corpus")
        return NeighbourIndex(group_by_comment(train), labelled_by)

    predictors, slow = {}, set()
    for name in methods or ([Method.AUTO, *model.weights()] if model.methods else []):
        used, (method, suffix) = model, _VARIANTS.get(name, (name, ""))
        searches = name in (Method.NEIGHBOURS, "retrieval") or (name == Method.JUDGE and train)
        if searches or _learnt_with_neighbours(model, method):
            used = Model(model.folder, model.runtime, index)
        if name == "untuned":
            used = model.with_runtime(untuned=True, server_model=None)
            if model.runtime.server and used.backend.name == model.backend.name:
                raise InputError(f"the server has only {used.backend.name}, and no untuned model")
        predictor = used.predictor(method)
        is_untuned = used.runtime.untuned and predictor.name == Method.SIMULATE
        title = predictor.name + (_VARIANTS["untuned"][1] if is_untuned else suffix)
        predictors[title] = predictor
        if used.needs_language_model(method):
            slow.add(title)
    return Systems(predictors=predictors, slow=slow)


def _learnt_with_neighbours(model: Model, method: str) -> bool:
    simulates = method != Method.JUDGE and model.needs_language_model(method)
    return simulates and model.simulator.settings.neighbours
