import csv
import random

import numpy as np
import pytest
from fastapi.testclient import TestClient

from ponos import InputError
from ponos.audit.findings import open_items
from ponos.audit.labelling import AuditSession
from ponos.audit.pool import Pool
from ponos.audit.study import Study
from ponos.server.annotation import create_app
from ponos.tables import ReadOptions, columnar, write_table
from tests.samples import CHEERS, REBUKES, labelled_rows, write_csv


def content(count, rate, seed=0):
    draw = random.Random(seed)
    scores = [round(draw.random(), 4) for _ in range(count)]
    return [
        {"id": f"c{at}", "text": "vile" if draw.random() < 3 * rate * s**2 else "fine", "risk": s}
        for at, s in enumerate(scores)
    ]


def read(sheet):
    with sheet.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def fill(sheet, answer=lambda row: "Yes" if row["text"] == "vile" else "n"):
    return write_csv(sheet, [row | {"label": answer(row)} for row in read(sheet)])


@pytest.fixture
def start(cli, tmp_path):
    def begin(rows, *flags, name="a"):
        study, table = tmp_path / f"{name}.study", write_csv(tmp_path / f"{name}.csv", rows)
        flags = "--study", study, "--input", table, "--score", "risk", "--seed", 1, *flags
        assert (result := cli("audit", "start", *flags)).code == 0, result.err
        table.unlink()  # The study stands alone.
        assert (
            cli("audit", "next", "--study", study, "--output", tmp_path / f"{name}1.csv").code == 0
        )
        return study, tmp_path / f"{name}1.csv"

    return begin


def finish(cli, study, sheet):
    status = "labelling"
    while status == "labelling":
        flags = "--study", study, "--input", fill(sheet), "--output", sheet, "--json"
        status = cli("audit", "next", *flags).json["status"]
    return cli("audit", "report", "--study", study, "--json").json


def test_a_whole_audit_reaches_its_precision_and_covers_the_truth(cli, start, tmp_path):
    visible = content(9000, 0.08)
    removed = [{"text": "vile" if at % 5 else "fine"} for at in range(1000)]
    study, sheet = start(visible, "--removed", write_csv(tmp_path / "removed.csv", removed))
    assert len(read(sheet)) == 8 * 50 + 200
    found = finish(cli, study, sheet)
    missed = sum(row["text"] == "vile" for row in visible)
    truths = {"prevalence": missed / 9000, "precision": 0.8, "recall": 800 / (800 + missed)}
    for name, truth in truths.items():
        assert found[name]["interval"][0] < truth < found[name]["interval"][1]
    assert (found["status"], found["relative_precision"] <= 0.2) == ("reached", True)
    assert found["batches"] > 1 and found["strata"][0]["no"] < found["strata"][-1]["no"]


def test_the_sheet_is_shuffled_hides_scores_and_follows_from_the_seed(start):
    rows = content(2000, 0.1)
    sheet, again = (read(start(rows, name=name)[1]) for name in "ab")
    assert list(sheet[0]) == ["item", "id", "text", "label", "note"]
    risks = [rows[int(row["id"][1:])]["risk"] for row in sheet]
    assert abs(np.corrcoef(risks, range(400))[0, 1]) < 0.15
    assert {row["id"] for row in sheet} == {row["id"] for row in again}


def test_a_blank_comes_again_and_a_question_mark_is_never_no(cli, start):
    study, sheet = start(content(5000, 0.1), "--strata", 1, "--pilot", 10)
    answers = iter(["y", "y", "n", "n", "?", "?", "?", "?", "", " "])
    flags = "--study", study, "--input", fill(sheet, lambda _: next(answers)), "--output", sheet
    assert cli("audit", "next", *flags, "--json").json["labels"] == {
        "yes": 2,
        "no": 2,
        "?": 4,
        "open": 2,
    }
    assert len(read(sheet)) == 2
    result = cli("audit", "report", "--study", study, "--json")
    readings = result.json, *result.json["if_undecided_were"].values()
    assert [each["prevalence"]["value"] for each in readings] == [0.5, 0.25, 0.75]
    assert "provisional" in result.err


def test_no_label_is_lost_or_silently_changed(cli, start, tmp_path):
    study, sheet = start(content(500, 0.1), "--pilot", 2)

    def take(*flags):
        return cli("audit", "next", "--study", study, *flags)

    fill(sheet, lambda _: "no")
    assert "give it as --input" in take("--output", sheet).err
    rows = read(sheet)
    for change, cause in (
        ({"label": "nope"}, "row 17: label 'nope'"),
        ({"item": "b"}, "not an item"),
    ):
        bad = write_csv(tmp_path / "bad.csv", [*rows[:-1], rows[-1] | change])
        assert cause in take("--input", bad).err
    assert take("--json").json["labels"]["no"] == 0
    assert take("--input", sheet, "--json").json["taken"]["new"] == 16
    assert "--revise" in take("--input", fill(sheet, lambda _: "yes")).err
    assert take("--input", sheet, "--revise", "--json").json["labels"]["yes"] == 16
    assert "already exists" in cli("audit", "start", "--study", study, "--input", sheet).err


def test_two_periods_are_compared_in_a_page_that_stands_alone(cli, start, tmp_path):
    question = "--question", "Is it <b>abuse</b>?"
    studies = [
        start(content(6000, rate), *question, name=name) for name, rate in (("a", 0.25), ("b", 0.1))
    ]
    for each in studies:
        finish(cli, *each)
    flags = "--study", studies[1][0], "--against", studies[0][0], "--report", tmp_path / "r.html"
    change = cli("audit", "report", *flags, "--json").json["against"]["measures"]["prevalence"]
    assert (change["verdict"], change["change"]["value"]) == (
        "fell",
        pytest.approx(-0.15, abs=0.05),
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;b&gt;abuse" in page and "fell" in page and "http" not in page


def test_our_labeller_can_sort_replies_and_the_page_takes_the_answers(cli, tmp_path):
    flags = "--input", write_csv(tmp_path / "p.csv", labelled_rows()), "--score-with", "labeller"
    design = "--strata", 3, "--pilot", 4, "--seed", 0
    cli("audit", "start", "--study", tmp_path / "s", *flags, *design)
    study = Study(tmp_path / "s")
    # Plain questions score as low as cheers do, so the two share the lower strata.
    assert {0} <= {each.stratum for each in study.drawn() if each.text in CHEERS} <= {0, 1}
    assert any(each.text in REBUKES for each in study.drawn() if each.stratum == 2)
    client = TestClient(create_app(AuditSession(study, open_items(study))), "http://127.0.0.1")
    assert client.get("/tasks/0").json()["text"].startswith("I put")
    assert client.put("/labels/0", json={"label": "?"}).status_code == 204
    assert len(open_items(Study(tmp_path / "s"))) == 11


def test_a_sample_labelled_elsewhere_is_weighed_by_its_strata(cli, tmp_path):
    cells = [("low", 900, each) for each in "nnny"] + [("high", 100, each) for each in "yy?n"]
    rows = [dict(zip(("stratum", "size", "label"), each, strict=True)) for each in cells]
    found = cli("audit", "estimate", "--input", write_csv(tmp_path / "t.csv", rows), "--json").json
    values = [each["value"] for each in found["all"].values()]
    assert values == pytest.approx([0.225 + 0.2 / 3, 0.275, 0.3])


def test_simulate_gives_each_design_and_its_bounds(cli, tmp_path):
    rows = [
        {"score": row["risk"], "label": int(row["text"] == "vile")} for row in content(3000, 0.2)
    ]
    flags = "--input", write_csv(tmp_path / "pool.csv", rows), "--audits", 5, "--json"
    tables = cli("audit", "simulate", *flags).json["tables"]
    needed = {name: row["labels"]["value"] for name, row in tables["bounds"]["rows"].items()}
    assert min(needed, key=needed.get) == "oracle, optimal"
    assert len(tables["audits"]["rows"]) == 6


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_the_fast_reader_agrees_with_the_careful_one(tmp_path, monkeypatch, suffix):
    rows = [{"id": f"00{n}", "text": f'two\n"lines" {n}', "score": n / 7} for n in range(50)]
    path, types = tmp_path / f"pool{suffix}", {"id": str, "text": str, "score": float}
    write_table(path, types, rows)
    careful = Pool(path, ReadOptions())
    expected = careful.scores.tolist(), [(e.id, e.text) for e in careful.items(np.array([9, 3]))]
    with monkeypatch.context() as patch:
        patch.setattr(columnar, "_WORTH_IT_BYTES", 0)
        patch.setattr(columnar, "read_every_row", None)
        fast = Pool(path, ReadOptions())
        assert (
            fast.scores.tolist(),
            [(e.id, e.text) for e in fast.items(np.array([9, 3]))],
        ) == expected

    monkeypatch.setattr(columnar, "_WORTH_IT_BYTES", 0)
    write_table(path, types, [*rows, {"id": "x", "text": "y", "score": None}])
    with pytest.raises(InputError, match="score is empty"):
        Pool(path, ReadOptions())


def test_what_people_wrote_beside_the_label_outlives_the_next_sheet(cli, start):
    study, sheet = start(content(500, 0.1), "--pilot", 2)
    write_csv(sheet, [row | {"second opinion": "yes"} for row in read(sheet)])
    cli("audit", "next", "--study", study, "--input", sheet, "--output", sheet)
    assert read(sheet.with_stem("a1.1"))[0]["second opinion"] == "yes"


def test_a_stratum_that_nobody_can_decide_is_named(cli, start):
    study, sheet = start(
        [*content(99, 0.1), {"id": "z", "text": "odd", "risk": 99}], "--binning", "width"
    )
    fill(sheet, lambda row: "?" if row["id"] == "z" else "no")
    code = next(row["item"] for row in read(sheet) if row["id"] == "z")
    assert (
        f"decide {code}"
        in cli("audit", "next", "--study", study, "--input", sheet, "--output", sheet).err
    )


def test_removed_content_among_the_visible_is_refused(cli, tmp_path):
    visible, removed = (write_csv(tmp_path / f"{n}.csv", content(n, 0.1)) for n in (99, 9))
    flags = "--input", visible, "--removed", removed, "--score", "risk"
    result = cli("audit", "start", "--study", tmp_path / "s", *flags)
    assert ("visible content too" in result.err, (tmp_path / "s").exists()) == (True, False)
