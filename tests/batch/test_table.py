import json
import unicodedata

import pytest

import ponos
from ponos.model import Model
from ponos.tables import write_table
from ponos.text.cleaning import community_name
from tests.samples import CASES, read_jsonl, write_csv

RUDE = "That is terrible advice and you know it."


@pytest.fixture
def run(cli, tmp_path):
    """Score or label a file, or a file's text. Gives the result, and the rows that it wrote."""

    def command(name, table, *flags):
        if isinstance(table, str):
            (tmp_path / "in").write_text(table, "utf-8")
            table = tmp_path / "in"
        quick = ("--method", "direct") if name == "score" else ("--labeller", "linear")
        output = tmp_path / "out.jsonl"
        result = cli(name, "--input", table, "--output", output, "--json", *quick, *flags)
        return result, read_jsonl(output) if output.exists() else None

    return command


def score_of(text, **context):
    return pytest.approx(ponos.load().score(text, method="direct", **context).ponos)


def test_a_blank_text_costs_its_row(run):
    result, rows = run("score", CASES / "score_blank_text.csv")
    assert [row["id"] for row in rows] == ["c1", "c2", "c3", "c4", "c5"]
    assert [(row["id"], row["notes"]) for row in rows if row["ponos"] is None] == [
        ("c2", "text is empty"),
        ("c4", "text is empty"),
    ]
    assert rows[2]["ponos"] == score_of("I lost six seedlings that way.")
    assert (result.json["bad_rows"], "2 rows are kept with no result" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (f"id,text\n1,Fine\n2,Well, no\n3,{RUDE}\n", "3 cells under 2 headers"),
        (f'text\nFine\n""\n\n{RUDE}\n', "text is empty"),
        (f'{{"text": "Fine"}}\n{{"text": \n{{"text": "{RUDE}"}}\n', "not valid JSON"),
        (json.dumps([{"text": "Fine"}, {"id": 2}, {"text": RUDE}]), "no column 'text'"),
        (json.dumps([{"text": "Fine"}, {"text": []}, {"text": RUDE}]), "holds a list"),
    ],
)
def test_any_bad_row_keeps_its_place_unless_strict(run, table, note):
    stopped, nothing = run("score", table, "--strict")
    assert (stopped.code, note in stopped.err, nothing) == (2, True, None)
    _, (_, bad, last) = run("score", table)
    assert (bad["id"], bad["ponos"], note in bad["notes"]) == ("2", None, True)
    assert (last["id"], last["ponos"]) == ("3", score_of(RUDE))


def test_a_file_with_no_readable_row_is_an_error(run):
    result, rows = run("score", '{"words": "a"}\n{"words": "b"}\n')
    assert (result.code, "no column 'text'" in result.err, rows) == (2, True, None)


def test_score_knows_the_headers_that_import_knows(run):
    _, rows = run("score", CASES / "score_comment_body.csv")
    assert [row["id"] for row in rows if row["ponos"]] == ["kaa0001", "kaa0002", "kaa0003"]


def test_beside_a_posts_body_the_comments_is_scored_and_that_is_said(run):
    result, (row,) = run("score", f"body,comment_body\nHello,{RUDE}\n")
    assert row["ponos"] == score_of(RUDE)
    assert "read from 'comment_body', not 'body'" in result.err


def test_a_parent_that_is_an_id_moves_no_score(run):
    result, rows = run("score", CASES / "score_parent_is_id.csv")
    assert [row["ponos"] for row in rows] == [score_of(RUDE, community="gardening")] * 3
    assert "`parent` holds ids" in result.err


@pytest.mark.parametrize(("parent", "flags"), [("No", ()), ("1984", ("--column", "parent=parent"))])
def test_a_parent_of_one_word_is_still_read(run, parent, flags):
    _, (row,) = run("score", f"parent,text\n{parent},{RUDE}\n", *flags)
    assert row["ponos"] == score_of(RUDE, parent=parent)


def test_about_comes_from_the_row_or_else_the_flag(cli, run, monkeypatch):
    seen = []

    def spying(score):
        def spy(model, comments, method):
            comments = list(comments)
            seen.extend(each.about for each in comments)
            return score(model, comments, method)

        return spy

    for name in ("try_many", "score_batch"):
        monkeypatch.setattr(Model, name, spying(getattr(Model, name)))
    run("score", "text,community_description\nHi,Cooks\nHo,\n", "--about", "Bakers")
    cli("score", "Hi", "--about", "Brewers", "--method", "direct")
    assert seen == ["Cooks", "Bakers", "Brewers"]


def test_decomposed_accents_change_no_score_and_no_derived_id(run):
    table = "community,comment,reply\nr/Québec,Quel été pourri,Déjà vu\n"
    decomposed = unicodedata.normalize("NFD", table)
    assert [run(name, decomposed)[1] for name in ("score", "label")] == [
        run(name, table)[1] for name in ("score", "label")
    ]
    assert community_name("r/QUE\u0301BEC") == "québec"


def test_the_inputs_columns_are_carried_under_names_that_are_free(run):
    table = ",id,text,Notes,x,x\n0,007,Fine,mine,a,b\n1,008,,,c\n"
    _, rows = run("score", table, "--keep-columns")
    assert [dict(list(row.items())[7:]) for row in rows] == [
        {"unnamed_1": "0", "text": "Fine", "original_Notes": "mine", "x": "a", "original_x": "b"},
        {"unnamed_1": "1", "text": None, "original_Notes": None, "x": "c", "original_x": None},
    ]


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx", ".json"])
def test_carried_columns_keep_their_types(run, tmp_path, suffix):
    row = {"text": "Fine", "ups": 3, "ratio": 0.5, "edited": False, "tags": ["a"]}
    types = {"text": str, "ups": int, "ratio": float, "edited": bool, "tags": [str]}
    write_table(path := tmp_path / f"in{suffix}", types, [row])
    _, (found,) = run("score", path, "--keep-columns")
    assert {name: found[name] for name in row} == row | {"tags": '["a"]'}


def test_label_keeps_blank_and_deleted_replies_and_measure_counts_neither(cli, run, tmp_path):
    pairs = [("Tax it.", RUDE), ("Tax it.", ""), ("Tax it.", "[removed]"), ("", "Yes.")]
    table = write_csv(tmp_path / "in.csv", [{"comment": c, "reply": r} for c, r in pairs])
    result, rows = run("label", table, "--keep-columns")
    assert [(bool(row["label"]), row["notes"]) for row in rows] == [
        (True, ""),
        (False, "reply is empty"),
        (False, "the reply was deleted"),
        (False, "comment is empty"),
    ]
    assert (result.json["bad_rows"], rows[0]["reply"]) == (2, RUDE)
    measured = cli("measure", "--input", tmp_path / "out.jsonl", "--json").json["comments"]
    assert [each["replies"] for each in measured] == [1]
