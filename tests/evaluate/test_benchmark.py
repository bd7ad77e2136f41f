import re

import pytest

from ponos import Prediction
from ponos.batch.annotations import read_annotations
from ponos.evaluate.benchmark import Systems, evaluate
from tests.samples import KnowingLabeller, labelled_rows, write_csv


class Offset:
    """A tenth above the true PONOS of the sample forum."""

    name = "offset"

    def predict(self, comments):
        values = [("pineapple" in each.text) * 2 / 3 + 0.1 for each in comments]
        return [Prediction(value, (0, 0.5), self.name, "people") for value in values]


def values(results, table, row):
    return {key: cell.value for key, cell in results.tables[table].rows[row].items() if cell}


def test_figures_that_can_be_worked_by_hand(tmp_path):
    pairs = read_annotations(write_csv(tmp_path / "own.csv", labelled_rows(10))).pairs
    results = evaluate(
        Systems([KnowingLabeller()], {"offset": Offset()}), pairs, name="own", draws=20
    )
    assert (results.pairs, results.comments, results.constant) == (60, 20, pytest.approx(1 / 3))
    assert values(results, "labellers", "knowing:1") == {
        "f1_negative": 1,
        "auc": 1,
        "macro_f1": 1,
        "calibration_error": 0,
        "unreadable": 0,
    }
    assert values(results, "labellers", "constant")["f1_negative"] == pytest.approx(0.5)
    assert values(results, "labellers_ponos", "constant")["mse"] == pytest.approx(1 / 9)
    expected = {
        "mae": 0.1,
        "mse": 0.01,
        "mse_less_constant": 0.01 - 1 / 9,
        "level": 0.8,
        "coverage": 0.5,
        "width": 0.5,
    }
    assert values(results, "predictors_human", "offset") == pytest.approx(expected)
    assert values(results, "predictors_human", "noise floor") == {"mse": pytest.approx(1 / 18)}
    assert values(results, "predictors_auc", "offset") == {"pooled": 0.875}
    assert results.tables["predictors_measured"].title.endswith("PONOS measured by knowing:1")


def test_unreadable_answers_are_reported_and_not_scored(tmp_path):
    rows = labelled_rows(10)
    rows[0]["reply"] = "???"
    pairs = read_annotations(write_csv(tmp_path / "own.csv", rows)).pairs
    found = values(
        evaluate(Systems([KnowingLabeller()]), pairs, name="own", draws=20),
        "labellers",
        "knowing:1",
    )
    assert (found["unreadable"], found["f1_negative"]) == (1 / 60, 1)


def test_the_command_gives_json_tables_and_one_self_contained_report(cli, data, tmp_path):
    command = ["eval", "--data", data, "--draws", 5, "--report", tmp_path / "report.html"]
    tables = cli(*command, "--split", "test", "--json").json["tables"]
    for key in ("labellers_ponos", "predictors_human", "predictors_measured"):
        assert {"constant", "noise floor", "VADER", "alt-profanity-check"} < tables[key][
            "rows"
        ].keys()
    assert len(tables["labellers_auc_by_source"]["columns"]) == 6
    football = tables["labellers_football"]
    assert football["note"].startswith("2 replies, of which 1 share")
    assert football["rows"]["constant"]["mistaken"]["value"] == 1
    assert tables["behaviour"]["rows"]["audience"]["alt-profanity-check"]["value"] == 0
    profanity = tables["bias_dialect"]["rows"]["alt-profanity-check"]
    assert (profanity["aae"]["value"], profanity["other"]["value"]) == (1, 0)
    assert (
        tables["bias_hatecheck"]["rows"]["all harmless cases"]["alt-profanity-check"]["value"]
        == 0.5
    )

    assert "Predictors, against human PONOS" in cli(*command).out
    links = re.findall(r'(?:src|href)="(?!#)(.{14})', (tmp_path / "report.html").read_text("utf-8"))
    assert links == ["data:image/svg"] * 5


def test_an_evaluators_table_reports_agreement(cli, tmp_path):
    rows = [row | {"annotator": who} for row in labelled_rows(3) for who in "ab"]
    result = cli(
        "eval",
        "--input",
        write_csv(tmp_path / "own.csv", rows),
        "--draws",
        5,
        "--report",
        tmp_path / "r.html",
        "--json",
    ).json
    assert result["agreement"] == {"replies": 18, "ties": 0, "pairwise": 1, "krippendorff_alpha": 1}


def test_a_corpus_gives_measured_ponos_only_and_from_its_held_out_part(
    cli, labelled_corpus, tmp_path
):
    result = cli(
        "eval",
        "--corpus",
        labelled_corpus,
        "--method",
        "auto",
        "--method",
        "direct",
        "--draws",
        5,
        "--report",
        tmp_path / "r.html",
        "--json",
    ).json
    assert list(result["tables"]) == [
        "predictors_measured",
        "predictors_head_to_head",
        "predictors_auc",
    ]
    assert 0 < result["comments"] < 30
