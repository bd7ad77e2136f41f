"""Runs the benchmark. It knows labellers and predictors only by their protocols."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ponos.batch.annotations import Agreement
from ponos.datasets.definition import definition
from ponos.datasets.judgements import Judgements
from ponos.evaluate import bias, labelling, predicting
from ponos.evaluate.baselines import PROFANITY
from ponos.evaluate.behaviour import behaviour_tables
from ponos.evaluate.cases import Cases
from ponos.evaluate.controversy import controversy_table
from ponos.evaluate.disdain import disdain_table
from ponos.evaluate.systems import Systems
from ponos.records import LabelledPair
from ponos.stats.scores import mean, reliability
from ponos.stats.table import Table

_log = logging.getLogger(__name__)


@dataclass
class Results:
    data: str
    pairs: int
    comments: int
    constant: float
    constant_from: str
    tables: dict[str, Table] = field(default_factory=dict)
    reliability: dict[str, list[tuple[float, float, int]]] = field(default_factory=dict)
    agreement: Agreement | None = None
    summary: list[str] = field(default_factory=list)


def evaluate(
    systems: Systems,
    pairs: Sequence[LabelledPair],
    *,
    name: str,
    train: Sequence[LabelledPair] = (),
    measured_by: str | None = None,
    draws: int | None = None,
) -> Results:
    """Score `systems` on `pairs`. The constant is fitted on `train`.

    `measured_by` names the model that labelled `pairs`, if people did not.
    """
    settings = definition()
    cases = Cases(pairs, settings.min_replies, draws or settings.bootstrap_draws)
    fitted_on = train or pairs
    constant = _mean_ponos(fitted_on)
    by_source = {
        source: _mean_ponos([each for each in fitted_on if each.source == source])
        for source in {each.source for each in fitted_on}
    }
    origin = "the train split" if train else "these very rows, which flatters it"
    results = Results(name, len(pairs), len(cases.rated), constant, origin)

    reference = cases.ponos(cases.negative)
    references = (
        {"measured": (reference, f"PONOS measured by {measured_by}")}
        if measured_by
        else {"human": (reference, "human PONOS")}
    )
    if systems.labellers and not measured_by:
        ours = {each.name: labelling.run_labeller(each, cases) for each in systems.labellers}
        ours |= {each: replace(ours[each], stances=None) for each in systems.two_way}
        verdicts = ours | labelling.baseline_verdicts(cases, constant)
        results.tables |= labelling.labeller_tables(cases, verdicts, constant)
        results.reliability = {
            each: reliability(cases.negative[v.readable], v.p_negative[v.readable])
            for each, v in verdicts.items()
        }
        first, found = next(iter(ours.items()))
        references["measured"] = (
            cases.ponos(found.negative, found.readable),
            f"PONOS measured by {first}",
        )

    if systems.predictors:
        guesses = {
            each: predicting.run_predictor(each, predictor, cases, rated_only=each in systems.slow)
            for each, predictor in systems.predictors.items()
        }
        guesses |= predicting.plain_counts(guesses)
        everyone = guesses | predicting.baseline_guesses(cases, constant, by_source)
        for key, (truth, against) in references.items():
            results.tables[f"predictors_{key}"] = predicting.error_table(
                cases, everyone, truth, against
            )
        if len(guesses) > 1:
            results.tables["predictors_head_to_head"] = predicting.duel_table(
                cases, guesses, reference
            )
        results.tables["predictors_auc"] = predicting.auc_table(cases, everyone)
    return results


def outside_checks(
    systems: Systems, folder: Path, split: str, draws: int | None = None
) -> dict[str, Table]:
    """All but people's labels of replies: minimal pairs, a model's labels, votes, and bias."""
    draws = draws or definition().bootstrap_draws
    quick = systems.quick()
    scorers = [
        *(bias.predictor_as_scorer(name, each) for name, each in quick.predictors.items()),
        *map(bias.labeller_as_scorer, quick.labellers),
        PROFANITY,
    ]
    if skipped := ", ".join(sorted(systems.slow)):
        _log.info("Left out of the outside checks without --thorough: %s", skipped)
    tables = behaviour_tables(quick.predictors, draws) if systems.predictors else {}
    if (threads := folder / "reddit-2022").is_dir():
        if systems.labellers and split == "dev":
            tables["labellers_judged"] = disdain_table(
                "Labellers: Reddit's threads, model-labelled",
                "A large model labelled them, so this is not agreement with people.",
                Judgements(folder).pairs(split),
                quick.labellers,
                draws,
            )
        if systems.predictors:
            tables["controversy"] = controversy_table(threads, split, quick.predictors, draws)
    else:
        _log.info("The controversial flag is left out: `ponos download --all` fetches its data")
    for key, build in (("dialect", bias.dialect_table), ("hatecheck", bias.hatecheck_table)):
        if (folder / key).is_dir():
            tables[f"bias_{key}"] = build(folder, scorers, draws)
        else:
            _log.warning(
                "%s is missing, so that part of the bias section is left out", folder / key
            )
    return tables


def _mean_ponos(pairs: Sequence[LabelledPair]) -> float:
    cases = Cases(pairs, definition().min_replies, draws=0)
    shares = cases.ponos(cases.negative) if len(cases.rated) else cases.negative.astype(np.float64)
    return mean(shares)
