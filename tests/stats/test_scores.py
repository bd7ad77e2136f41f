import math
from functools import partial

import numpy as np
import pytest
from sklearn import metrics

from ponos.stats.scores import Bootstrap, auc, calibration_error, f1, mean
from ponos.stats.sufficiency import validation_doubt


@pytest.mark.parametrize("seed", range(3))
def test_f1_and_auc_are_scikit_learns(seed):
    random = np.random.default_rng(seed)
    truth, scores, weights = (
        random.random(200) < 0.3,
        random.random(200).round(1),
        random.integers(0, 3, 200),
    )
    assert auc(truth, scores, weights) == pytest.approx(
        metrics.roc_auc_score(truth, scores, sample_weight=weights)
    )
    assert f1(truth, scores > 0.5, weights) == pytest.approx(
        metrics.f1_score(truth, scores > 0.5, sample_weight=weights)
    )


def test_what_is_undefined_has_no_estimate():
    truth = np.zeros(3, bool)
    assert math.isnan(f1(truth, truth))
    assert Bootstrap("abc", 10).estimate(partial(auc, truth, np.arange(3.0))) is None


def test_calibration_error():
    truth, said = np.array([True, False, False, False]), np.array([0.9, 0.9, 0.1, 0.1])
    assert calibration_error(truth, said) == pytest.approx((0.4 + 0.1) / 2)


def test_the_bootstrap_redraws_threads_and_not_rows():
    values = np.repeat(np.arange(100.0) % 2, 25)
    estimate = Bootstrap(np.repeat(np.arange(100), 25).tolist(), 2000).estimate(
        partial(mean, values)
    )
    assert estimate.interval == pytest.approx((0.5 - 0.098, 0.5 + 0.098), abs=0.012)


@pytest.mark.parametrize(("threads", "note"), [(19, "too few threads: 19"), (20, None)])
def test_too_few_threads_get_no_interval_however_many_rows_they_have(threads, note):
    thread = np.repeat(np.arange(threads), 50)
    estimate = Bootstrap(thread.tolist(), 50).estimate(partial(mean, thread % 2 == 0))
    assert (estimate.note, estimate.interval is None) == (note, note is not None)


@pytest.mark.parametrize(("positives", "note"), [(2, "too few of one kind"), (10, None)])
def test_nor_does_an_auc_that_rests_on_a_few_positives(positives, note):
    statistic = partial(auc, np.arange(200) < positives, np.arange(200.0))
    estimate = Bootstrap(list(range(200)), 200).estimate(statistic)
    assert (estimate.note, estimate.interval is None) == (note, note is not None)


@pytest.mark.parametrize(
    ("validation", "doubt"),
    [
        ({"threads": 3, "comments": 500, "mse": 0.1}, "too few held-out threads: 3"),
        ({"threads": 30, "comments": 2}, "too few held-out comments: 2"),
        (
            {"presence_threads": 90, "intensity_threads": 19},
            "too few held-out intensity threads: 19",
        ),
        ({}, "too few held-out cases to measure it"),
        ({"threads": 20, "pairs": 20, "auc": 0.9}, None),
    ],
)
def test_a_validation_goes_by_its_smallest_count(validation, doubt):
    assert validation_doubt(validation) == doubt
