import numpy as np
import pytest
from scipy import integrate, stats

import cofield
from cofield import CofieldError, Prediction
from cofield.inference.prediction.scores import scores_by_variable


def single(mean, sd, power=np.nan):
    return Prediction(np.array([[mean]], float), np.array([[sd**2]], float), np.array([power]))


def crps_by_quadrature(cdf, y, low, high):
    below = integrate.quad(lambda x: cdf(x) ** 2, low, y, limit=200)[0]
    return below + integrate.quad(lambda x: (1 - cdf(x)) ** 2, y, high, limit=200)[0]


@pytest.mark.parametrize(
    ("power", "law"),
    [(np.nan, stats.norm(1, 0.7)), (0, stats.lognorm(0.7, scale=np.e)), (1, stats.norm(2, 0.2))],
)
def test_a_prediction_is_taken_back_through_its_transform(power, law):
    predicted = single(1, 0.2 if power == 1 else 0.7, power)
    ours = (
        predicted.mean,
        predicted.sd,
        predicted.median,
        predicted.quantile(0.9),
        predicted.density(2.2),
    )
    np.testing.assert_allclose(
        np.ravel(ours), [law.mean(), law.std(), law.median(), law.ppf(0.9), law.pdf(2.2)]
    )
    for y in (0.1, 2.2, 40):
        assert predicted.crps(y) == pytest.approx(
            crps_by_quadrature(law.cdf, y, -10, 400), rel=1e-3
        )


def test_quantiles_and_moments_of_a_mixture():
    means, sds = np.array([-3, 0, 4.0]), np.array([0.1, 1, 2])
    predicted = Prediction(means[:, None], sds[:, None] ** 2, np.array([np.nan]))
    for probability in (0.01, 0.34, 0.5, 0.99):
        assert stats.norm.cdf(predicted.quantile(probability), means, sds).mean() == pytest.approx(
            probability, abs=1e-6
        )
    assert predicted.sd**2 == pytest.approx(
        integrate.quad(lambda x: (x - 1 / 3) ** 2 * predicted.density(x)[0], -20, 30, points=[-3])[
            0
        ]
    )


def test_scores_are_means_and_medians_by_variable():
    predicted = Prediction(np.zeros((1, 4)), np.zeros((1, 4)), np.full(4, np.nan))
    data = cofield.Observations([0, 1, 2, 3], {"a": [1, -2, 6, np.nan], "b": [np.nan] * 3 + [5]})
    found = scores_by_variable(predicted, data)
    a = found["a"]
    assert (a.count, a.mae, a.median_ae, a.crps, a.median_crps) == pytest.approx((3, 3, 2, 3, 2))
    assert (a.rmse, found["b"].mae) == pytest.approx(((41 / 3) ** 0.5, 5))


def positive_data(power, seed=0):
    random = np.random.default_rng(seed)
    z = random.normal(4, 1, 2000)
    return cofield.Observations(random.random((2000, 2)), (1 + power * z) ** (1 / power))


def test_box_cox_finds_the_power_that_scipy_does():
    data = positive_data(0.4)
    study = cofield.Study(data, transforms=["boxcox"])
    assert study.powers[0] == pytest.approx(
        stats.boxcox_normmax(data.value, method="mle"), abs=2e-3
    )
    assert study.powers[0] == pytest.approx(0.4, abs=0.15)


def test_the_likelihood_is_that_of_the_untransformed_data():
    data = positive_data(0.4).subset(np.arange(2000) % 20 == 0)
    model = cofield.MaternSPDE(sigma=[1e-6], kappa=[5])
    found = cofield.condition(cofield.Study(data, transforms=["log"]), model, [0.5]).log_likelihood
    assert found == pytest.approx(
        stats.lognorm(0.5, scale=stats.gmean(data.value)).logpdf(data.value).sum()
    )


def test_transforms_that_cannot_be_are_refused():
    data = cofield.Observations(np.eye(3, 2), {"rain": [1, 0, 2]})
    with pytest.raises(CofieldError, match="Row 2, column 'rain': 0 cannot be transformed"):
        cofield.Study(data, transforms=["log"])
    with pytest.raises(CofieldError, match="λ from 0 to 3"):
        cofield.Study(data, transforms=[-1])
