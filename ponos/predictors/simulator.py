"""A trained simulator's folder: a peft adapter, its prompt template and its settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pydantic import BaseModel

from ponos.errors import InputError
from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.manifest import Manifest
from ponos.predictors.caveats import Caveats
from ponos.predictors.simulate_scale import SampleScale
from ponos.predictors.spread import Spread
from ponos.records import Comment, Neighbour
from ponos.support.arrays import Floats, logistic

if TYPE_CHECKING:
    from ponos.predictors.index import NeighbourIndex

ADAPTER_FILE = "adapter_model.safetensors"
TEMPLATE_FILE = "simulate.txt"
NO_CORPUS = "the model learnt with similar comments in its prompt, and has no corpus to find them"


class Line(NamedTuple):
    """PONOS = logistic(stretch · log odds + shift)."""

    stretch: float = 1
    shift: float = 0

    def ponos(self, log_odds: Floats) -> Floats:
        return logistic(self.stretch * log_odds + self.shift)


class SimulatorSettings(BaseModel):
    """`line` and `spread` calibrate `reaction`, and the scales `simulate`."""

    base: str
    limits: Limits
    reactions: bool
    neighbours: bool = False
    spread: Spread = Spread()
    line: Line = Line()
    scale: SampleScale | None = None
    untuned_scale: SampleScale | None = None


@dataclass(frozen=True)
class Question:
    """A comment's prompt, the neighbours shown in it, and the reasons to doubt its answer."""

    prompt: str
    neighbours: tuple[Neighbour, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Prompter:
    """With an `index`, prompts show similar comments. `notes` go with every answer."""

    layout: SimulatorFormat
    caveats: Caveats
    index: "Callable[[], NeighbourIndex] | None" = None
    notes: tuple[str, ...] = ()

    def questions(self, comments: Sequence[Comment]) -> list[Question]:
        nearest = self.index().search(comments)[1] if self.index else [()] * len(comments)
        return [
            Question(self.layout.prompt(comment, near), near, own + self.notes)
            for comment, near, own in zip(comments, nearest, self.caveats.of(comments), strict=True)
        ]


class Simulator:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest.read(folder, "simulator")
        self.settings = self.manifest.parse_settings(SimulatorSettings)
        template = Template(self.manifest.file(folder, TEMPLATE_FILE).read_text("utf-8").strip())
        self.layout = SimulatorFormat(template, self.settings.limits, self.settings.reactions)

    def prompter(
        self, index: "Callable[[], NeighbourIndex] | None" = None, *, untuned: bool = False
    ) -> Prompter:
        self.manifest.file(self.folder, ADAPTER_FILE)
        if index and not self.layout.shows_neighbours:
            raise InputError(f"{self.folder / TEMPLATE_FILE} has no {{neighbours}} to fill")
        return Prompter(
            replace(self.layout, reactions=False) if untuned else self.layout,
            Caveats.load(
                self.folder,
                self.manifest,
                self.layout.limits.comment,
                self.layout.limits.cuts_context,
            ),
            index,
            (NO_CORPUS,) if self.settings.neighbours and not (index or untuned) else (),
        )
