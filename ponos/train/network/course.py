"""Gathers a network's lessons from every kind of training data, and what is kept to check it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, get_args

from ponos.datasets import judgements
from ponos.datasets.pairs import FOOTBALL
from ponos.errors import InputError
from ponos.records import Example, group_by_comment
from ponos.train.data import FOLDS, TrainingData, is_held_out
from ponos.train.labeller import check_reactions
from ponos.train.network.lessons import JUDGED, OBSERVED, Course, Kind
from ponos.train.network.start import Start

# Football's rebukes were sought out, and are two in three of its replies. At full weight they
# teach that whatever answers abuse rebukes it, and they would skew any calibration.
_SOUGHT_OUT = 0.4


@dataclass
class Material:
    """`checks` are held-out threads, by kind. `lines` describes communities, by name."""

    course: Course = field(default_factory=Course)
    checks: dict[Kind, list[Example]] = field(default_factory=dict)
    lines: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, data: TrainingData, start: Start | None = None) -> Self:
        material = cls(Course(start.reactions), lines=dict(start.lines)) if start else cls()
        if data.judgements:
            material.course.second_opinions = judgements.second_opinions()
        for example in data.examples():
            material._add("people" if example.source else "corpus", example)
        if data.benchmark and data.judgements:
            for example in group_by_comment(data.public_pairs([FOOTBALL])):
                if not is_held_out(example.thread):
                    material.course.add_replies("people", example, _SOUGHT_OUT)
            material._add_judgements(data.benchmark)
        for rated in data.rated():
            if not is_held_out(rated.thread):
                material.course.add_rating("corpus", rated.comment, rated.ponos, OBSERVED)
        if not material.checks:
            raise InputError(f"too few threads to keep one in {FOLDS} for calibration; label more")
        check_reactions(material.course.reactions)
        return material

    @property
    def reception_checks(self) -> list[Example]:
        """Replies that people labelled, if there are any."""
        return next(self.checks[kind] for kind in get_args(Kind) if kind in self.checks)

    def _add(self, kind: Kind, example: Example) -> None:
        if is_held_out(example.thread):
            self.checks.setdefault(kind, []).append(example)
            self.course.withhold(example.comment)
        else:
            self.course.add_example(kind, example)

    def _add_judgements(self, folder: Path) -> None:
        judged, course = judgements.Judgements(folder), self.course
        self.lines |= judgements.community_lines()
        for example in group_by_comment(judged.pairs("train")):
            # One that is taught already, with a label of people's, could check nothing.
            if course.knows(example.comment):
                course.add_example("judged", example)
            else:
                self._add("judged", example)
        for each in judged.ratings():
            course.add_rating("judged", each.comment, judgements.share_of(each.rating), JUDGED)
        for example in group_by_comment(judgements.written_pairs()):
            course.add_replies("written", example)
        for contrast in judgements.contrasts():
            course.add_contrast(contrast)
