"""football-abuse, which has two labels where the rest have three, and so is never pooled."""

from collections.abc import Mapping, Sequence

from ponos.datasets.pairs import FOOTBALL
from ponos.evaluate.cases import Cases
from ponos.evaluate.disdain import disdain_table
from ponos.evaluate.predicting import auc_table, baseline_guesses, run_predictor
from ponos.evaluate.systems import Systems
from ponos.records import LabelledPair
from ponos.stats.scores import mean
from ponos.stats.table import Table


def add_football(
    tables: dict[str, Table], systems: Systems, pairs: Sequence[LabelledPair], draws: int
) -> None:
    """Give it a column in each table by source, and the labellers a table of its own."""
    quick = systems.quick()
    if systems.labellers:
        own = tables["labellers_football"] = disdain_table(
            f"Labellers: {FOOTBALL}",
            "People labelled them counter-speech or not, and the rest mostly join in the abuse.",
            pairs,
            quick.labellers,
            draws,
        )
        for key in ("f1_negative", "auc"):
            _add_column(tables, f"labellers_{key}_by_source", own, key)
    if systems.predictors:
        cases = Cases(pairs, min_replies=1, draws=draws)
        guesses = {
            name: run_predictor(name, each, cases, rated_only=False)
            for name, each in quick.predictors.items()
        }
        guesses |= baseline_guesses(cases, mean(cases.negative), {})
        _add_column(tables, "predictors_auc", auc_table(cases, guesses), "pooled")


def _add_column(tables: Mapping[str, Table], key: str, source: Table, column: str) -> None:
    if table := tables.get(key):
        table.columns[FOOTBALL] = FOOTBALL
        table.note = f"{table.note} {FOOTBALL} is in no pooled figure.".strip()
        for name, row in table.rows.items():
            row[FOOTBALL] = source.rows.get(name, {}).get(column)
