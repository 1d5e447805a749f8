"""The standard errors of ranges, sds and correlations."""

import numpy as np
import pytest

import cofield
from tests import real_data
from tests.example_tables import FOLDER


def test_the_delta_method_agrees_with_closed_forms(tmp_path):
    data = cofield.load_data(FOLDER / "simulated-weather.csv")
    start = cofield.MaternSPDE(sigma=[2, 150], kappa=[0.01, 0.01])
    fit = cofield.fit(data, start, tied={"kappa.2": "kappa.1"}, fixed=["sigma.2"])
    kappa, sigma, rho = (fit.estimates[name] for name in ("kappa.1", "sigma.1", "rho.1"))
    for reach in (fit.derived["range.1"], fit.derived["range.2"]):
        assert reach.interval == pytest.approx(8**0.5 / np.array(kappa.interval[::-1]), rel=1e-4)
    assert fit.derived["sd.1"].standard_error == pytest.approx(sigma.standard_error, rel=1e-4)
    assert fit.derived["sd.2"].status == "fixed"
    error = rho.standard_error / (1 + rho.value**2) ** 1.5
    assert fit.derived["correlation.1"].standard_error == pytest.approx(error, rel=1e-4)
    assert f"correlation {fit.model.correlation()[0, 1]:.3f} ± {error:.2g}" in str(fit)
    cofield.save_fit(fit, tmp_path / "fit.json")
    assert cofield.load_fit(tmp_path / "fit.json").derived == fit.derived


def test_scales_keep_their_errors_when_they_are_put_in_order():
    data = cofield.load_data(FOLDER / "simulated-weather.csv", values=["temperature"])
    long, short = (cofield.MaternSPDE(sigma=[1], kappa=[kappa]) for kappa in (0.005, 0.02))
    fit = cofield.fit(data, cofield.Sum(parts=[long, short]), fixed=["kappa"])
    assert fit.derived["scale2.range.1"].status == "fixed"
    assert fit.derived["scale2.range.1"].value == pytest.approx(8**0.5 / 0.005)
    own, derived = fit.estimates["scale1.sigma.1"], fit.derived["scale1.sd.1"]
    assert derived.standard_error == pytest.approx(own.standard_error, rel=1e-3)


@pytest.mark.slow
@pytest.mark.public_data
def test_a_high_correlation_is_reported_as_one():
    data = real_data.load("meuse.csv", values=["cadmium", "copper"], covariates=["elev"])
    fit = cofield.fit(data, free=["nugget_correlation"])
    low, high = fit.derived["correlation.1"].interval
    assert fit.estimates["rho.1"].status == "flat"
    assert 0.9 < low < fit.model.correlation()[0, 1] < high == 1
    assert [notice.split(",")[0] for notice in fit.notices] == [
        "Two fields have a correlation of 0.989"
    ]
