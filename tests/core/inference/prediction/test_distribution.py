"""Predictive distributions, against closed forms and against draws from them."""

import numpy as np
import pytest
from scipy import stats

import cofield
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


@pytest.mark.parametrize("sd", [0.5, 3.3])
def test_a_lognormal_has_scipys_moments_by_formula_and_by_quadrature(sd):
    found, exact = one([1], [sd], 0.0), stats.lognorm(sd, scale=np.e)
    assert (found.mean, found.sd) == pytest.approx((exact.mean(), exact.std()), rel=1e-4)


def test_a_prediction_converts_with_its_names_sites_and_crs():
    sites = [[5, 52], [5.1, 52], [5, 52.1], [5.2, 52.2]]
    data = cofield.Observations(sites, {"zinc": [1, 2, 4, 3], "lead": [3, 1, 2, 2]}, lonlat=True)
    model = cofield.MaternSPDE(sigma=[1, 1], kappa=[0.1, 0.1], rho=[0.5])
    found = cofield.condition(data, model, [0.1, 0.1]).predict([[5.05, 52.05], [5.1, 52.1]])
    frame = found.to_dataframe([0.05, 0.975], {"Lead": [2, -0.5]})
    added = "zinc_q05 zinc_q97_5 lead_q05 lead_q97_5 lead_above_minus_0_5 lead_above_2"
    assert list(frame)[:5] == [*data.columns.coords, "zinc_mean", "zinc_sd", "zinc_median"]
    assert list(frame)[8:] == added.split()
    law = stats.norm(found.mean[1], found.sd[1])
    assert frame.lead_above_2.to_numpy() == pytest.approx(law.sf(2))
    assert frame.lead_q97_5.to_numpy() == pytest.approx(law.ppf(0.975))

    points = found.to_geodataframe()
    assert points.crs.to_epsg() == 4326 and list(points.geometry.y) == [52.05, 52.1]
    assert found.to_xarray(above=2).lead_above_2.to_numpy() == pytest.approx(law.sf(2))
    assert found[1].to_dataframe().value_sd.to_numpy() == pytest.approx(found.sd[1])
    for asked, cause in ({"quantiles": [95]}, "such as 0.95"), ({"above": {"tin": 1}}, "'tin'"):
        with pytest.raises(cofield.CofieldError, match=cause):
            found.to_dataframe(**asked)
