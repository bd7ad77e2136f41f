import numpy as np
import pytest

from ponos.evaluate.baselines import sampling_variance


def test_the_noise_floor_is_the_error_of_the_true_rate():
    shares = np.random.default_rng(0).binomial(3, 0.3, 50_000) / 3
    assert sampling_variance(shares, np.full(50_000, 3)).mean() == pytest.approx(
        ((shares - 0.3) ** 2).mean(), rel=0.03
    )
