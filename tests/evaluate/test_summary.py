import pytest

from ponos import Prediction
from ponos.evaluate.datasets import gather
from ponos.evaluate.report import write_benchmark_report
from ponos.evaluate.run import run_benchmark
from ponos.evaluate.systems import Systems
from tests.samples import KnowingLabeller, labelled_rows, write_csv


class Guessing:
    """The sample forum's PONOS is 2/3 for pineapple, and 0 for the rest."""

    name = "mine"

    def __init__(self, pineapple, other):
        self.guesses = other, pineapple

    def predict(self, comments):
        values = [self.guesses["pineapple" in each.text] for each in comments]
        return [Prediction(value, (0, 1), self.name, "people") for value in values]


def results_of(tmp_path, rows, *guesses):
    systems = Systems([KnowingLabeller()], {"mine": Guessing(*guesses)})
    material = gather(table=write_csv(tmp_path / "own.csv", rows))
    return run_benchmark(systems, material, outside=False, draws=20)


@pytest.mark.parametrize(
    ("guesses", "verdict", "error"),
    [
        ((2 / 3, 0), "better than", "0.000"),
        ((0, 2 / 3), "worse than", "0.444"),
        ((1 / 3, 1 / 3), "not clearly better than", "0.111"),
    ],
)
def test_the_summary_sets_each_system_beside_the_constant(tmp_path, guesses, verdict, error):
    predicting, labelling = results_of(tmp_path, labelled_rows(20), *guesses).summary
    assert predicting.startswith(
        f"At predicting PONOS, mine is {verdict} always guessing 0.33. "
        f"Its mean squared error is {error}, against 0.111 on 40 comments."
    )
    assert "F1 of 1.00, against 0.50 for saying that all do" in labelling


def test_many_comments_in_few_threads_give_no_verdict_and_no_interval(tmp_path):
    rows = [row | {"thread": row["thread"][-1]} for row in labelled_rows(40)]
    results = results_of(tmp_path, rows, 2 / 3, 0)
    assert results.comments == 80
    assert results.summary[0].startswith("It cannot be told whether mine predicts PONOS better")
    cells = [
        c for table in results.tables.values() for r in table.rows.values() for c in r.values()
    ]
    assert {cell.interval for cell in cells if cell} == {None}

    write_benchmark_report(results, tmp_path / "r.html", credit_sets=False)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("It cannot be told") < page.index("Contents") < page.index("<table>")
    assert "0.111<small>(too few threads: 10)</small>" in page


def test_comments_with_one_reply_have_no_ponos_to_compare(tmp_path):
    summary = results_of(tmp_path, labelled_rows(10)[::3], 1, 0).summary
    assert summary[0].startswith("No comment has enough labelled replies to compare mine")
    assert "a comment needs 3." in summary[0]
