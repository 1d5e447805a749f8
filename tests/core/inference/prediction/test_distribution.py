"""Predictive distributions, against closed forms and against draws from them."""

import numpy as np
import pytest
from scipy import stats

from cofield import Prediction
from cofield.data import backward


def one(means, sds, power):
    return Prediction(np.array(means, float), np.array(sds, float) ** 2, np.array(power))


def test_a_lognormal_has_scipys_probabilities_even_far_into_the_tail():
    found, exact = one([5.5], [0.4], 0.0), stats.lognorm(0.4, scale=np.exp(5.5))
    x = np.array([-3, 0, 100, 500, 1e5, np.inf])
    assert found.cdf(x) == pytest.approx(exact.cdf(x), rel=1e-10, abs=0)
    assert found.exceedance(x) == pytest.approx(exact.sf(x), rel=1e-10, abs=0)


@pytest.mark.parametrize("power", [np.nan, 0, 0.5, 2])
def test_a_mixture_has_the_probabilities_of_its_draws(power):
    means, sds, random = [-1.5, 0.2, 1], [0.8, 0.3, 1.2], np.random.default_rng(1)
    draws = backward(random.normal(means, sds, (100_000, 3)).ravel(), np.array(power))
    found, x = one(means, sds, power), np.array([-1, 0, 0.3, 1, 4])
    assert found.cdf(x) == pytest.approx((draws[:, None] <= x).mean(axis=0), abs=0.004)
    assert found.cdf(x) + found.exceedance(x) == pytest.approx(1)
    assert found.cdf(found.quantile(0.9)) == pytest.approx(0.9, abs=1e-6)


def test_each_variable_can_have_its_own_threshold():
    found = Prediction(np.zeros((1, 2, 3)), np.ones((1, 2, 3)), np.full((2, 3), np.nan))
    assert found.exceedance([[0], [1]])[:, 2] == pytest.approx([0.5, stats.norm.sf(1)])
