"""Runs many audits on a pool whose labels are all known, to see what a design costs and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize

from ponos.audit.allocation import Allocation, allocate, batch_size
from ponos.audit.design import Design
from ponos.audit.estimation import Sample, bounds, plain_prevalence, prevalence, relative_precision
from ponos.audit.planning import labels_for_variance
from ponos.audit.strata import Binning, Strata, cut, stratify
from ponos.errors import InputError
from ponos.metric import Z
from ponos.stats.scores import Bootstrap, Estimate, Weights, mean
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.progress import progress
from ponos.text.features import Ints

Estimator = Callable[[Sample], Estimate]

RANDOM = "random sampling"
AS_PUBLISHED = "the paper's default, as published"


@dataclass(frozen=True)
class Outcome:
    sample: Sample
    estimate: Estimate


def designs(precision: float, strata: int, pilot: int) -> dict[str, tuple[Design, Estimator]]:
    def made(**choices: object) -> tuple[Design, Estimator]:
        usual = {"precision": precision, "strata": strata, "pilot": pilot}
        return Design.of(**usual | choices), prevalence  # type: ignore[arg-type]

    return {
        RANDOM: made(strata=1, pilot=strata * pilot, allocation=Allocation.EQUAL),
        "quantile, equal": made(allocation=Allocation.EQUAL),
        "width, pilot": made(binning=Binning.WIDTH),
        AS_PUBLISHED: (made()[0], plain_prevalence),
        "quantile, pilot (the default)": made(),
        "tail, curve (--score-aware)": made(score_aware=True, pilot=None),
    }


def run_audits(
    scores: Floats, truth: Flags, design: Design, estimator: Estimator, count: int
) -> list[Outcome]:
    """Each goes on, batch by batch as a real one would, until it claims the precision."""
    strata, random = (
        stratify(scores, design.binning, design.strata),
        np.random.default_rng(design.seed),
    )
    sizes, hidden = strata.sizes, _positives(strata, scores, truth)
    outcomes = []
    for _ in range(count):
        labelled, found, steering = sizes * 0, sizes * 0, None
        more = np.minimum(design.pilot, sizes)
        while more.any():
            left = hidden - found
            found = found + random.hypergeometric(left, sizes - labelled - left, more)
            labelled = labelled + more
            sample = Sample(sizes, strata.risks, labelled, found, steering)
            estimate = estimator(sample)
            if (reached := relative_precision(estimate)) <= design.precision:
                break
            size = batch_size(int(labelled.sum()), reached, design.precision)
            more = allocate(sample, design.allocation, size, sizes - labelled)
            steering = found * (more > 0) if design.allocation is Allocation.PILOT else None
        outcomes.append(Outcome(sample, estimate))
    return outcomes


def simulate(
    scores: Floats,
    truth: Flags,
    tried: Mapping[str, tuple[Design, Estimator]],
    count: int,
) -> tuple[Table, dict[str, list[Outcome]]]:
    if not 0 < truth.sum() < len(truth):
        raise InputError("the pool needs both items labelled yes and items labelled no")
    design, outcomes = next(iter(tried.values()))[0], {}
    table = Table(
        "Simulated audits",
        f"{count:,} audits for each design, of {len(truth):,} items with a prevalence of "
        f"{truth.mean():.2%}, each until it claims ±{design.precision:.0%}. "
        "Labels include the pilot. Bias is a share of the prevalence. Saved is against a random "
        "sample with the same true mean squared error. Brackets are the simulation's own error.",
        {"labels": "labels", "bias": "bias", "coverage": "coverage", "saved": "saved"},
    )
    with progress("Simulating designs", len(tried)) as advance:
        for name, (each, estimator) in tried.items():
            outcomes[name] = run_audits(scores, truth, each, estimator, count)
            labels = [int(outcome.sample.labelled.sum()) for outcome in outcomes[name]]
            table.rows[name] = judge([e.estimate for e in outcomes[name]], labels, truth)
            advance(1)
    return table, outcomes


def judge(
    estimates: Sequence[Estimate], labels: Sequence[int], truth: Flags
) -> dict[str, Estimate | None]:
    rate, spent = float(truth.mean()), np.array(labels, float)
    errors = np.array([each.value for each in estimates]) - rate
    low, high = np.array(list(map(bounds, estimates))).T
    covered = (low - 1e-12 <= rate) & (rate <= high + 1e-12)

    def saved(weights: Weights) -> float:
        return 1 - mean(spent, weights) / labels_for_variance(
            rate, mean(errors**2, weights), len(truth)
        )

    bootstrap = Bootstrap(list(map(str, range(len(errors)))), 200, units="audits")
    return {
        "labels": Estimate(round(spent.mean())),
        "bias": bootstrap.estimate(lambda weights: mean(errors, weights) / rate),
        "coverage": bootstrap.estimate(lambda weights: mean(covered, weights)),
        "saved": bootstrap.estimate(saved),
    }


def bounds_table(scores: Floats, truth: Flags, precision: float, count: int) -> Table:
    table = Table(
        "Bounds, which need every label in advance",
        f"The labels for a standard error that gives ±{precision:.0%}, under optimal allocation. "
        "A vast pool gains nothing from labelling much of a stratum. The oracle fits the very "
        "labels that it is scored on.",
        {"labels": "labels", "saved": "saved", "saved_if_vast": "saved, were the pool vast"},
    )
    rate = float(truth.mean())
    variance = (precision * rate / Z) ** 2
    at_random = labels_for_variance(rate, variance, len(truth))
    cuts = {each.value: stratify(scores, each, count) for each in Binning}
    for name, strata in (cuts | {"oracle": oracle_strata(scores, truth, count)}).items():
        rates = _positives(strata, scores, truth) / strata.sizes
        needed = _optimal_labels(strata.sizes, rates, variance)
        spread = strata.sizes @ np.sqrt(rates * (1 - rates)) / len(truth)
        table.rows[f"{name}, optimal"] = {
            "labels": Estimate(needed),
            "saved": Estimate(1 - needed / at_random),
            "saved_if_vast": Estimate(float(1 - spread**2 / (rate * (1 - rate)))),
        }
    return table


def oracle_strata(scores: Floats, truth: Flags, count: int) -> Strata:
    """The paper's: split every bin where Σ size·sd falls most, while that stays within `count`."""
    order = np.argsort(scores, kind="stable")
    ordered, running = scores[order], np.append(0, np.cumsum(truth[order]))
    steps, places = np.flatnonzero(np.diff(ordered)) + 1, [0, len(order)]

    def spread(begin: Ints | int, end: Ints | int) -> Floats:
        found = running[end] - running[begin]
        return np.sqrt(found * (end - begin - found))  # type: ignore[no-any-return]

    for _ in range(count.bit_length() - 1):
        for begin, end in list(pairwise(places)):
            if len(inside := steps[(begin < steps) & (steps < end)]):
                places.append(int(inside[np.argmin(spread(begin, inside) + spread(inside, end))]))
        places.sort()
    return cut(ordered, np.array(places))


def _positives(strata: Strata, scores: Floats, truth: Flags) -> Ints:
    return np.bincount(strata.of(scores[truth]), minlength=len(strata.sizes))


def _optimal_labels(sizes: Ints, rates: Floats, variance: float) -> int:
    """Neyman's allocation, where no stratum can give more than it has."""
    mixed = (rates > 0) & (rates < 1)
    if not mixed.any():
        return 0
    own, spreads = sizes[mixed], np.sqrt(rates * (1 - rates))[mixed]

    def excess(scale: float) -> float:
        drawn = np.minimum(scale * spreads, 1) * own
        return float((own * spreads / sizes.sum()) ** 2 @ (1 / drawn - 1 / own)) - variance

    scale = optimize.brentq(excess, 1e-12, 2 / spreads.min())
    return int(np.ceil(np.minimum(scale * spreads, 1) @ own))
