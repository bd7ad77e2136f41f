import bz2
import gzip
import json
import lzma
import random

import pytest
import zstandard

from ponos.sources import pushshift
from tests.samples import comment, post


def lines(*records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records).encode()


def zst_with_a_long_window(data):
    parameters = zstandard.ZstdCompressionParameters(window_log=31)
    stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    return stream.compress(data) + stream.flush()


PACKERS = [
    bytes,
    gzip.compress,
    lzma.compress,
    zst_with_a_long_window,
    lambda data: bz2.compress(data, 1),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_any_compression_with_characters_that_straddle_blocks(imports, monkeypatch, pack):
    monkeypatch.setattr(pushshift, "_BLOCK_BYTES", 7)
    assert imports.file(pack(lines(comment("a", "😀é漢" * 9), post()))).json["posts"] == 1
    assert imports.rows("SELECT text FROM comments") == [("😀é漢" * 9,)]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_truncated_download_keeps_what_was_read_and_says_where_it_broke(imports, pack):
    draw = random.Random(0)
    whole = pack(lines(*(comment(f"c{at}", draw.randbytes(150).hex()) for at in range(1500))))
    result = imports.file(whole[: len(whole) * 3 // 4])
    kept = json.loads(result.out)["comments"]
    assert result.code == 2
    assert 600 < kept < 1500
    assert "cut short" in result.err
    assert f"The {kept:,} lines before that were kept" in result.err
    assert imports.file(whole).json["comments"] == 1500


def test_the_quirks_of_different_years(imports):
    imports.file(
        lines(
            comment("a", created_utc="1136074029", score=None, edited=1.5e9),
            comment("b", parent_id=int("a", 36), edited=False),
            comment("c", parent_id=None),
            comment("d", parent_id=int("p1", 36)),
            comment("p1x", parent_id="t1_p1"),
        )
    )
    assert imports.rows("SELECT id, parent FROM comments") == [
        ("a", None),
        ("b", "a"),
        ("c", None),
        ("d", None),
        ("p1x", "p1"),
    ]
    assert imports.rows("SELECT created, score FROM comments WHERE id = 'a'") == [
        (1136074029, None)
    ]


def test_escaped_text_is_unescaped_once_and_raw_text_is_left_alone(imports):
    imports.file(
        lines(comment("a", "&gt; fish &amp;amp; chips"), comment("b", "> type &amp; for &"))
    )
    assert imports.rows("SELECT text FROM comments") == [
        ("> fish &amp; chips",),
        ("> type &amp; for &",),
    ]


def test_a_bad_line_costs_only_itself(imports):
    bad = [b"{oops\n", b"\xff\xfe\n", lines(comment("x", created_utc="soon")), b'{"id": "y"}\n']
    halved = lines(comment("b", "cut HALF")).replace(b"HALF", b"\\ud83d")
    result = imports.file(lines(comment("a")) + b"".join(bad) + b"\0\0" + halved)
    assert result.json["skipped"] == {
        "not valid JSON": 1,
        "not UTF-8": 1,
        "bad record": 1,
        "neither a post nor a comment": 1,
    }
    assert "row 2: not valid JSON" in result.err
    assert imports.rows("SELECT text FROM comments") == [("Leek.",), ("cut \ufffd",)]


def test_filters_for_community_and_dates(imports):
    day = 1_704_067_200  # 2024-01-01
    dump = lines(
        comment("early", created_utc=day - 1),
        comment("first", created_utc=day),
        comment("late", created_utc=day + 86400),
        comment("other", created_utc=day, subreddit="Baking"),
    )
    result = imports.file(
        dump, "--community", "r/cooking", "--since", "2024-01-01", "--until", "2024-01-02"
    )
    assert result.json["skipped"] == {"outside the dates": 2, "other community": 1}
    assert imports.rows("SELECT id FROM comments") == [("first",)]
    assert "not a whole date" in imports.file(dump, "--since", "2024").err


def test_times_in_milliseconds(imports):
    imports.file(lines(comment("a", created_utc=1136074029000)))
    assert imports.rows("SELECT created FROM comments") == [(1136074029,)]
