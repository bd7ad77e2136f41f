import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import ponos
from ponos.text.cleaning import mask, one_line
from ponos.text.features import BUCKETS, ngrams, openings
from ponos.text.tokens import Tokens


def test_mask_hides_names_and_addresses_and_marks_quotes():
    text = "@ann @bo@town.example see https://a.example/x?y=1!!!\n> their words\nI’m out!!!!"
    assert mask(text) == "@ see http\n« their words »\nI'm out!!"


def test_mask_spells_out_gestures_only_where_there_are_no_words():
    assert list(map(mask, ["👍👌 👏", "Sure 👍", "🐈"])) == ["agreed, well said", "Sure 👍", "🐈"]


@pytest.mark.parametrize(
    ("limit", "expected"), [(20, "one two three"), (9, "one two…"), (3, "on…"), (0, "")]
)
def test_one_line(limit, expected):
    assert one_line(" one\ntwo\u2028three ", limit) == expected


def test_emoji_and_punctuation_are_tokens():
    assert Tokens.of(["Don't🤡!"]).words[:-1] == ["don't", "🤡", "!"]


def test_the_hashing_is_pinned_because_stored_models_depend_on_it():
    assert ngrams(Tokens.of(["no way"]), "reply").columns.tolist() == [
        132955,
        218188,
        145485,
        2553,
        40859,
    ]


@example(["> so true @bob", "No."])
@example([">", "http://a", "@b"])
@given(
    st.lists(
        st.text(st.sampled_from("ab >@\n\x00\x1c.é😀\udc80") | st.characters()),
        min_size=1,
        max_size=4,
    )
)
def test_a_texts_features_do_not_depend_on_its_batch(texts):
    weights = np.sin(np.arange(BUCKETS))[None]

    def scores(batch):
        tokens = Tokens.of(batch)
        return sum(bag(tokens, "x").dot(weights, len(batch)) for bag in (ngrams, openings))

    assert scores(texts) == pytest.approx(np.concatenate([scores([text]) for text in texts]))


def test_a_text_with_few_spaces_is_not_cut_back_to_one():
    assert len(one_line("lol " + "漢" * 300, 240)) == 240


def test_an_accent_is_the_same_however_it_is_composed():
    assert Tokens.of(["cafe\u0301"]).words == Tokens.of(["café"]).words


@given(
    st.text(st.sampled_from("ab1_ '!?\né漢😀\u00a0"), max_size=30).filter(lambda t: "''" not in t)
)
def test_tokens_are_words_and_single_marks_and_equal_tokens_hash_alike(text):
    tokens = Tokens.of([text])
    assert tokens.words[:-1] == re.findall(r"\w+(?:'\w+)*|\S", mask(text))
    assert tokens.hashes[:-1].tolist() == [Tokens.of([w]).hashes[0] for w in tokens.words[:-1]]
    assert len(set(tokens.hashes.tolist())) == len(set(tokens.words))


def test_quotes_skin_tones_and_vowel_signs_do_not_break_words():
    assert Tokens.of(["'idiot' ❤️🖕🏽 हिन्दी"]).words[:-1] == ["'", "idiot", "'", "❤", "🖕", "हिन्दी"]


def test_the_words_that_moved_a_score_do_not_depend_on_the_batch():
    comments = [
        ponos.Comment(text) for text in ("you look fat", "time to eat", "me he be", "he me")
    ]
    together = ponos.load().score_batch(comments, "direct")
    assert together == [ponos.load().score(each.text, method="direct") for each in comments]
