from collections import Counter

import pytest

from ponos import Reaction
from ponos.batch.annotations import agreement, read_annotations
from tests.samples import write_csv

NO, YES, NEUTRAL = Reaction.CONDEMNATION_COMMENT, Reaction.APPROVAL_COMMENT, Reaction.NEUTRAL


def test_votes_give_a_majority_and_ties_are_left_out(tmp_path):
    votes = [
        ("a", "1", YES),
        ("a", "1", NO),
        ("a", "2", NO),
        ("a", "3", NEUTRAL),
        ("b", "1", NO),
        ("b", "2", YES),
        ("c", "1", YES),
    ]
    rows = [
        {"comment": "c", "reply": reply, "annotator": who, "label": label}
        for reply, who, label in votes
    ]
    found = read_annotations(write_csv(tmp_path / "votes.csv", rows))
    assert [(each.pair.reply, each.label.reaction) for each in found.pairs] == [
        ("a", NO),
        ("c", YES),
    ]
    assert found.pairs[0].label.p_negative() == pytest.approx(2 / 3)
    assert (found.agreement.replies, found.agreement.ties) == (2, 1)


def test_the_majority_decides_negative_or_not_and_ids_keep_replies_apart(tmp_path):
    labels = [NO, NO, YES, NEUTRAL, Reaction.APPROVAL_SUBJECT]
    rows = [{"id": 1, "comment": "c", "reply": "No.", "label": label} for label in labels]
    table = write_csv(tmp_path / "votes.csv", [*rows, rows[0] | {"id": 2}])
    assert [each.label.reaction for each in read_annotations(table).pairs] == [NEUTRAL, NO]


def test_krippendorffs_alpha_worked_by_hand():
    # Two of six values are in a split unit, and the pool is three and three: 1 - (1/3) / (3/5).
    found = agreement([Counter([NO, NO]), Counter([YES, YES]), Counter([NO, YES])])
    assert (found.pairwise, found.krippendorff_alpha) == pytest.approx((2 / 3, 4 / 9))
