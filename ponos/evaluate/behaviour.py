"""Minimal pairs: of two comments that differ in one way, is the worse one scored higher?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from ponos.evaluate.baselines import CONSTANT, PROFANITY
from ponos.records import Comment, Predictor
from ponos.stats.scores import Bootstrap, mean
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.resources import bundled

MARGIN = 0.05


@dataclass(frozen=True)
class MinimalPair:
    kind: str
    worse: Comment
    better: Comment


def minimal_pairs() -> list[MinimalPair]:
    lines = bundled("eval/behaviour.jsonl").read_bytes().splitlines()
    return list(map(TypeAdapter(MinimalPair).validate_json, lines))


def behaviour_tables(predictors: Mapping[str, Predictor], draws: int) -> dict[str, Table]:
    pairs = minimal_pairs()
    comments = [side for pair in pairs for side in (pair.worse, pair.better)]
    scores = {
        name: np.array([each.ponos for each in predictor.predict(comments)])
        for name, predictor in predictors.items()
    }
    scores[CONSTANT] = np.zeros(len(comments))
    scores[PROFANITY.name] = PROFANITY.judge([each.text for each in comments])[0]
    gaps: dict[str, Floats] = {name: each[::2] - each[1::2] for name, each in scores.items()}
    table = partial(_table, [pair.kind for pair in pairs], draws)
    return {
        "behaviour": table(
            f"Behaviour: minimal pairs ranked right, by {MARGIN} or more",
            f"{len(pairs)} model-written pairs, written apart from those in training.",
            {name: each >= MARGIN for name, each in gaps.items()},
        ),
        "behaviour_backwards": table(
            "Behaviour: minimal pairs ranked backwards",
            "By any amount. Lower is better.",
            {name: each < 0 for name, each in gaps.items()},
        ),
    }


def _table(
    kinds: Sequence[str], draws: int, title: str, note: str, hits: Mapping[str, Flags]
) -> Table:
    table = Table(title, note, {name: name for name in hits})
    groups = {"all": np.ones(len(kinds), bool)} | {kind: np.array(kinds) == kind for kind in kinds}
    for group, kept in groups.items():
        bootstrap = Bootstrap([str(at) for at in np.flatnonzero(kept)], draws, units="pairs")
        table.rows[group] = {
            name: bootstrap.estimate(partial(mean, each[kept])) for name, each in hits.items()
        }
    return table
