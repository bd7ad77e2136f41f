"""Fits the n-gram model that labels beside the network. It is surer of plain, short replies."""

import numpy as np

from ponos.labellers.linear import pair_fields
from ponos.records import Pair
from ponos.text.bag_model import BagModel
from ponos.text.regression import MIN_THREADS, fit_bag_model
from ponos.train.network.lessons import Course


def fit_wording(course: Course, start: BagModel | None) -> BagModel | None:
    """It learns the very replies that the network does, so the same threads can check both."""
    answers = [
        (lesson.comment, answer)
        for units in course.units.values()
        for unit in units
        for lesson in unit
        for answer in lesson.answers
    ]
    comments = [comment.text for comment, _ in answers]
    if len(set(comments)) < MIN_THREADS:
        return start
    fields = pair_fields([Pair(comment, answer.text) for comment, answer in answers])
    targets = np.array([sum(each.weights for each in answer.opinions) for _, answer in answers])
    return fit_bag_model(fields, targets, comments, start).model
