"""Packs a course into batches of one shape: no padding to speak of, and one compiled kernel."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ponos.network.audience import audience_text, known_line
from ponos.network.layout import Layout, Passage, Role, Span
from ponos.network.rows import Rows, lay_out
from ponos.records import REACTIONS
from ponos.support.arrays import Floats
from ponos.text.features import Ints
from ponos.train.network.lessons import JUDGED, Answer, Course, Hearing, Lesson, Opinion
from ponos.train.network.recipe import NetworkRecipe

_OPEN_BATCHES = 12
_RANKED_GAP = 0.25
# A stranger's community has no line, and an operator's has a name that tells nothing.
_WITHOUT_LINE = _WITHOUT_NAME = 0.12


class Piece(NamedTuple):
    """A passage, what each of its branches should give, and the unit that it came from."""

    passage: Passage
    targets: Sequence[Hearing | Answer]
    unit: int


class Targets(NamedTuple):
    """By opinion: the branch `answered`, its `labels` [5], and their `meanings` [5, 5].

    By branch: `shares` and their `weights` [2]. `pairs` [n, 2] lists the branches of which the
    first should score higher.
    """

    answered: Ints
    labels: Floats
    meanings: Floats
    shares: Floats
    weights: Floats
    pairs: Ints
    pair_weights: Floats


@dataclass
class Batch:
    width: int
    rows: list[list[Piece]]
    _used: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self._used = [0] * len(self.rows)

    def take(self, pieces: Sequence[Piece]) -> bool:
        """All of them, or none."""
        used, places = list(self._used), []
        for size in (piece.passage.size for piece in pieces):
            roomy = [row for row, count in enumerate(used) if count + size <= self.width]
            if not roomy:
                return False
            places.append(max(roomy, key=used.__getitem__))
            used[places[-1]] += size
        self._used = used
        for row, piece in zip(places, pieces, strict=True):
            self.rows[row].append(piece)
        return True

    def inputs(self) -> Rows:
        return lay_out([[piece.passage for piece in row] for row in self.rows], self.width)

    def targets(self, meanings: Mapping[str, Floats]) -> Targets:
        wanted = [(each, p.unit) for row in self.rows for p in row for each in p.targets]
        shares, weights = np.zeros((2, len(wanted), 2))
        opinions: list[tuple[int, Opinion]] = []
        rated: dict[int, list[int]] = {}
        for at, (each, unit) in enumerate(wanted):
            if isinstance(each, Answer):
                opinions += [(at, opinion) for opinion in each.opinions]
            else:
                shares[at], weights[at] = each.targets, each.weights
                if each.weights[JUDGED]:
                    rated.setdefault(unit, []).append(at)
        pairs, pair_weights, judged = [], [], shares[:, JUDGED]
        for members in rated.values():
            found = [
                (a, b) for a, b in permutations(members, 2) if judged[a] - judged[b] > _RANKED_GAP
            ]
            pairs += found
            pair_weights += [len(found) ** -0.5 for _ in found]
        kinds = len(REACTIONS)
        return Targets(
            np.array([at for at, _ in opinions], np.int64),
            np.reshape([each.weights for _, each in opinions], (-1, kinds)),
            np.reshape([meanings[each.source] for _, each in opinions], (-1, kinds, kinds)),
            shares,
            weights,
            np.array(pairs, np.int64).reshape(-1, 2),
            np.array(pair_weights),
        )


def plan(
    course: Course, layout: Layout, lines: Mapping[str, str], recipe: NetworkRecipe
) -> list[Batch]:
    """Every batch of a run, in order. `lines` describes communities, by name."""
    random = np.random.default_rng(recipe.seed)
    cutter, batches = _Cutter(layout, lines, random), list[Batch]()

    def place(pieces: Sequence[Piece]) -> None:
        if any(batch.take(pieces) for batch in batches[-_OPEN_BATCHES:]):
            return
        fresh = Batch(cutter.width, [[] for _ in range(recipe.rows)])
        if fresh.take(pieces):
            batches.append(fresh)
        else:
            place(pieces[: len(pieces) // 2])
            place(pieces[len(pieces) // 2 :])

    for number, unit in enumerate(_in_order(course, recipe, random)):
        place([piece for lesson in unit for piece in cutter.pieces(lesson, number)])
    return batches


def _in_order(
    course: Course, recipe: NetworkRecipe, random: np.random.Generator
) -> list[list[Lesson]]:
    """Each kind's passes are spread evenly over the whole run."""
    timed: list[tuple[float, list[Lesson]]] = []
    for kind, units in course.units.items():
        passes = np.full(len(units), float(getattr(recipe.passes, kind)))
        if kind == "judged":
            passes[[unit[0].is_quiet for unit in units]] *= recipe.quiet_share
        for done in range(int(np.ceil(passes.max(initial=0)))):
            times = (done + random.random(len(units))) / np.maximum(passes, 1e-9)
            timed += zip(times, units, strict=True)
    return [unit for time, unit in sorted(timed, key=lambda each: each[0]) if time < 1]


class _Cutter:
    """Cuts a lesson into passages that each fit a row."""

    def __init__(
        self, layout: Layout, lines: Mapping[str, str], random: np.random.Generator
    ) -> None:
        self._trunk, self._span = cache(layout.trunk), cache(layout.span)
        self._lines, self._random = lines, random
        longest = 1 + sum(layout.budget.of(role) + 1 for role in Role)
        self.width = -(-longest // 16) * 16

    def pieces(self, lesson: Lesson, unit: int) -> Iterator[Piece]:
        trunk = self._trunk(lesson.comment)
        branches: list[Span] = []
        targets: list[Hearing | Answer] = []
        wanted: list[Hearing | Answer] = [*lesson.hearings, *lesson.answers]
        for each in wanted:
            span = self._branch(each)
            if Passage(trunk, [*branches, span]).size > self.width:
                yield Piece(Passage(trunk, branches), targets, unit)
                branches, targets = [], []
            branches.append(span)
            targets.append(each)
        yield Piece(Passage(trunk, branches), targets, unit)

    def _branch(self, target: Hearing | Answer) -> Span:
        if isinstance(target, Answer):
            return self._span(Role.REPLY, target.text)
        name = target.communities[int(self._random.integers(len(target.communities)))]
        about, draw = target.about or known_line(name, self._lines), self._random.random()
        if about and draw < _WITHOUT_NAME:
            name = ""
        elif name and draw > 1 - _WITHOUT_LINE:
            about = ""
        return self._span(Role.AUDIENCE, audience_text(name, about))
