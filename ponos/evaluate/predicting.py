"""The paper's Table 2: how well a predictor foresees a comment's reception."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from ponos.errors import require_answers
from ponos.evaluate.baselines import CONSTANT, NOISE_FLOOR, word_scorers
from ponos.evaluate.cases import Cases
from ponos.evaluate.deviation import error_cells, mean_cell, noise_floor_cells
from ponos.predictors.unanswered import predict_or_none
from ponos.records import Predictor
from ponos.stats.scores import Estimate, auc
from ponos.stats.table import Table
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.progress import progress

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Guesses:
    """One system's PONOS [comments] and interval [comments, 2]; NaN where it was not asked.

    `counted` is the paper's plain count, from a system that simulates replies.
    """

    ponos: Floats
    intervals: Floats | None = None
    level: float | None = None
    counted: Floats | None = None


def run_predictor(name: str, predictor: Predictor, cases: Cases, *, rated_only: bool) -> Guesses:
    asked = cases.rated.tolist() if rated_only else range(len(cases.comments))
    found = np.full((len(cases.comments), 4), np.nan)
    level, answered, unanswered = None, 0, list[int]()
    with progress(f"Predicting with {name}", len(asked)) as advance:
        for rows in batched(asked, 32):
            predictions = predict_or_none(predictor, [cases.comments[row] for row in rows])
            for row, each in zip(rows, predictions, strict=True):
                if each:
                    found[row], level = (each.ponos, *each.interval, each.counted), each.level
                    answered += 1
                else:
                    unanswered.append(row)
            require_answers(name, answered, len(unanswered), finished=False)
            advance(len(rows))
    require_answers(name, answered, len(unanswered))
    if unanswered:  # To leave out what it found hard would flatter it.
        _log.warning("%s gave no answer for %d comments: they get its mean", name, len(unanswered))
        found[unanswered] = np.nanmean(found[:, 0]), 0, 1, np.nan
    counted = None if np.isnan(found[asked, 3]).any() or not answered else found[:, 3]
    return Guesses(found[:, 0], found[:, 1:3], level, counted)


def plain_counts(systems: Mapping[str, Guesses]) -> dict[str, Guesses]:
    return {
        f"{name}, counted": Guesses(each.counted)
        for name, each in systems.items()
        if each.counted is not None
    }


def baseline_guesses(
    cases: Cases, constant: float, by_source: Mapping[str, float]
) -> dict[str, Guesses]:
    texts = [comment.text for comment in cases.comments]
    guesses = {CONSTANT: Guesses(np.full(len(texts), constant))}
    if len(by_source) > 1:
        rates = [by_source.get(source, constant) for source in cases.comment_sources]
        guesses["constant for each source"] = Guesses(np.array(rates))
    return guesses | {scorer.name: Guesses(scorer.judge(texts)[0]) for scorer in word_scorers()}


def error_table(cases: Cases, systems: Mapping[str, Guesses], truth: Floats, against: str) -> Table:
    table = Table(
        f"Predictors, against {against}",
        f"{len(cases.rated):,} comments. The difference from the constant is paired; below 0 is "
        "better. The noise floor is the MSE that the true rate would have against so few replies. "
        "A constant for each source shows what is gained by merely telling the sources apart.",
        {
            "mae": "MAE",
            "mse": "MSE",
            "mse_less_constant": "MSE less constant's",
            "level": "stated level",
            "coverage": "coverage",
            "width": "interval's width",
        },
    )
    constant_loss = (systems[CONSTANT].ponos[cases.rated] - truth) ** 2
    for name, guesses in systems.items():
        found = guesses.ponos[cases.rated]
        row = table.rows[name] = error_cells(cases, found, truth)
        if name != CONSTANT:
            row["mse_less_constant"] = mean_cell(cases, (found - truth) ** 2 - constant_loss)
        if guesses.intervals is not None and guesses.level:
            row["level"] = Estimate(guesses.level)
            low, high = guesses.intervals[cases.rated].T
            inside = np.where(np.isnan(truth), np.nan, (low <= truth) & (truth <= high))
            row |= {"coverage": mean_cell(cases, inside), "width": mean_cell(cases, high - low)}
    table.rows[NOISE_FLOOR] = noise_floor_cells(cases, truth)
    return table


def duel_table(cases: Cases, systems: Mapping[str, Guesses], truth: Floats) -> Table:
    table = Table(
        "Predictors, head to head",
        "The first's MSE less the second's, on the same comments. Below 0, the first is better.",
        {"mse_difference": "MSE difference"},
    )
    losses = {name: (each.ponos[cases.rated] - truth) ** 2 for name, each in systems.items()}
    for first, second in combinations(losses, 2):
        difference = mean_cell(cases, losses[first] - losses[second])
        table.rows[f"{first} vs {second}"] = {"mse_difference": difference}
    return table


def auc_table(cases: Cases, systems: Mapping[str, Guesses]) -> Table:
    groups = {"pooled": np.ones(len(cases.pairs), bool)}
    if len(sources := dict.fromkeys(cases.sources.tolist())) > 1:
        groups |= {source: cases.sources == source for source in sources}
    table = Table(
        "Predictors: AUC of a comment's score for 'this reply condemns it'",
        "Pooling flatters: the sources differ in their rates, and a model can tell them apart.",
        {name: name for name in groups},
    )
    for name, guesses in systems.items():
        scores = guesses.ponos[cases.comment_of_reply]
        if np.isnan(scores).any():
            table.note += f" {name} is slow, and is left out without --thorough."
        else:
            table.rows[name] = {
                group: cases.over_replies(kept).estimate(
                    partial(auc, cases.negative[kept], scores[kept])
                )
                for group, kept in groups.items()
            }
    return table
