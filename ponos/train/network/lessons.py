"""What the network is taught. All that is known of a comment goes into one lesson."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ponos.datasets.judgements import Contrast, share_of
from ponos.datasets.texts import key_of
from ponos.records import REACTIONS, Comment, Example, Reaction
from ponos.support.arrays import Floats
from ponos.text.cleaning import community_name

Kind = Literal["people", "corpus", "judged", "written"]
JUDGED, OBSERVED = 0, 1

_JUDGED_WEIGHT = 2.0  # A rating is far less noisy than one reply.
_MOST_OBSERVED_WEIGHT = 3.0
_OWN_TEXT_CHARS = 40  # A shorter text, such as "Yes", may be many different comments.


@dataclass
class Hearing:
    """How an audience takes a comment. One of its `communities` stands for it in each pass.

    `targets` and `weights` have an entry for each of the two outputs, `JUDGED` and `OBSERVED`.
    """

    communities: Sequence[str]
    about: str = ""
    targets: Floats = field(default_factory=lambda: np.zeros(2))
    weights: Floats = field(default_factory=lambda: np.zeros(2))

    def add(self, output: int, share: float, weight: float) -> None:
        self.weights[output] += weight
        self.targets[output] += (share - self.targets[output]) * weight / self.weights[output]


@dataclass(frozen=True)
class Answer:
    text: str
    probabilities: Sequence[float]
    source: str


@dataclass
class Lesson:
    comment: Comment
    hearings: list[Hearing] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)

    def hearing(self, comment: Comment) -> Hearing:
        names = [community_name(comment.community)]
        for each in self.hearings:
            if (each.communities, each.about) == (names, comment.about):
                return each
        self.hearings.append(Hearing(names, comment.about))
        return self.hearings[-1]


class Course:
    """Units of lessons, by kind. A unit is seen in one forward pass, and its ratings are ranked."""

    def __init__(self) -> None:
        self.units: dict[Kind, list[list[Lesson]]] = defaultdict(list)
        self._lessons: dict[object, Lesson] = {}
        self._used: dict[str, set[Reaction]] = defaultdict(set)
        self._withheld: set[object] = set()

    def withhold(self, comment: Comment) -> None:
        """Whatever is added about this comment from now on is never taught."""
        self._withheld.add(_identity(comment))

    def knows(self, comment: Comment) -> bool:
        return _identity(comment) in self._lessons

    def add_example(self, kind: Kind, example: Example) -> None:
        labelled = [(reply.text, reply.label) for reply in example.replies if reply.label]
        lesson = self._lesson(kind, example.comment)
        lesson.answers += [Answer(t, label.probabilities, example.source) for t, label in labelled]
        self._used[example.source] |= {label.reaction for _, label in labelled}
        if kind != "written":  # Those replies were made to order, and say nothing of reception.
            share = float(np.mean([label.p_negative() for _, label in labelled]))
            weight = min(len(labelled), _MOST_OBSERVED_WEIGHT)
            lesson.hearing(example.comment).add(OBSERVED, share, weight)

    def add_rating(self, kind: Kind, comment: Comment, share: float, output: int) -> None:
        self._lesson(kind, comment).hearing(comment).add(output, share, _JUDGED_WEIGHT)

    def add_contrast(self, contrast: Contrast) -> None:
        unit = []
        for each in contrast.comments:
            hearings = [
                Hearing(names or [""], "", np.full(2, share_of(rating)), np.full(2, 0.5))
                for names, rating in zip(contrast.audiences, each.ratings, strict=True)
            ]
            unit.append(Lesson(Comment(each.text, parent=each.parent), hearings))
        self.units["written"].append(unit)

    @property
    def reactions(self) -> list[Reaction]:
        return [each for each in REACTIONS if any(each in used for used in self._used.values())]

    def meanings(self) -> Mapping[str, Floats]:
        """For each source, [label, reaction]: whether that label can stand for that reaction.

        Where a source has fewer labels, each harmless one also covers the reactions that it lacks:
        an "agree" may be shared disdain.
        """
        harmless = np.array([each is not Reaction.CONDEMNATION_COMMENT for each in REACTIONS])
        known, found = set(self.reactions), {}
        for source, used in self._used.items():
            lacking = harmless * [each in known - used for each in REACTIONS]
            found[source] = np.maximum(np.eye(len(REACTIONS)), np.outer(harmless, lacking))
        return found

    def _lesson(self, kind: Kind, comment: Comment) -> Lesson:
        if (identity := _identity(comment)) not in self._lessons:
            self._lessons[identity] = Lesson(comment)
            if identity not in self._withheld:
                self.units[kind].append([self._lessons[identity]])
        return self._lessons[identity]


def _identity(comment: Comment) -> object:
    if len(comment.text) > _OWN_TEXT_CHARS:
        return key_of(comment.text)
    return comment.text, comment.title, comment.parent
