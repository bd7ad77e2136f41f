import re

import numpy as np
import pytest

import ponos
from ponos import Comment, Prediction
from ponos.predictors.explaining import explain
from ponos.text.words import without, words_of

TEXTS = [
    "You people are idiots if you believe any of this.",
    "Nice post 🖕",
    "I read the whole report twice last night, checked every table against the appendix, and still "
    "think that only a liar would sign it. Thanks anyway for sharing.",
]


@pytest.mark.parametrize("method", ["auto", "direct", "probe"])
@pytest.mark.parametrize("text", TEXTS)
def test_deleting_a_named_word_moves_the_score_as_promised(method, text):
    model, context = ponos.load(), {"community": "climate", "parent": "Is it so?", "method": method}
    whole = model.score(text, **context)
    assert whole.words
    for each in whole.words:
        shorter = re.sub(rf"(?i)(?<!\w){re.escape(each.word)}(?!\w)", "", text)
        assert model.score(shorter, **context).ponos == pytest.approx(whole.ponos - each.effect)


def test_the_search_finds_the_words_that_matter_among_many_at_little_cost():
    scored = []

    def score(comments):
        scored.extend(comments)
        return np.array(
            [0.5 * ("fool" in e.text) + 0.2 * ("thanks" not in e.text) for e in comments]
        )

    filler = [f"w{n}" for n in range(200)]
    text = " ".join([*filler[:70], "fool", *filler[70:], "thanks"])
    (found,) = explain([Comment(text)], [Prediction(0.5, (0, 1), "", "")], score)
    assert [(e.word, round(e.effect, 9)) for e in found.words] == [("fool", 0.5), ("thanks", -0.2)]
    assert len(scored) < 30


def test_words_are_what_a_reader_would_delete():
    text = "Don’t, @ann! DON'T 👍🏽 see https://a.example/x… हिन्दी cafe\u0301"
    assert words_of(text) == ["don't", "👍", "see", "हिन्दी", "café"]
    assert without(text, ["don't", "👍", "café"]) == ", @ann!   see https://a.example/x… हिन्दी"


def test_in_a_short_comment_a_word_is_found_though_its_neighbour_cancels_it():
    def score(comments):
        return np.array([0.4 * ("fool" in e.text) + 0.4 * ("dear" not in e.text) for e in comments])

    text = " ".join([*(f"w{n}" for n in range(16)), "dear", "fool"])
    (found,) = explain([Comment(text)], [Prediction(0.4, (0, 1), "", "")], score)
    assert {each.word for each in found.words} == {"dear", "fool"}
