import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold
from sklearn.utils.extmath import randomized_svd

from ponos.errors import InputError
from ponos.stats import fitting
from ponos.stats.folds import thread_folds

RANDOM = np.random.default_rng(0)
FEATURES = RANDOM.normal(1, 2, (300, 4))
TARGETS = FEATURES @ [0.5, -1, 0, 2] + RANDOM.normal(0, 2, 300)
WEIGHTS = RANDOM.integers(1, 9, 300).astype(float)


def assert_same_line(ours, theirs):
    assert np.append(*ours) == pytest.approx(np.append(theirs.coef_, theirs.intercept_), abs=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("strength", "tolerance"), [(1, 1e-4), (0.01, 1e-3)])
def test_logistic_regression_is_scikit_learns(form, strength, tolerance):
    data = form(FEATURES), TARGETS > 0
    assert_same_line(
        fitting.logistic_regression(*data, strength, tolerance),
        LogisticRegression(C=strength, tol=tolerance).fit(*data),
    )


def test_logistic_regression_refuses_what_has_no_fit():
    with pytest.raises(InputError, match="both outcomes"):
        fitting.logistic_regression(FEATURES, np.ones(300))
    with pytest.raises(ValueError, match="finite"), np.errstate(invalid="ignore"):
        fitting.logistic_regression(np.where(FEATURES > 6, np.nan, FEATURES), TARGETS > 0)


def test_least_squares_are_scikit_learns():
    data = FEATURES, TARGETS, WEIGHTS
    assert_same_line(fitting.ridge_regression(*data, 300), Ridge(300).fit(*data))
    assert_same_line(fitting.positive_regression(*data), LinearRegression(positive=True).fit(*data))


@pytest.mark.parametrize(("size", "count"), [(80, 6), (5, 5)])
def test_leading_directions_are_scikit_learns(size, count):
    matrix = sparse.csr_array(np.random.default_rng(1).normal(size=(size, size)).clip(min=0))
    vectors, values = fitting.leading_directions(matrix, count)
    theirs = randomized_svd(matrix, count, n_iter=3, random_state=0)
    assert vectors == pytest.approx(theirs[0], abs=1e-8)
    assert values == pytest.approx(theirs[1])


def test_folds_are_scikit_learns():
    threads = [f"t{n}" for n in np.random.default_rng(2).geometric(0.03, 400)]
    theirs = GroupKFold(5).split(threads, groups=threads)
    np.testing.assert_equal(thread_folds(threads, 5), list(theirs))
    with pytest.raises(InputError, match="5 threads, and there are 2"):
        thread_folds(["a", "b", "a"], 5)
