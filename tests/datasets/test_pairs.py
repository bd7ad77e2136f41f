import pytest

from ponos import InputError, Reaction
from ponos.datasets.pairs import load_pairs

NO, YES, NEUTRAL = Reaction.CONDEMNATION_COMMENT, Reaction.APPROVAL_COMMENT, Reaction.NEUTRAL


@pytest.mark.parametrize("split", ["train", "dev", "test"])
def test_each_sets_labels_less_empty_texts_and_repeats(data, split):
    found = {}
    for each in load_pairs(data, split):
        found.setdefault(each.source, []).append(each.label.reaction)
    assert found == {
        "debagreement": [NO, NO, YES],
        "counter-taxonomy": [YES, NEUTRAL, NO],
        "subreddit-agreement": [NO, NEUTRAL],
        "toxichat": [YES, NO],
        "srq": [NO, NEUTRAL],
    }


def test_texts_are_decoded_unescaped_and_filled_in(data):
    first = {each.source: each.pair.comment.text for each in reversed(load_pairs(data, "dev"))}
    assert first["debagreement"].startswith("Claim & ")
    assert first["subreddit-agreement"].startswith("café ’")
    assert first["srq"].startswith("Tweet ")


def test_a_missing_file_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match="ponos download"):
        load_pairs(tmp_path, "dev")
