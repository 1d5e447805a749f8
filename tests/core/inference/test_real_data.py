"""Published figures. The slower ones are in reproductions/."""

import pytest

import cofield
from tests import real_data

pytestmark = pytest.mark.public_data


@pytest.mark.parametrize("name", real_data.WEATHER_ESTIMATES)
def test_conditional_models_at_the_published_estimates(name):
    model, nuggets = real_data.conditional_model(real_data.WEATHER_ESTIMATES[name])
    posterior = cofield.condition(real_data.weather(mean="zero"), model, nuggets)
    assert posterior.log_likelihood == pytest.approx(real_data.WEATHER_LIKELIHOODS[name], abs=0.03)
    for variable, found in posterior.scores().items():
        assert (found.mae, found.rmse, found.crps) == pytest.approx(
            real_data.WEATHER_SCORES[name][variable], rel=0.02
        )


def test_the_default_fit_of_the_weather():
    fit = cofield.fit(real_data.weather(), leave_out="site")
    assert (fit.log_likelihood, fit.model.rho[0]) == pytest.approx((-1265.63, -0.60), abs=0.006)
    assert [s.median_crps for s in fit.scores.values()] == pytest.approx([0.577, 30.0], rel=2e-3)


@pytest.mark.parametrize(
    ("name", "values", "replicate"),
    [
        ("argo_nz_300_1500.csv", ("300", "1500"), "year"),
        ("colorado_spring.csv", ("tmin", "tmax", "ppt"), "year"),
        ("meuse.csv", ("cadmium", "copper"), None),
    ],
)
def test_columns_are_guessed(name, values, replicate):
    columns = real_data.load(name).columns
    assert (columns.values, columns.replicate) == (values, replicate)


@pytest.mark.parametrize(
    ("other", "apart", "together", "correlation"),
    [("lead", -1693.91, -1676.55, 0.94), ("copper", -1546.92, -1537.08, 0.71)],
)
def test_the_errors_of_the_meuse_metals_are_correlated(other, apart, together, correlation):
    """The figures are from an independent dense fit."""
    study = cofield.Study(real_data.load("meuse.csv", values=["zinc", other]), transforms=[0, 0])
    tied = {"kappa.2": "kappa.1"}
    first = cofield.fit(study, tied=tied)
    assert first.log_likelihood == pytest.approx(apart, abs=0.01)
    assert any("--free nugget_correlation" in notice for notice in first.notices)
    fit = cofield.fit(study, tied=tied, free=["nugget_correlation"])
    found = fit.log_likelihood, *fit.nugget_correlation
    assert found == pytest.approx((together, correlation), abs=0.01)
    assert fit.converged and not fit.notices


@pytest.mark.slow
@pytest.mark.parametrize(
    ("other", "scales", "free", "least"),
    [
        ("lead", 2, [], -1673.39),
        ("copper", 2, [], -1534.63),
        ("lead", 1, ["anisotropy"], -1663.70),
        ("copper", 1, ["anisotropy"], -1528.13),
    ],
)
def test_the_meuse_metals_gain_from_a_second_scale_and_from_anisotropy(other, scales, free, least):
    """The figures are from an independent dense fit with one start, so they are lower bounds."""
    study = cofield.Study(real_data.load("meuse.csv", values=["zinc", other]), transforms=[0, 0])
    options = {"free": ["nugget_correlation", *free], "tied": {"kappa.2": "kappa.1"}}
    fit = cofield.fit(study, scales=scales, **options)
    assert fit.converged and fit.log_likelihood > least - 0.01


def test_zinc_and_undersampled_lead_are_not_called_noise():
    data = real_data.load("meuse.csv", values=["zinc", "lead"])
    notices = " ".join(cofield.fit(data.subset((data.field == 0) | (data.rows % 3 == 2))).notices)
    assert "pure noise" not in notices and "--free nugget_correlation" in notices
