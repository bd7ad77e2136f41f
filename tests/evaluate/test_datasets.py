import hashlib
from collections import Counter

import pytest

from ponos import InputError, Reaction
from ponos.evaluate.annotations import agreement, read_annotations
from ponos.evaluate.datasets import load_pairs
from ponos.evaluate.definition import definition
from tests.remote import handler
from tests.samples import write_csv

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


@pytest.fixture
def mirror(data, serve, monkeypatch):
    """Serves the fixture's files at the pinned addresses, with the pins set to match."""
    files = {}
    for name, source in definition().sets.items():
        for file in () if source.optional else source.files:
            content = files[f"/{source.repository}/{source.commit}/{file.path}"] = (
                data / name / file.name
            ).read_bytes()
            monkeypatch.setattr(file, "sha256", hashlib.sha256(content).hexdigest())
    return files, serve(handler(lambda request: files[request.route]))


def test_download_fetches_once_what_the_loaders_read(cli, data, mirror, tmp_path):
    command = ["download", tmp_path, "--mirror", mirror[1], "--json"]
    assert cli(*command).json == {"downloaded": 11, "already_there": 0}
    assert cli(*command).json == {"downloaded": 0, "already_there": 11}
    assert load_pairs(tmp_path, "test") == load_pairs(data, "test")


def test_a_file_with_another_hash_is_neither_kept_nor_overwritten(cli, mirror, tmp_path):
    files, url = mirror
    files[next(iter(files))] += b"tampered"
    assert "not the pinned" in cli("download", tmp_path, "--mirror", url).err
    assert not list(tmp_path.iterdir())
    (mine := tmp_path / "debagreement/dev.csv").parent.mkdir()
    mine.write_text("mine")
    assert "not the original" in cli("download", tmp_path, "--mirror", url).err
    assert mine.read_text() == "mine"
