"""The paper's protocol: ten folds by thread, lead times, intensities and an ablation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median

import numpy as np

from ponos.forecast import cases as tasks
from ponos.forecast import signals
from ponos.forecast.cases import Case
from ponos.forecast.clusters import Clusters, onset_hours
from ponos.forecast.features import LENGTH, Featuriser, group_of, length_of
from ponos.forecast.history import History
from ponos.forecast.linear import Linear, rows_of
from ponos.forecast.threads import Thread
from ponos.forecast.training import Scorers, fit_reader, usable_groups
from ponos.stats.calibration import base_log_odds
from ponos.stats.scores import Bootstrap, Estimate, auc, f1, rate
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.progress import progress
from ponos.text.lexicon import Lexicon

FOLDS = 10
LEAD_HOURS = (0, 1, 3, 5, 8, 10)
INTENSITIES = (2, 3, 5, 10)
ALL, NO_NETWORK, UNIGRAMS = "all groups", "all but network", "unigrams"
_SUMMARY = (ALL, NO_NETWORK, UNIGRAMS, LENGTH)


@dataclass
class Trial:
    """One task. `scores` fills with each model's held-out score for each case, or NaN."""

    name: str
    cases: list[Case]
    ablated: bool = False
    scores: dict[str, Floats] = field(default_factory=dict)


def trials_of(threads: Sequence[Thread], seen: int, *, fixed_only: bool = False) -> list[Trial]:
    trials = [Trial(f"presence, {seen} calm seen", tasks.fixed_presence(threads, seen), True)]
    if fixed_only:
        return trials
    for hours in LEAD_HOURS:
        cases = tasks.matched_presence(threads, hours)
        trials.append(Trial(f"presence, {hours} h ahead", cases, hours == 3))
    for least in INTENSITIES:
        cases = tasks.intensity(threads, least, extremes_only=True)
        trials.append(Trial(f"intensity, {least} or more against 1", cases, least == 3))
    return trials


def evaluate(
    name: str,
    threads: Sequence[Thread],
    trials: Sequence[Trial],
    *,
    held_out: Iterable[Thread] | None = None,
    lexicon: Lexicon | None = None,
    scorers: Scorers | None = None,
    draws: int = 1000,
) -> dict[str, Table]:
    """Ten folds, or one test on `held_out`. Every fitted part is fitted anew for each."""
    fold_of = tasks.folds(threads, FOLDS)
    tests = [{group for group, own in fold_of.items() if own == each} for each in range(FOLDS)]
    how = f"{FOLDS} folds by thread"
    if held_out is not None:
        tests, how = (
            [{each.group for each in held_out}],
            "fitted on train, scored on the rest",
        )
    feasible = [each for each in trials if not tasks.shortfall(each.cases)]
    if feasible:
        scorers = scorers or Scorers()
        groups, history = usable_groups(threads, scorers), History(threads)
        reception = scorers.reception(threads)
        with progress(f"Folds of {name}", len(tests)) as advance:
            for tested in filter(None, tests):
                train = [each for each in threads if each.group not in tested]
                test = [each for each in threads if each.group in tested]
                reader = fit_reader(train, lexicon)
                classifier, hostility = signals.fit_classifier(train, reader)
                hostility = {**hostility, **signals.hostility(test, reader, classifier)}
                featuriser = Featuriser(
                    reader, history, hostility, reception, groups, scorers.impressions
                )
                for trial in feasible:
                    _score(trial, featuriser, tested)
                advance(1)

    tables = {f"{name}/tasks": _summary(name, how, trials, draws)}
    return tables | {f"{name}/{t.name}": _ablation(name, t, draws) for t in feasible if t.ablated}


def cluster_table(name: str, clusters: Clusters) -> Table:
    table = Table(
        f"{name}: clusters of hostility over time",
        "K-SC on hostile comments an hour. Grey lines are threads, and the dark one is their "
        "centroid. Counts of comments are means, and hours are medians.",
        {"threads": "threads", "hostile": "hostile comments", "onset": "hours to the first"},
    )
    for at in np.unique(clusters.members).tolist():
        own = [
            onset_hours(clusters.threads[row])
            for row in np.flatnonzero(clusters.members == at).tolist()
        ]
        table.rows[f"cluster {at}"] = {
            "threads": Estimate(len(own)),
            "hostile": Estimate(fmean(map(len, own))),
            "onset": Estimate(median(each[0] for each in own)),
        }
    return table


def _score(trial: Trial, featuriser: Featuriser, tested: set[str]) -> None:
    is_test = np.array([each.thread.group in tested for each in trial.cases])
    train, test = np.flatnonzero(~is_test), np.flatnonzero(is_test)
    truth = np.array([each.outcome for each in trial.cases])[train]
    if not len(test) or len(set(truth)) < 2:
        return
    blocks, groups = featuriser.blocks(trial.cases), list(featuriser.groups)
    blocks |= length_of(blocks)
    models = {ALL: groups, UNIGRAMS: [UNIGRAMS], LENGTH: [LENGTH]}
    if "network" in groups:
        models[NO_NETWORK] = [each for each in groups if each != "network"]
    if trial.ablated:
        models |= {f"unigrams + {each}": [UNIGRAMS, each] for each in groups if each != UNIGRAMS}
        if "community" in groups:
            models["all but community"] = [each for each in groups if each != "community"]
    for model, used in models.items():
        own = {key: block for key, block in blocks.items() if group_of(key) in used}
        # The baselines are the paper's as they stand; the others are fitted as a forecaster is.
        fit = Linear.fit(rows_of(own, train), truth, wary=model.startswith("all"))
        # Less the base rate's log-odds, which differ a little by fold and would blur the ranking.
        found = fit.scores(rows_of(own, test))
        scores = trial.scores.setdefault(model, np.full(len(is_test), np.nan))
        scores[test] = found - base_log_odds(truth)


def _tested(trial: Trial, draws: int) -> tuple[Flags, Mapping[str, Floats], Bootstrap]:
    rows = np.flatnonzero(~np.isnan(trial.scores[ALL]))
    truth = np.array([trial.cases[at].outcome for at in rows])
    bootstrap = Bootstrap([trial.cases[at].thread.group for at in rows], draws)
    return truth, {model: each[rows] for model, each in trial.scores.items()}, bootstrap


def _summary(name: str, how: str, trials: Sequence[Trial], draws: int) -> Table:
    table = Table(
        f"{name}: AUC for each task",
        f"{how.capitalize()}. With a lead time, each hostile thread is matched by a calm one seen "
        f"to the same length. A task with under {tasks.LEAST_OF_EACH} threads a side is not run.",
        {"yes": "happens", "no": "does not"} | {each: each for each in _SUMMARY},
    )
    for trial in trials:
        truth, row = np.array([each.outcome for each in trial.cases], bool), {}
        if trial.scores:
            truth, scores, bootstrap = _tested(trial, draws)
            row = {
                m: bootstrap.estimate(partial(auc, truth, scores[m]))
                for m in _SUMMARY
                if m in scores
            }
        counts = {"yes": Estimate(int(truth.sum())), "no": Estimate(int((~truth).sum()))}
        table.rows[trial.name] = counts | row
    return table


def _ablation(name: str, trial: Trial, draws: int) -> Table:
    table = Table(
        f"{name}: feature groups, for {trial.name}",
        "A thread is called hostile if its probability is above the base rate.",
        {"auc": "AUC", "f1": "F1", "precision": "precision", "recall": "recall"},
    )
    if not trial.scores:
        return table
    truth, scores, bootstrap = _tested(trial, draws)
    for model, own in scores.items():
        table.rows[model] = {
            "auc": bootstrap.estimate(partial(auc, truth, own)),
            "f1": bootstrap.estimate(partial(f1, truth, own > 0)),
            "precision": bootstrap.estimate(partial(rate, truth, own > 0)),
            "recall": bootstrap.estimate(partial(rate, own > 0, truth)),
        }
    return table
