"""DuckDB reads and writes Parquet here. pyarrow, which most users' tools rest on, is the check."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from ponos import InputError
from ponos.tables import (
    Column,
    ReadOptions,
    cells,
    columnar,
    read_every_row,
    read_table,
    write_table,
)

TEXT = [Column("text", cells.text, required=True)]
SCORED = [*TEXT, Column("score", cells.number, required=True)]


def test_others_read_what_was_written(tmp_path):
    types = {'a "b".c': str, "n": int, "x": float, "ok": bool, "all": [{"in": str, "p": float}]}
    rows = [
        {'a "b".c': "2020-01-01", "n": 2**63 - 1, "x": 0.1 + 0.2, "ok": True, "all": []},
        {'a "b".c': "é" * 2_000_000, "n": 0, "x": np.inf, "ok": False, "all": None},
        {"n": np.int32(3), "x": np.float32(0.1), "all": [{"in": "\x00", "spare": 1}]},
    ]
    write_table(path := tmp_path / "out.parquet", types, rows)
    table = parquet.read_table(path)
    reply = pa.struct({"in": pa.string(), "p": pa.float64()})
    assert table.schema.types == [
        pa.string(),
        pa.int64(),
        pa.float64(),
        pa.bool_(),
        pa.list_(reply),
    ]
    assert table.column_names == list(types)
    assert table.to_pylist() == pa.Table.from_pylist(rows, table.schema).to_pylist()
    assert list(tmp_path.iterdir()) == [path]


def test_what_others_wrote_is_read_whole_and_by_its_own_names(tmp_path):
    row = {
        "nested": {"replies": [{"id": "a"}], "count": 1},
        "text": "Hi",
        "id": 2**62,
        "ID": b"\xff",
        "": None,
        "when": datetime(2020, 1, 2, 3, tzinfo=UTC),
        "day": date(2020, 1, 2),
        "price": Decimal("1.50"),
    }
    parquet.write_table(pa.Table.from_pylist([row]), path := tmp_path / "in.parquet")
    [found] = read_every_row(path, TEXT, whole=True)
    assert found == {"text": "Hi"}
    assert dict(zip(found.cells.header, found.cells.whole, strict=True)) == row


def test_rows_keep_their_order_over_many_groups(tmp_path):
    rows = [{"text": str(n)} for n in range(25_000)]
    write_table(path := tmp_path / "out.parquet", {"text": str}, rows)
    assert parquet.read_metadata(path).num_row_groups == 3
    assert list(read_table(path, TEXT)) == rows


@pytest.fixture
def fast(monkeypatch):
    monkeypatch.setattr(columnar, "_WORTH_IT_BYTES", 0)
    return lambda path: columnar.BigTable(path, SCORED, ReadOptions())


@pytest.mark.parametrize("suffix", [".parquet", ".csv"])
@pytest.mark.parametrize("name", ["a[1]", "a*", "a?", "it's", "text=7/a1", "~/a1", "a\\[1]"])
def test_a_path_names_one_file(tmp_path, monkeypatch, fast, name, suffix):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(columnar, "read_every_row", None)
    path, types = (tmp_path / f"{name}{suffix}").relative_to(tmp_path), {"text": str, "score": int}
    for decoy in ("a1", "a/1"):
        write_table(tmp_path / f"{decoy}{suffix}", types, [{"text": "another", "score": 2}])
    write_table(path, types, rows := [{"text": "mine", "score": 1}])
    assert list(read_table(path, SCORED)) == rows
    assert (table := fast(path)).numbers("score").tolist() == [1]
    assert list(table.rows(np.array([0]))) == rows


@pytest.mark.parametrize(
    ("cell", "cause"), [("1_0", "not a number"), ("1.234", "may be"), ("", "empty"), ("1,2,", "")]
)
def test_the_fast_reader_leaves_doubts_to_the_careful_one(tmp_path, fast, cell, cause):
    (path := tmp_path / "pool.csv").write_text(f"text,score\na,5\nb,{cell}\nc,70\n")
    with pytest.raises(InputError, match=f"row 3.*{cause}"):
        fast(path).numbers("score")


def test_the_fast_reader_names_a_missing_file(tmp_path, fast):
    with pytest.raises(InputError, match="no such file"):
        fast(tmp_path / "absent.csv").numbers("score")


@pytest.mark.parametrize(
    "odd",
    [
        pa.array([[("a", 1), ("a", 2)]], pa.map_(pa.string(), pa.int8())),
        pa.array(["{bad"], pa.json_()),
    ],
)
def test_a_column_that_cannot_be_read_is_named_and_stops_only_those_who_want_it(tmp_path, odd):
    table = pa.table({"text": ["Hi"], "odd": odd, "last": [1]})
    parquet.write_table(table, path := tmp_path / "in.parquet")
    assert list(read_table(path, TEXT)) == [{"text": "Hi"}]
    with pytest.raises(InputError, match="column 'odd'"):
        list(read_every_row(path, TEXT, whole=True))


def test_durations_keep_their_unit(tmp_path):
    waits = [timedelta(days=400, seconds=5), None]
    units = {unit: pa.array(waits, pa.duration(unit)) for unit in ("s", "ms", "us", "ns")}
    table = pa.table({"first": [{"a": 1, "b": [2]}] * 2, **units, "text": ["a", "b"]})
    parquet.write_table(table, path := tmp_path / "in.parquet")
    found = [row.cells.whole for row in read_every_row(path, TEXT, whole=True)]
    assert found == [tuple(row.values()) for row in table.to_pylist()]


@pytest.mark.parametrize(
    ("odd", "loss"),
    [
        (pa.array([Decimal(10**22 + 1)], pa.decimal256(50, 0)), "50 digits are rounded"),
        (pa.array([[Decimal(1)]], pa.list_(pa.decimal256(76, 38))), "76 digits are rounded"),
        (pa.array([[timedelta(1)]], pa.list_(pa.duration("ms"))), "numbers of milliseconds"),
    ],
)
def test_what_a_column_loses_is_said_once_and_only_if_it_is_read(tmp_path, caplog, odd, loss):
    parquet.write_table(pa.table({"odd": odd, "text": ["Hi"]}), path := tmp_path / "in.parquet")
    list(read_table(path, TEXT))
    assert not caplog.messages
    for _ in range(2):
        list(read_every_row(path, TEXT, whole=True))
    [notice] = caplog.messages
    assert "column 'odd'" in notice and loss in notice


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *((int, each) for each in (2.6, np.float32(2.5), "7", 2**63, np.nan, np.inf)),
        (bool, 2),
        (float, "1.5"),
        (str, 5),
        ([int], [1, 2.6]),
        ([str], "ab"),
        ({"n": int}, {"n": 2.6}),
    ],
)
def test_a_value_that_does_not_fit_its_column_is_refused_at_its_row(tmp_path, kind, value):
    rows = iter([{"x": value}, {"x": None}])
    with pytest.raises(InputError, match="column 'x'"):
        write_table(tmp_path / "out.parquet", {"x": kind}, rows)
    assert (list(rows), list(tmp_path.iterdir())) == ([{"x": None}], [])


def test_any_names_are_written_as_given(tmp_path):
    long = "é" * 100
    types = {"": int, "id": str, "ID": str, long: int, long.upper(): int}
    row = dict(zip(types, (2.0, "a", "b", 1, 2), strict=True))
    types["in"], row["in"] = [{"": int, "a": int, "A": int}], [{"": 1, "a": 2, "A": 3}]
    write_table(path := tmp_path / "out.parquet", types, [row])
    assert parquet.read_table(path).to_pylist() == [row]
    [found] = read_every_row(path, [], whole=True)
    assert found.cells.header == list(types)
