"""Whatever the fast reader does not leave to the careful one, it must read alike."""

import random
from datetime import timedelta
from unittest.mock import Mock

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from ponos import InputError
from ponos.tables import Column, ReadOptions, cells, columnar, plain_csv

COLUMNS = [Column("text", cells.text), Column("score", cells.number, required=True)]
TEXTS = ["a", "", " b ", "é", "'=1", "'a", '"c, d"', '"e\nf"', '"g\r\nh"', '"i\rj"', '"""k"""']
TEXTS += ['""', '"\n\n"', "\\", "#l", "m\tn", '"\x00\x1a"', "NULL", "\u2028"]
ODD_TEXTS = [' "a', 'b"', ' "c"', '"d" ', '"e', 'f"g', '"h"i', "j\rk", "l,m", "n;o", "\x1a", "\x00"]
ODD_TEXTS += ["Average", '" sum: "', "\udce9", "\x1f p", "\ufeff"]
SCORES = ["5", "-17", "0.25", " 7 ", '"3"', "1e2", ".5", "8.", "+2", "1.234"]
ODD_SCORES = ["+1.234", "+-1", "1_0", "0x10", "1e", "inf", "NA", "", '"1,5"', ' "4"', "5%", "6,"]
ENDINGS = ["\n", "\r\n", "\r", "\n\n", "\r\r\n", "\n \n", "\n,\n"]


@pytest.fixture
def both(monkeypatch):
    """The fast reading, the careful one, and whether the first did without the second."""

    def reading(path, worth_it):
        monkeypatch.setattr(columnar, "_WORTH_IT_BYTES", worth_it)
        table = columnar.BigTable(path, COLUMNS, ReadOptions())
        try:
            values = table.numbers("score")
            return values.tolist(), [(e.number, e) for e in table.rows(np.arange(len(values)))]
        except InputError as error:
            return str(error)

    def read(path):
        spy.reset_mock()
        fast, was_fast = reading(path, 0), not spy.called
        return fast, reading(path, 10**9), was_fast

    monkeypatch.setattr(columnar, "read_every_row", spy := Mock(wraps=columnar.read_every_row))
    return read


def awkward_csv(rng):
    def choose(usual, odd):
        return rng.choice(odd if rng.random() < 0.06 else usual)

    delimiter, ending = choose(",;|", [", ", "\t"]), rng.choice(ENDINGS[:2])
    names = rng.sample(["text", "score", "other"], 3)
    rows = [names] + [
        [choose(SCORES, ODD_SCORES) if e == "score" else choose(TEXTS, ODD_TEXTS) for e in names]
        for _ in range(4)
    ]
    text = choose([""], ["\ufeff", "Title\n", "\n"])
    text += "".join(delimiter.join(row) + choose([ending], ENDINGS) for row in rows)
    return text.removesuffix(rng.choice(["", ending])).encode(errors="surrogateescape")


def test_awkward_files_read_alike(tmp_path, monkeypatch, both):
    monkeypatch.setattr(plain_csv, "_BLOCK_CHARS", 7)  # So that rows and cells straddle blocks.
    rng, fast_reads = random.Random(0), 0
    for number in range(100):
        (path := tmp_path / f"{number}.csv").write_bytes(data := awkward_csv(rng))
        fast, careful, was_fast = both(path)
        assert fast == careful, data
        fast_reads += was_fast
    assert fast_reads >= 20


@pytest.mark.parametrize(
    "table",
    [
        b'text,score\n "a,5\nb,17\nc",18\nd,70\ne,71\n',
        b"text, score\na, 5\n b, 17\nc, 70\n",
        b"text,score\na,5\n\nb,17\nc,70\n",
        b"text,score\na,5\nb,17\nc,71\nAverage,31\n",
        b"text,score\na,5\nb,+1.234\nc,70\n",
        b"text,score\na,5\ncaf\xe9,17\nc,70\n",
        b"text,score\na,5\n" + b"b" * 1_000_001 + b",17\nc,70\n",
    ],
    ids=["quote", "padding", "empty row", "average", "decimal", "code page", "long"],
)
def test_the_fast_reader_gives_way(tmp_path, both, table):
    (path := tmp_path / "pool.csv").write_bytes(table)
    fast, careful, was_fast = both(path)
    assert (fast, was_fast) == (careful, False)


@pytest.mark.parametrize("scores", [[True] * 4, [timedelta(1)] * 4])
def test_what_is_no_number_in_parquet_is_refused_by_both(tmp_path, both, scores):
    parquet.write_table(pa.table({"score": scores}), path := tmp_path / "pool.parquet")
    fast, careful, was_fast = both(path)
    assert fast == careful and "is not a number" in fast and not was_fast
