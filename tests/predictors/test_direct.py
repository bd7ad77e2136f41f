import numpy as np
import pytest

import ponos
from ponos import Comment, Prediction
from ponos.predictors.direct import comment_fields, negative_share
from ponos.predictors.spread import Spread

COMMENTS = [
    Comment("You call that an argument?!!! See https://a.example/why"),
    Comment(""),
    Comment("Très bien 👍, @ann", community="r/cooking", title="Soup?", parent="Add more salt."),
    Comment("> a quoted line\nNo, and no again. " * 80, post="A long post. " * 30),
    Comment("Никто не хочет платить налоги из-за правительства."),
]


@pytest.fixture(scope="module")
def direct():
    return ponos.load().predictor("direct")


def test_a_prediction_is_the_same_to_the_last_bit_in_any_batch(direct):
    alone = [direct.predict([each])[0] for each in COMMENTS]
    assert len({each.ponos for each in alone}) == len(COMMENTS)
    # Several parts, each with more characters than there are powers kept for hashing.
    assert direct.predict(COMMENTS * 250) == alone * 250
    assert direct.predict(COMMENTS[::-1]) == alone[::-1]


def test_it_scores_as_the_model_was_fitted(direct):
    fitted = negative_share(direct.model.scores(comment_fields(COMMENTS)))
    assert [each.ponos for each in direct.predict(COMMENTS)] == pytest.approx(fitted, abs=1e-7)


def test_predictions_made_in_bulk_are_as_the_constructor_makes_them():
    spread = Spread(bounds=[(0.0, 0.2), (0.6, 1.0)])
    assert spread.predictions(np.array([0.25, 0.75]), "direct", "linear", [("why",), ()]) == [
        Prediction(0.25, (0.0, 0.25), "direct", "linear", notes=("why",)),
        Prediction(0.75, (0.6, 1.0), "direct", "linear"),
    ]
