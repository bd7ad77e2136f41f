"""A system that runs elsewhere: items out, answers in."""

import json
from dataclasses import replace

import pytest

from ponos import Label, Reaction
from ponos.evaluate.datasets import gather
from ponos.evaluate.items import Items
from ponos.model import Model
from tests.processes import run_python
from tests.samples import labelled_rows, read_jsonl, write_csv, write_jsonl

BASE_INSTALL = """
import sys
for name in ("matplotlib", "vaderSentiment", "profanity_check"):
    sys.modules[name] = None
from ponos.cli.app import main
try:
    main()
finally:
    assert "torch" not in sys.modules
"""


@pytest.fixture
def run(cli, data, tmp_path):
    report = tmp_path / "r.html"
    return lambda *flags: cli("eval", "--data", data, "--draws", 5, "--report", report, *flags)


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    """They would be most of these tests' time."""
    monkeypatch.setattr("ponos.evaluate.plot.plots_of", lambda _: {})


@pytest.fixture
def items(run, tmp_path):
    def write(*flags):
        assert run("--write-items", tmp_path / "items.jsonl", *flags).code == 0
        return read_jsonl(tmp_path / "items.jsonl")

    return write


def figures(tables, system):
    """Every cell of a system, whether it has a row or a column."""
    return {
        (key, name if column == system else column, part): found
        for key, table in tables.items()
        for name, row in table["rows"].items()
        for column, cell in row.items()
        if cell and system in (name, column)
        for part, found in enumerate([cell["value"], *(cell["interval"] or ())])
    }


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_round_trip_gives_the_figures_of_a_run_in_this_process(cli, run, tmp_path, suffix):
    pooled = "--input", write_csv(tmp_path / "own.csv", labelled_rows(20)), "--thorough"
    comments, replies, scores, labels = (tmp_path / f"{each}.{suffix}" for each in "crsl")
    run(*pooled, "--write-items", comments)
    run(*pooled, "--write-items", replies, "--replies")
    cli("score", "--input", comments, "--output", scores, "--method", "direct")
    cli("label", "--input", replies, "--output", labels, "--labeller", "linear")

    outside = run(*pooled, "--predictions", scores, "--predictions", labels, "--json").json[
        "tables"
    ]
    inside = run(*pooled, "--method", "direct", "--labeller", "linear", "--json").json["tables"]
    assert list(outside) == list(inside)
    linear = next(iter(inside["labellers"]["rows"]))
    for file, system, cell in (
        (scores, "direct", ("predictors_human", "coverage", 2)),
        (labels, linear, ("labellers", "macro_f1", 2)),
    ):
        expected = figures(inside, system)
        assert {cell, ("bias_dialect", "auc", 0)} < expected.keys()
        assert figures(outside, file.name) == pytest.approx(expected)


def test_items_are_the_same_whatever_the_answers_and_their_order(data):
    material = gather(data)
    other = replace(
        material,
        pairs=[replace(e, label=Label.certain(Reaction.NEUTRAL)) for e in material.pairs[::-1]],
    )
    for rows in (Items.comment_rows, Items.reply_rows):
        assert list(rows(Items.of(material))) == list(rows(Items.of(other)))


def test_items_have_context_and_stable_ids_and_no_reply(items):
    found = items()
    assert list(found[0]) == [
        "id",
        "text",
        "community",
        "title",
        "post",
        "parent",
        "community_about",
    ]
    (claim,) = (each for each in found if each["text"].startswith("Claim"))
    assert (claim["id"], claim["community"], claim["title"]) == (
        "c-20003f446967097b",
        "climate",
        "Title",
    )


def test_football_is_among_the_items_and_has_a_column_of_its_own(run, items, tmp_path):
    assert sum(each["text"].startswith("Useless keeper") for each in items()) == 1
    guesses = [{"id": each["id"], "ponos": 0.5} for each in items()]
    labels = [
        {"id": each["id"], "p_negative": float(each["reply"] != "Worst ever.")}
        for each in items("--replies")
    ]
    flags = "--predictions", write_jsonl(tmp_path / "a.jsonl", guesses + labels), "--json"
    tables = run(*flags).json["tables"]
    rows = {key: table["rows"].get("a.jsonl") for key, table in tables.items()}
    assert rows["predictors_auc"]["football-abuse"]["value"] == 0.5
    assert rows["labellers_auc_by_source"]["football-abuse"]["value"] == 1
    assert rows["labellers"]["auc"]["value"] == 0.5  # The pooled sets have no such reply.
    assert "macro_f1" not in rows["labellers"] and "coverage" not in rows["predictors_human"]


def test_no_model_runs_unless_it_is_named(run, items, tmp_path, monkeypatch):
    file = write_csv(tmp_path / "p.csv", [{"id": each["id"], "ponos": 0.5} for each in items()])
    monkeypatch.setattr(Model, "labeller", property(lambda _: pytest.fail("it opened a labeller")))
    beside = run("--predictions", file, "--method", "direct", "--json").json["tables"]
    assert list(beside["predictors_head_to_head"]["rows"]) == ["p.csv vs direct"]
    monkeypatch.setattr(Model, "predictor", lambda *_: pytest.fail("it opened a predictor"))
    assert list(run("--predictions", file, "--json").json["tables"]) == [
        "predictors_human",
        "predictors_auc",
    ]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows[2:], "the ids of 2 of the 7 comments are missing ('c-"),
        (lambda rows: [*rows, rows[0]], "is repeated: it is at row 2 too"),
        (lambda rows: [*rows, {"id": "x", "ponos": 0}], "1 of its 8 ids are unknown ('x')"),
        (lambda rows: [rows[0] | {"ponos": 1.2}, *rows[1:]], "row 2: ponos '1.2' is not between"),
        (lambda rows: [rows[0] | {"ponos": -1}, *rows[1:]], "row 2: ponos '-1' is not between"),
        (lambda rows: [rows[0] | {"ponos": "NaN"}, *rows[1:]], "row 2: ponos is empty"),
        (lambda rows: [{"id": each["id"], "score": 0} for each in rows], "no row has a ponos"),
        (lambda rows: [each | {"interval": "[1, 0]"} for each in rows], "is not [low, high]"),
    ],
)
def test_bad_answers_are_refused_with_their_cause(run, items, tmp_path, spoil, cause):
    rows = spoil([{"id": each["id"], "ponos": 0.5} for each in items()])
    result = run("--predictions", write_csv(tmp_path / "p.csv", rows))
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
    assert not (tmp_path / "r.html").exists()


def test_an_answer_may_be_left_out_with_a_reason(run, items, tmp_path):
    guesses = [{"id": each["id"], "ponos": 0.25} for each in items()]
    replies = sorted(items("--replies"), key=lambda each: each["comment"])  # Football comes last.
    labels = [{"id": each["id"], "label": "neutral"} for each in replies]
    guesses[1:] = [{"id": each["id"], "notes": "refused"} for each in guesses[1:]]
    labels[0] = {"id": labels[0]["id"], "notes": "refused"}
    result = run("--predictions", write_jsonl(tmp_path / "a.jsonl", guesses + labels), "--json")
    assert "no answer for 6 comments: they get its mean" in result.err
    tables = result.json["tables"]
    error = tables["predictors_human"]["rows"]["a.jsonl"]["mae"]["value"]
    assert error == pytest.approx((2 / 3 - 0.25 + 1 / 3 - 0.25) / 2)
    assert tables["labellers"]["rows"]["a.jsonl"]["unreadable"]["value"] == 1 / 12


def test_the_items_never_replace_the_table_that_they_came_from(cli, tmp_path):
    table = write_csv(tmp_path / "own.csv", labelled_rows(2))
    assert "is the input too" in cli("eval", "--input", table, "--write-items", table).err


def test_both_steps_work_on_the_base_install(data, tmp_path):
    command = BASE_INSTALL, "eval", "--data", data, "--report", tmp_path / "r.html", "--json"
    written = run_python(*command, "--write-items", tmp_path / "i.jsonl")
    assert written.returncode == 0, written.stderr
    rows = [{"id": each["id"], "guess": 0.5} for each in read_jsonl(tmp_path / "i.jsonl")]
    flags = "--predictions", write_csv(tmp_path / "p.csv", rows), "--column", "ponos=guess"
    scored = run_python(*command, *flags)
    assert scored.returncode == 0, scored.stderr
    found = json.loads(scored.stdout)["tables"]["predictors_human"]["rows"]
    assert found["p.csv"]["mse"]["value"] == pytest.approx(1 / 36) and "VADER" not in found
    assert "always guessing" in (tmp_path / "r.html").read_text("utf-8")
