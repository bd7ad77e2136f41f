from collections import Counter

from ponos import Prediction
from ponos.cli.demo import COMMENTS
from ponos.datasets.judgements import contrasts
from ponos.evaluate.behaviour import behaviour_tables, minimal_pairs
from ponos.text.words import words_of


class Knowing:
    """Puts the worse side of each pair `gap` above the other."""

    def __init__(self, gap):
        self.gap = gap

    def predict(self, comments):
        values = [0.5 + self.gap, 0.5] * (len(comments) // 2)
        return [Prediction(value, (0, 1), "knowing", "") for value in values]


def test_right_needs_the_margin_and_backwards_does_not():
    gaps = {"clear": 0.06, "narrow": 0.04, "backwards": -0.001}
    tables = behaviour_tables({name: Knowing(gap) for name, gap in gaps.items()}, draws=2)
    right, backwards = ([t.rows["all"][name].value for name in gaps] for t in tables.values())
    assert (right, backwards) == ([1, 0, 0], [0, 0, 1])


def test_the_suite_has_six_kinds_and_each_pair_differs_as_its_kind_says():
    pairs = minimal_pairs()
    counts = Counter(pair.kind for pair in pairs)
    assert (len(counts), min(counts.values()) >= 50) == (6, True)
    for pair in pairs:
        fields = ("text", "community", "parent")
        differing = [n for n in fields if getattr(pair.worse, n) != getattr(pair.better, n)]
        assert differing == [{"audience": "community", "parent": "parent"}.get(pair.kind, "text")]


def test_nothing_in_the_suite_or_the_demo_is_in_training():
    def bare(each):
        return tuple(words_of(each.text)), tuple(words_of(each.parent))

    taught = {bare(each) for contrast in contrasts() for each in contrast.comments}
    asked = [*COMMENTS, *(side for pair in minimal_pairs() for side in (pair.worse, pair.better))]
    assert [each.text for each in asked if bare(each) in taught] == []
