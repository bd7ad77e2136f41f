import csv

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ponos import InputError
from ponos.tables import Column, cells, check_output, read_table, write_table

FORMATS = ["csv", "tsv", "jsonl", "json", "xlsx", "parquet"]
FORMULAS = ["=1+1", "+cmd", "-2", "@SUM(A1)", "\t=1", " =1", "'=1", "''-"]
TYPES = {"id": str, "text": str, "score": float}
COLUMNS = [
    Column("id", cells.identifier),
    Column("text", cells.text, required=True),
    Column("score", cells.number),
]


@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=15)
@given(st.lists(st.text(min_size=1).filter(str.strip), max_size=6))
@example(
    [
        *FORMULAS,
        "NA",
        "a\r\nb\rc",
        "_x000D_",
        "_x005F_",
        "\x00\x1a\x1f!",
        "#N/A",
        "'quoted'",
        "a\u2028b",
    ]
)
def test_text_survives_being_read_back(tmp_path_factory, suffix, texts):
    path = tmp_path_factory.getbasetemp() / f"back.{suffix}"
    rows = [{"id": f"{at:03}", "text": text, "score": -0.5} for at, text in enumerate(texts)]
    assert write_table(path, TYPES, rows) == len(rows)
    assert list(read_table(path, COLUMNS)) == rows


def test_text_never_becomes_a_formula(tmp_path):
    rows = [{"text": text, "score": -1.5} for text in FORMULAS]
    write_table(tmp_path / "out.csv", TYPES, rows)
    with (tmp_path / "out.csv").open(newline="") as file:
        assert {(row["text"][0], row["score"]) for row in csv.DictReader(file)} == {("'", "-1.5")}
    write_table(tmp_path / "out.xlsx", TYPES, rows)
    assert {
        cell.data_type for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["B"]
    } == {"s"}


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def rows():
        yield {"text": "a"}
        raise InputError("a bad row")

    path = tmp_path / f"out.{suffix}"
    path.write_text("old")
    with pytest.raises(InputError, match="a bad row"):
        write_table(path, TYPES, rows())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_what_excel_would_cut_is_refused(tmp_path):
    with pytest.raises(InputError, match="32,767"):
        write_table(tmp_path / "out.xlsx", TYPES, [{"text": "a" * 40_000}])


def test_an_output_needs_a_known_extension_and_must_not_be_the_input(tmp_path):
    (path := tmp_path / "in.csv").touch()
    with pytest.raises(InputError, match="extension"):
        check_output(tmp_path / "out.txt")
    with pytest.raises(InputError, match="input too"):
        check_output(path, path)
