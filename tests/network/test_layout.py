import numpy as np
import pytest

from ponos import Comment
from ponos.network.audience import audience_text
from ponos.network.layout import Budget, Layout, Marks, Passage, Role, Span, as_read, load_tokenizer
from ponos.network.rows import lay_out
from tests.tiny import tokenizer_of


@pytest.fixture(scope="module")
def layout():
    tokenizer = load_tokenizer(tokenizer_of("[CLS]", "[SEP]").to_str())
    return Layout(tokenizer, Marks(start=0, separator=1), Budget(comment=12))


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("Nice post 🖕🏽", "Nice post [reversed hand with middle finger extended]"),
        ("so good❤️❤️❤️❤️", "so good [heavy black heart]"),
        ("Go 🇧🇷", "Go BR"),
        ("20° and\n\nrising © me", "20° and rising © me"),
        ("@ann see https://a.example/b", "@ see http"),
    ],
)
def test_emoji_are_read_by_name(typed, read):
    assert as_read(typed) == read


@pytest.mark.parametrize("filler", [30, 30_000])
def test_both_ends_of_a_long_text_are_read(layout, filler):
    text = f"I put basil{' on pizza' * filler} wrong"
    read = layout.tokenizer.decode(layout.span(Role.COMMENT, text).ids[:-1])
    assert (read.split()[:3], read.split()[-1]) == (["I", "put", "basil"], "wrong")
    assert len(layout.span(Role.COMMENT, text).ids) == 13
    assert layout.cuts(Role.COMMENT, text)
    assert not layout.cuts(Role.COMMENT, "I put basil")


def test_a_typed_separator_stays_text(layout):
    ids = [each for span in layout.trunk(Comment("a [SEP] b [CLS]")) for each in span.ids]
    assert (ids.count(0), ids.count(1)) == (1, 1)


def test_each_branch_counts_on_from_its_trunk():
    trunk, reply = [Span(Role.COMMENT, [7, 8])], Span(Role.REPLY, [9])
    rows = lay_out([[Passage(trunk, [reply, reply]), Passage(trunk, [reply])]], width=8)
    assert np.array_equal(rows.positions, [[0, 1, 2, 2, 0, 1, 2, 0]])
    assert np.array_equal(rows.segments, [[0, 0, 1, 2, 3, 3, 4, -1]])
    assert (rows.branch_segments.tolist(), rows.branch_trunks.tolist()) == ([1, 2, 4], [0, 0, 3])


def test_an_audience_is_its_name_and_its_line():
    found = [audience_text(*each) for each in [("r/Tea", "tea fans"), ("", " tea fans"), ("", "")]]
    assert found == ["tea: tea fans", "tea fans", "anyone"]
