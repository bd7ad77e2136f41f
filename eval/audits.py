"""`ponos audit simulate` on two public pools, with ppi-python on the same draws.

python eval/audits.py DATA [AUDITS]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from ppi_py import ppi_mean_ci

from ponos.audit import simulation
from ponos.audit.design import Design
from ponos.audit.pool import labelled_pool
from ponos.audit.strata import stratify
from ponos.cli.output import print_estimates
from ponos.datasets.files import files_of, text_rows
from ponos.share.features import LEAST_COMMENTS
from ponos.share.learning import fit
from ponos.share.removal import RemovalModel, chunks_of
from ponos.stats.scores import Estimate
from ponos.support.arrays import Flags, Floats
from ponos.tables import ReadOptions


def gab_pool(data: Path) -> tuple[Floats, Flags]:
    """As in the paper, the smaller file trains the classifier, and the larger is the pool."""
    small, large = sorted(
        (list(text_rows(path, ("text", "hd", "cv"))) for path in files_of(data, "gab-hate")),
        key=len,
    )
    known, truth = (np.array(["1" in (r["hd"], r["cv"]) for r in rows]) for rows in (small, large))
    model = RemovalModel([fit(chunks_of([row["text"] for row in small], known), LEAST_COMMENTS)])
    return model.probabilities([row["text"] for row in large]), truth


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


def main(data: Path, count: int) -> None:
    wiki = labelled_pool(files_of(data, "wiki-toxicity"), ReadOptions({"score": "api"}))
    for name, (scores, truth), precision in (
        ("wiki-toxicity", wiki, 0.2),
        ("gab-hate", gab_pool(data), 0.1),
    ):
        designs = simulation.designs(precision, strata=8, pilot=50)
        table, outcomes = simulation.simulate(scores, truth, designs, count)
        for design in (simulation.RANDOM, list(designs)[-1]):
            labels = [int(each.sample.labelled.sum()) for each in outcomes[design]]
            estimates = ppi_on(outcomes[design], designs[design][0], scores, truth)
            table.rows[f"ppi-python on: {design}"] = simulation.judge(estimates, labels, truth)
        table.title = name
        print_estimates([table, simulation.bounds_table(scores, truth, precision, 8)])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 2000)
