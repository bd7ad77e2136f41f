"""How a predictor says which words moved a score.

It has the optional method `predict_explained`: `predict`, with each prediction's `words` filled
in. That is one call, so that the comments are read once.
"""

from collections.abc import Sequence

from ponos.records import Comment, Prediction, Predictor


def predict_explained(predictor: Predictor, comments: Sequence[Comment]) -> list[Prediction]:
    """Predictions with their words if `predictor` explains itself, and otherwise without."""
    return getattr(predictor, "predict_explained", predictor.predict)(comments)
