"""What the network is taught. All that is known of a comment goes into one lesson."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ponos.datasets.judgements import SOURCE, Contrast, share_of
from ponos.datasets.texts import key_of
from ponos.records import NEGATIVE, REACTIONS, Comment, Example, Label, Reaction
from ponos.support.arrays import Floats
from ponos.text.cleaning import community_name

Kind = Literal["people", "corpus", "judged", "written"]
JUDGED, OBSERVED = 0, 1

_JUDGED_WEIGHT = 2.0  # A rating is far less noisy than one reply.
_MOST_OBSERVED_WEIGHT = 3.0
_EACH_OF_TWO = 0.6  # Two opinions of a reply weigh a little more than one.
_QUIET = 0.3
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


class Opinion(NamedTuple):
    """A label, as weights on the reactions. Its `source` tells what those mean."""

    weights: Floats
    source: str


@dataclass(frozen=True)
class Answer:
    text: str
    opinions: Sequence[Opinion]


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

    @property
    def is_quiet(self) -> bool:
        """Rated as harmless, with no reply to learn from. Most comments are, and teach little."""
        return not self.answers and all(each.targets[JUDGED] < _QUIET for each in self.hearings)


class Course:
    """Units of lessons, by kind. A unit is seen in one forward pass, and its ratings are ranked.

    `second_opinions` has a model's labels of replies that people labelled too, by the keys of the
    comment and the reply. One person's label is noisy, and a second costs no more reading.
    """

    def __init__(self, known: Sequence[Reaction] = ()) -> None:
        """`known` are the reactions that the network has learnt already."""
        self._known = set(known)
        self.units: dict[Kind, list[list[Lesson]]] = defaultdict(list)
        self._lessons: dict[object, Lesson] = {}
        self._used: dict[str, set[Reaction]] = defaultdict(set)
        self._withheld: set[object] = set()
        self.second_opinions: Mapping[tuple[str, str], Label] = {}

    def withhold(self, comment: Comment) -> None:
        """Whatever is added about this comment from now on is never taught."""
        self._withheld.add(_identity(comment))

    def knows(self, comment: Comment) -> bool:
        return _identity(comment) in self._lessons

    def add_example(self, kind: Kind, example: Example) -> None:
        self.add_replies(kind, example)
        shares = [reply.label.p_negative() for reply in example.replies if reply.label]
        hearing = self._lesson(kind, example.comment).hearing(example.comment)
        hearing.add(OBSERVED, float(np.mean(shares)), min(len(shares), _MOST_OBSERVED_WEIGHT))

    def add_replies(self, kind: Kind, example: Example, rebuke_weight: float = 1.0) -> None:
        """For replies that were sought out or made to order, and so say nothing of reception."""
        lesson = self._lesson(kind, example.comment)
        comment = key_of(example.comment.text)
        for text, label in ((each.text, each.label) for each in example.replies if each.label):
            weight = rebuke_weight if label.reaction in NEGATIVE else 1.0
            second = self.second_opinions.get((comment, key_of(text)))
            share = _EACH_OF_TWO if second else 1.0
            opinions = [self._opinion(label, example.source, weight * share)]
            if second:
                opinions.append(self._opinion(second, SOURCE, share))
            lesson.answers.append(Answer(text, opinions))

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
        seen = self._known.union(*self._used.values())
        return [each for each in REACTIONS if each in seen]

    def meanings(self) -> Mapping[str, Floats]:
        """For each source, [label, reaction]: the chance that it gives that reaction that label.

        A reaction that a source has no label for is shared out among its harmless ones: an "agree"
        may be shared disdain. Counted in full under each, it would swallow them all.
        """
        known, found = set(self.reactions), {}
        for source, used in self._used.items():
            harmless = np.array([each in used - NEGATIVE for each in REACTIONS])
            lacking = np.array([each in known - used - NEGATIVE for each in REACTIONS])
            shared = np.outer(harmless / max(1, harmless.sum()), lacking)
            found[source] = np.eye(len(REACTIONS)) + shared
        return found

    def _opinion(self, label: Label, source: str, weight: float) -> Opinion:
        self._used[source].add(label.reaction)
        return Opinion(np.multiply(label.probabilities, weight), source)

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
