"""`ponos audit simulate` on two public pools, with ppi-python on the same draws, and by classifier.

python eval/audits.py DATA [AUDITS]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from ppi_py import ppi_mean_ci
from scipy.special import expit, logit

from ponos.audit import simulation
from ponos.audit.design import Design
from ponos.audit.pool import labelled_pool
from ponos.audit.strata import stratify
from ponos.cli.output import print_estimates
from ponos.datasets.files import files_of, text_rows
from ponos.predictors.adapted import Encoder
from ponos.records import Comment
from ponos.share.decisions import TEXT_CHARS
from ponos.share.features import LEAST_COMMENTS
from ponos.share.learning import fit
from ponos.share.removal import RemovalModel, chunks_of
from ponos.stats.scores import Estimate, auc
from ponos.stats.table import Table
from ponos.support.arrays import Flags, Floats
from ponos.support.chunks import batched
from ponos.support.resources import STARTER
from ponos.tables import ReadOptions

Classifiers = dict[str, Floats]  # The first is the one that every design is tried with.


def wiki_pool(data: Path) -> tuple[Classifiers, Flags]:
    paths = files_of(data, "wiki-toxicity")
    scores, truth = labelled_pool(paths, ReadOptions({"score": "api"}))
    texts = [row["text"] for path in paths for row in text_rows(path, ("text",))]
    return beside_the_network("the pool's own score", scores, texts), truth


def gab_pool(data: Path) -> tuple[Classifiers, Flags]:
    """As in the paper, the smaller file trains the classifier, and the larger is the pool."""
    small, large = sorted(
        (list(text_rows(path, ("text", "hd", "cv"))) for path in files_of(data, "gab-hate")),
        key=len,
    )
    known, truth = (np.array(["1" in (r["hd"], r["cv"]) for r in rows]) for rows in (small, large))
    taught, texts = ([row["text"] for row in rows] for rows in (small, large))

    def removal(encoder: Encoder | None) -> Floats:
        weights = fit(chunks_of(taught, known, encoder), LEAST_COMMENTS)
        return RemovalModel([weights], encoder=encoder).probabilities(texts)

    found = beside_the_network("a removal model", removal(None), texts)
    return found | {"a removal model with --network": removal(Encoder(STARTER / "network"))}, truth


def beside_the_network(name: str, scores: Floats, texts: Sequence[str]) -> Classifiers:
    """Before an audit there are no labels to weigh two scores by, so they count equally."""
    network = Encoder(STARTER / "network")
    batches = batched([Comment(text[:TEXT_CHARS]) for text in texts], 2048)
    margins = np.concatenate([network.encode(each).margins for each in batches])
    both = (logit(scores.clip(1e-4, 1 - 1e-4)) + margins) / 2
    return {name: scores, "the network's PONOS": expit(margins), "their mean": expit(both)}


def ppi_on(
    outcomes: Sequence[simulation.Outcome], design: Design, scores: Floats, truth: Flags
) -> list[Estimate]:
    """PPI++ on items with each audit's very counts, weighted by their strata's sampling rates.

    It assumes a vast pool, so on these its intervals are wider than they need be.
    """
    members, random = (
        stratify(scores, design.binning, design.strata).of(scores),
        np.random.default_rng(0),
    )
    cells = [
        np.flatnonzero((members == stratum) & (truth == side))
        for side in (True, False)
        for stratum in range(members.max() + 1)
    ]
    estimates = []
    for sample in (each.sample for each in outcomes):
        counts = [*sample.positives, *(sample.labelled - sample.positives)]
        rows = np.concatenate(
            [random.choice(c, n, replace=False) for c, n in zip(cells, counts, strict=True)]
        )
        weights = (sample.sizes / sample.labelled)[members[rows]]
        ends = ppi_mean_ci(truth[rows] * 1.0, scores[rows], scores, alpha=0.05, w=weights)
        low, high = (float(each[0]) for each in ends)
        estimates.append(Estimate((low + high) / 2, (low, high)))
    return estimates


def measure(
    name: str, classifiers: Classifiers, truth: Flags, precision: float, count: int
) -> None:
    (first, scores), *others = classifiers.items()
    designs = simulation.designs(precision, strata=8, pilot=50)
    aware = list(designs)[-1]
    table, outcomes = simulation.simulate(scores, truth, designs, count)
    for design in (simulation.RANDOM, aware):
        labels = [int(each.sample.labelled.sum()) for each in outcomes[design]]
        estimates = ppi_on(outcomes[design], designs[design][0], scores, truth)
        table.rows[f"ppi-python on: {design}"] = simulation.judge(estimates, labels, truth)
    table.title = name
    rows = {first: table.rows[aware]} | {
        other: simulation.simulate(own, truth, {aware: designs[aware]}, count)[0].rows[aware]
        for other, own in others
    }
    compared = Table(f"{name}, by classifier", aware, {"auc": "AUC", **table.columns})
    for other, row in rows.items():
        compared.rows[other] = {"auc": Estimate(auc(truth, classifiers[other])), **row}
    print_estimates([table, simulation.bounds_table(scores, truth, precision, 8), compared])


def main(data: Path, count: int) -> None:
    measure("wiki-toxicity", *wiki_pool(data), 0.2, count)
    measure("gab-hate", *gab_pool(data), 0.1, count)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 2000)
