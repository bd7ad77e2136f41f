"""For work on many comments, where one that a model will not rate must not cost the rest.

A predictor that can be left without an answer has the optional method `predict_or_none`.
"""

from collections.abc import Sequence

from ponos.records import Comment, Prediction, Predictor


def predict_or_none(
    predictor: Predictor, comments: Sequence[Comment]
) -> Sequence[Prediction | None]:
    return getattr(predictor, "predict_or_none", predictor.predict)(comments)
