"""Whether a labeller tells a rebuke from a reply that joins in the comment's disdain."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ponos.evaluate.cases import Cases
from ponos.evaluate.labelling import baseline_verdicts, ranking_cells, run_labeller
from ponos.records import LabelledPair, Labeller, Reaction
from ponos.stats.scores import mean
from ponos.stats.table import Table


def disdain_table(
    title: str, note: str, pairs: Sequence[LabelledPair], labellers: Sequence[Labeller], draws: int
) -> Table:
    cases = Cases(pairs, min_replies=1, draws=draws)
    joins_in = np.array([each.label.reaction is Reaction.CONDEMNATION_SUBJECT for each in pairs])
    table = Table(
        title,
        f"{len(pairs):,} replies, of which {joins_in.sum()} share their comment's disdain. {note}",
        {"f1_negative": "F1 negative", "auc": "AUC", "mistaken": "disdain called a rebuke"},
    )
    systems = {each.name: run_labeller(each, cases) for each in labellers}
    for name, verdicts in (systems | baseline_verdicts(cases, mean(cases.negative))).items():
        kept = joins_in & verdicts.readable
        mistaken = cases.over_replies(kept).estimate(partial(mean, verdicts.negative[kept]))
        table.rows[name] = ranking_cells(cases, verdicts, verdicts.readable)
        table.rows[name]["mistaken"] = mistaken
    return table
