import pytest

import ponos
from ponos import Comment, InputError, Prediction
from ponos.model.methods import METHODS
from ponos.predictors.blend import BlendPredictor, Mix
from ponos.predictors.explaining import predict_explained
from ponos.records import WordEffect
from ponos.runtime import Method


class Plain:
    name = "plain"

    def predict(self, comments):
        return [Prediction(0.5, (0, 1), self.name, "people") for _ in comments]


class Explaining(Plain):
    def __init__(self, **effects):
        self.words = tuple(map(WordEffect, effects, effects.values()))

    def predict_explained(self, comments):
        return [Prediction(0.5, (0, 1), self.name, "people", words=self.words) for _ in comments]


def test_every_method_but_auto_has_a_row():
    assert [Method.AUTO, *METHODS] == list(Method)


def test_a_method_that_is_not_offered_says_what_to_do():
    starter = ponos.load()
    with pytest.raises(InputError, match="give --corpus"):
        starter.predictor("neighbours")
    with pytest.raises(InputError, match=r"cannot run probe; its methods are: direct$"):
        ponos.load(starter.parts["direct"]).predictor("probe")


def test_a_blend_weighs_the_words_of_the_parts_that_explain_themselves():
    parts = {
        Method.DIRECT: Explaining(you=0.5, fool=0.25),
        Method.PROBE: Explaining(fool=0.5),
        Method.NEIGHBOURS: Plain(),
        Method.REACTION: Explaining(unheard=1),
    }
    mix = Mix(weights=dict(zip(parts, (0.5, 0.25, 0.25, 0), strict=True)), bias=0, mse=0)
    (found,) = predict_explained(BlendPredictor(mix, parts), [Comment("You fool")])
    assert found.words == (WordEffect("you", 0.25), WordEffect("fool", 0.25))
