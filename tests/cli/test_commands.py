import tomllib
from pathlib import Path

import pytest

import ponos
from tests.processes import run_python
from tests.samples import CHEERS, REBUKES, labelled_rows, read_jsonl, write_csv

WITHOUT_EXTRAS = """
import sys
for name in ("torch", "transformers", "peft", "datasets", "praw", "ray", "matplotlib", "pandas"):
    sys.modules[name] = None
from ponos.cli.app import main
main()
"""


def test_score_gives_the_contracts_fields_and_says_its_doubts(cli):
    result = cli("score", "word " * 500, "--community", "r/Nowhere", "--json").json
    assert result["interval"][0] <= result["ponos"] <= result["interval"][1]
    assert result["method"] == "network"
    assert ["'nowhere'" in result["notes"][0], "opening and its end" in result["notes"][1]] == [
        True,
        True,
    ]


@pytest.mark.parametrize("text", ["🤡", "https://a.example/x", "?"])
def test_an_emoji_or_a_link_alone_is_scored(cli, text):
    assert cli("score", text).out.startswith("PONOS 0.")


def test_a_word_that_moves_nothing_is_not_listed(cli):
    moved = cli("score", "I think that you are all idiots, the lot of you.").out.partition("\n")[2]
    assert moved.startswith("moved by: ") and "idiots +0." in moved
    assert "0.00" not in cli("score", "It is in the box.").out.partition("\n")[2]


def test_a_table_is_scored_in_order_with_its_context(cli, tmp_path):
    rows = [
        {"id": f"00{n}", "text": "You lot are wrong.", "community": name}
        for n, name in ((2, "brexit"), (1, ""))
    ]
    table, output = write_csv(tmp_path / "in.csv", rows), tmp_path / "out.jsonl"
    cli("score", "--input", table, "--output", output, "--community", "loseit")
    expected = [
        ponos.load().score(rows[0]["text"], community=name).ponos for name in ("brexit", "loseit")
    ]
    assert [(row["id"], row["ponos"]) for row in read_jsonl(output)] == list(
        zip(("002", "001"), expected, strict=True)
    )
    assert expected[0] != expected[1]


def test_label_then_measure(cli, tmp_path):
    rows = [{"comment": "Tax petrol more.", "reply": text} for text in (REBUKES[0], *CHEERS[:3])]
    cli(
        "label",
        "--input",
        write_csv(tmp_path / "in.csv", rows),
        "--output",
        tmp_path / "labels.xlsx",
    )
    (row,) = cli("measure", "--input", tmp_path / "labels.xlsx", "--json").json["comments"]
    assert (row["ponos"], row["net"], row["replies"], row["error"]) == (0.25, 0.5, 4, 0.125)
    assert row["labeller"].startswith("encoder:")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], 1 / 3),
        (["--wide"], 2 / 3),
        (["--weight", "score"], 0.75),
        (["--weight", "time"], 1 / 1.75),
    ],
)
def test_measures_variants(cli, tmp_path, flags, expected):
    (table := tmp_path / "in.csv").write_text(
        "comment_id,label,score,created\n"
        "a,condemnation (comment),3,2024-01-01\n"
        "a,Condemnation (subject),-5,2024-01-02\n"
        "a,neutral,1,2024-01-03\n"
        "b,,1,2024-01-03\n"
    )
    measured, unlabelled = cli("measure", "--input", table, "--json", *flags).json["comments"]
    assert measured["ponos"] == pytest.approx(expected)
    assert (unlabelled["ponos"], unlabelled["replies"]) == (None, 0)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("score", "give either TEXT or --input"),
        ("score --input {table}", "--input needs --output"),
        ("score --input {table} --output {table}", "input too"),
        ("score --input {table} --output {output} --strict", "in.csv, row 3: text is empty"),
        ("score --input absent.csv --output {output}", "absent.csv: no such file"),
        ("score hello --keep-columns", "--keep-columns goes with --input"),
        ("score hello --method magic", "'magic' is not a method"),
        ("score hello --model absent", "not a model folder"),
        ("score \udcff", "not valid Unicode"),
        ("label --input {table} --output {output} --labeller lineer", "'lineer' is neither"),
        ("label --input {table} --output {output} --siblings", "--siblings goes with"),
        ("measure --input {table}", "no column 'comment_id', 'label'"),
        ("measure --corpus absent.duckdb", "no such corpus"),
        ("train baseline --output {output}", "nothing to train on"),
    ],
    ids=ascii,
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(cli, tmp_path, command, cause):
    table = write_csv(tmp_path / "in.csv", [{"id": 1, "text": "fine"}, {"id": 2, "text": ""}])
    result = cli(*command.format(table=table, output=tmp_path / "out.csv").split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
    assert list(tmp_path.iterdir()) == [table]


def test_without_the_extras_scoring_and_labelling_work_and_the_rest_names_its_extra(tmp_path):
    table = write_csv(tmp_path / "in.csv", [{"comment": "Hi", "reply": "No"}])
    assert run_python(WITHOUT_EXTRAS, "score", "Hi").stdout.startswith("PONOS")
    assert (
        run_python(
            WITHOUT_EXTRAS, "label", "--input", table, "--output", tmp_path / "o.csv"
        ).returncode
        == 0
    )
    assert (
        "'train' extra" in run_python(WITHOUT_EXTRAS, "score", "Hi", "--method", "simulate").stderr
    )
    assert (
        "'reddit' extra"
        in run_python(WITHOUT_EXTRAS, "collect", "reddit", "x", "--corpus", tmp_path / "c").stderr
    )


def test_the_version_is_the_projects(cli):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert cli("--version").out == f"ponos {project['project']['version']}\n"


@pytest.mark.parametrize("command", ["", "eval", "train", "train network", "audit start"])
def test_help_shows_no_value_after_a_switch(cli, command):
    shown = cli(*command.split(), "--help").out
    assert "--help" in shown and "bool" not in shown


def test_measure_shows_one_interval(cli, tmp_path):
    table = write_csv(tmp_path / "in.csv", [{"comment_id": "a", "label": "condemnation"}])
    row = cli("measure", "--input", table).out.split()[-5:]
    assert row == ["a", "1.00", "0.21-1.00", "-1.00", "1"]


@pytest.mark.parametrize("kind", ["baseline", "labeller"])
def test_training_says_when_it_was_checked_on_too_few_threads(cli, tmp_path, kind):
    command = "train", kind, "--input", write_csv(tmp_path / "in.csv", labelled_rows(12))
    assert "too few held-out threads" in cli(*command, "--output", tmp_path / "a").out
    found = cli(*command, "--output", tmp_path / "b", "--json").json
    assert found["validation_note"].endswith(f"threads: {found['validation']['threads']:.0f}")
