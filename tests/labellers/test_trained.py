import shutil

import numpy as np
import pytest

import ponos
from ponos import Comment, InputError, Pair, Reaction
from ponos.labellers.calibration import Calibration
from ponos.support.resources import STARTER

COMMENT = Comment("Taxes on petrol should go up.")
REPLIES = [
    "No, that is simply wrong, and you know it.",
    "Exactly. I agree, well said!",
    "🤡",
    "a " * 50_000,
    "[SEP]",
]


@pytest.mark.parametrize("kind", ["encoder", "linear"])
def test_the_starter_tells_a_rebuke_from_a_cheer_whatever_the_batch(kind):
    labeller = ponos.load(labeller=kind).labeller
    pairs = [Pair(COMMENT, reply) for reply in REPLIES]
    together = labeller.label(pairs)
    assert [label.reaction for label in together[:2]] == [
        "condemnation_comment",
        "approval_comment",
    ]
    assert together == [labeller.label([pair])[0] for pair in pairs]
    assert labeller.label([]) == []


@pytest.mark.parametrize(
    ("reply", "reaction"),
    [
        ("🖕", "condemnation_comment"),
        ("@ann 👎🏽👎🏽", "condemnation_comment"),
        ("🤦‍♀️", "condemnation"),  # Of the comment or of its subject.
        ("👍", "approval_comment"),
        ("💯💯💯!", "approval_comment"),
    ],
)
def test_a_bare_gesture_is_read(reply, reaction):
    assert ponos.load().label([Pair(COMMENT, reply)])[0].reaction.startswith(reaction)


@pytest.mark.parametrize(
    ("reply", "is_rebuke"),
    [("No, wrong.", True), ("Absolutely not.", True), ("No doubt", False), ("No kidding", False)],
)
def test_a_reply_of_two_words_is_read(reply, is_rebuke):
    (label,) = ponos.load().label([Pair(Comment("Tax petrol more."), reply)])
    assert (label.reaction == "condemnation_comment") == is_rebuke


def test_the_threshold_decides_what_is_negative():
    reactions = [Reaction.NEUTRAL, Reaction.CONDEMNATION_COMMENT]
    calibration = Calibration(reactions=reactions, scales=[1], bias=[0, 0], threshold=0.4)
    above, below = calibration.labels(np.log([[0.55, 0.45], [0.65, 0.35]]))
    assert (above.reaction, below.reaction) == (Reaction.CONDEMNATION_COMMENT, Reaction.NEUTRAL)
    assert above.probabilities == pytest.approx((0, 0, 0.55, 0.45, 0))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("ngrams.safetensors", "cut", "not the file that manifest.json describes"),
        ("manifest.json", '{"format_version": 2}', "model format 2, but this ponos reads 1"),
        ("manifest.json", '{"format_version": 1, "kind": "os.system"}', "kind"),
        ("manifest.json", "{", "manifest.json"),
    ],
)
def test_a_damaged_model_is_named(tmp_path, name, content, cause):
    folder = shutil.copytree(STARTER / "linear", tmp_path / "model")
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        ponos.load(labeller=str(folder)).label([])
