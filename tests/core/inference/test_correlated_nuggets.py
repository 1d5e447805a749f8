"""Errors that are correlated within a sample, and known ones, against the textbook formulas."""

import functools

import numpy as np
import pytest
from scipy.optimize import minimize

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Study
from cofield.cli import main
from cofield.domains.regions import box_from_origin
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import maximise
from cofield.inference.progress import silent
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.models import as_nugget
from tests.core.inference.brute_force import (
    SIZE,
    BruteForce,
    awkward_data,
    error_covariance,
    mesh_covariance,
    stationary_covariance,
)
from tests.core.inference.type_g.cases import LONG_LINE
from tests.support import assert_mean, dense_covariance

THREE = MaternSPDE(sigma=[1, 2, 0.7], kappa=[0.3, 0.2, 0.25], rho=[0.8, -0.3, 0.4])
TWO = THREE.with_fields(2)
SDS, CORRELATION = [0.3, 0.5, 0.2], [0.8, -0.5, -0.2]
FREE = ["nugget_correlation"]
METHODS = "dense", "mesh", "vecchia"
KNOWN = {"field_1": np.r_[np.linspace(0, 0.4, 24), [0] * 11], "field_2": 0.1}
"""They differ between the two replicates that share their sites."""
MESH = box_from_origin(2, SIZE).mesh(100)


def awkward_study(method):
    options = {"neighbours": 13} if method == "vecchia" else {"nodes": 60}
    return Study(
        awkward_data(3, errors=KNOWN), method=method, region=box_from_origin(2, SIZE), **options
    )


@functools.cache
def brute_force(on_mesh):
    study = awkward_study("mesh")
    between = stationary_covariance(THREE)
    if on_mesh:
        between = mesh_covariance(dense_covariance(THREE, study.mesh), study.mesh)
    return BruteForce(study.data, between, SDS, CORRELATION)


def measurements(data):
    """Targets at rows that lack a variable, at a full row, a repeated site and a new site.

    Also their heights, not all as in the table, and the row in which each value would be measured.
    """
    at = [np.flatnonzero(data.rows == row)[0] for row in (3, 4, 8, 5, 1)]
    sites = np.vstack([data.sites[at], [7, 9]])
    rows = np.tile(-1 - np.arange(6), (3, 1))
    rows[0, 0], rows[2, 1], rows[2, 2] = 3, 4, 8
    return sites, np.append(data.covariates[at, 0] + [0, 0, 30, 0, 0], 95), rows


@pytest.mark.parametrize("method", METHODS)
def test_likelihood_cokriging_and_leave_one_out(method):
    study, brute = awkward_study(method), brute_force(method == "mesh")
    ours = cofield.condition(study, THREE, SDS, nugget_correlation=CORRELATION)
    assert ours.log_likelihood == pytest.approx(brute.log_likelihood, abs=1e-3)
    sites, height, rows = measurements(study.data)
    for measured in (False, True):
        mean, covariance = brute.predict(sites, height, 1, rows if measured else None)
        found = ours.predict(sites, covariates={"height": height}, replicate="b", measured=measured)
        np.testing.assert_allclose(found.mean.ravel(), mean, atol=1e-4)
        np.testing.assert_allclose(found.sd.ravel() ** 2, np.diag(covariance), atol=1e-4)
    for by in ("site", "observation"):
        left = ours.leave_one_out(by)
        np.testing.assert_allclose([left.mean, left.sd], brute.leave_out(by), atol=1e-4)


@pytest.mark.parametrize("method", ["dense", "mesh"])
def test_draws_of_measurements_have_the_cokriging_mean_and_covariance(method):
    study = awkward_study(method)
    sites, height, rows = measurements(study.data)
    sites, height, rows = sites[[0, 2, 5]], height[[0, 2, 5]], rows[:, [0, 2, 5]]
    mean, covariance = brute_force(method == "mesh").predict(sites, height, 1, rows)
    posterior = cofield.condition(study, THREE, SDS, nugget_correlation=CORRELATION)
    given = {"covariates": {"height": height}, "replicate": "b", "measured": True}
    draws = np.array([posterior.sample(sites, seed, **given).ravel() for seed in range(500)])
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T).T
    assert_mean(white + 1, np.ones(9))
    assert_mean(white[:, :, None] * white[:, None], np.eye(9))


@pytest.mark.slow
def test_type_g_noise_that_is_all_but_gaussian_gives_the_gaussian_results():
    study = awkward_study("mesh")
    study = study.replace(
        data=study.data.subset(np.isin(study.data.rows, [1, 2, 3, 4, 5, 8, 16, 27]))
    )
    between = mesh_covariance(dense_covariance(THREE, study.mesh), study.mesh)
    brute = BruteForce(study.data, between, SDS, CORRELATION)
    model = THREE.replace(noise="G4", mu=[0] * 3, eta=[1e6] * 3)
    ours = cofield.condition(study, model, SDS, nugget_correlation=CORRELATION, draws=16)
    sites, height, rows = measurements(study.data)
    mean, covariance = brute.predict(sites, height, 1, rows)
    found = ours.predict(sites, covariates={"height": height}, replicate="b", measured=True)
    np.testing.assert_allclose(found.mean.ravel(), mean, atol=5e-3)
    np.testing.assert_allclose(found.sd.ravel() ** 2, np.diag(covariance), atol=5e-3)
    left = ours.leave_one_out("observation")
    np.testing.assert_allclose([left.mean, left.sd], brute.leave_out("observation"), atol=5e-3)


def test_the_samplers_perturbations_have_the_precision_of_the_errors_that_are_left():
    study, held = awkward_study("mesh"), np.array([1, 14, 20])
    span, errors = study.data.spans[1], MeasurementErrors(study, as_nugget(SDS, 3, CORRELATION))
    whole = errors.precision_with_root(span)
    covariance = error_covariance(study.data, SDS, CORRELATION)[span, span]
    for weights, gone in ((whole, []), (whole.without(held)[0], held)):
        expected, kept = 0 * covariance, np.ix_(*[np.delete(np.arange(len(covariance)), gone)] * 2)
        expected[kept] = np.linalg.inv(covariance[kept])
        for found in (weights.matrix, weights.root @ weights.root.T):
            np.testing.assert_allclose(found.toarray(), expected, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("correlation", [0, CORRELATION])
def test_gradients_are_those_of_the_likelihood(method, correlation):
    study, nugget = awkward_study(method), as_nugget(SDS, 3, correlation)
    parameters = FreeParameters(study, THREE, nugget, free=FREE, fixed=["kappa", "rho"])
    objective, x = Objective(study, parameters, None, silent), parameters.coordinates(THREE, nugget)
    steps = 1e-4 * np.eye(len(x))
    expected = [(objective.value(x + step) - objective.value(x - step)) / 2e-4 for step in steps]
    np.testing.assert_allclose(objective.with_gradient(x)[1], expected, atol=5e-3, rtol=1e-3)


def test_any_coordinates_give_a_valid_matrix_for_seven_variables():
    random, model = np.random.default_rng(0), THREE.with_fields(7)
    study = Study(Observations(random.random((9, 2)), random.random((9, 7))))
    parameters = FreeParameters(study, model, [1] * 7, free=FREE, fixed=["kappa", "sigma", "rho"])
    for x in [*random.normal(0, 3, (20, 28)), np.full(28, np.pi / 2), np.zeros(28)]:
        nugget = parameters.at(x)[1]
        assert np.linalg.eigvalsh(nugget.correlation_matrix)[0] > 9e-5
        again = parameters.at(parameters.projected(x))[1]
        np.testing.assert_allclose(again.covariance, nugget.covariance, atol=1e-3)


@functools.cache
def simulated(correlation, sites=120):
    return cofield.simulate_data(
        TWO, MESH, [0.4, 0.7], sites=sites, exact=True, nugget_correlation=correlation
    )


@functools.cache
def fitted(correlation):
    return cofield.fit(simulated(correlation), free=FREE)


@pytest.mark.parametrize("correlation", [-0.5, 0.99])
def test_the_fit_is_the_maximum_and_its_standard_error_is_the_curvature(correlation):
    fit, study = fitted(correlation), Study(simulated(correlation))

    def loss(v):
        model = TWO.replace(sigma=v[:2], kappa=v[2:4], rho=v[4:5])
        return -cofield.condition(study, model, v[5:7], nugget_correlation=v[7]).log_likelihood

    model, found = fit.model, fit.estimates["nugget_correlation.1"]
    at = np.r_[model.sigma, model.kappa, model.rho, fit.nuggets, fit.nugget_correlation]
    bounds = [(v - 0.1, min(v + 0.1, 0.9999) if n == 7 else v + 0.1) for n, v in enumerate(at)]
    assert (
        -minimize(loss, at, bounds=bounds, options={"maxiter": 5}).fun < fit.log_likelihood + 0.01
    )
    steps = 1e-4 * np.eye(8)
    hessian = [
        [loss(at + a + b) - loss(at + a - b) - loss(at - a + b) + loss(at - a - b) for a in steps]
        for b in steps
    ]
    error = np.linalg.inv(np.array(hessian) / 4e-8)[7, 7] ** 0.5
    assert found.standard_error == pytest.approx(error, rel=0.05)
    assert -1 <= found.interval[0] < correlation < found.interval[1] <= 1
    assert fit.converged and fit.parameter_count == 10


@pytest.mark.parametrize(("nuggets", "start"), [([0, 0], 0), ([1e-6, 1], -0.99), ([3, 1e-3], 0.5)])
def test_the_maximum_is_found_from_any_start(nuggets, start):
    best = fitted(0.99)
    fit = cofield.fit(simulated(0.99), TWO, nuggets=nuggets, nugget_correlation=start, free=FREE)
    assert fit.log_likelihood == pytest.approx(best.log_likelihood, abs=0.02)


def test_the_optimiser_leaves_a_nugget_of_0_if_a_correlated_one_is_better():
    study, best = Study(simulated(0.99)), fitted(0.99)
    apart = cofield.fit(study, nuggets=[1e-3, 1], fixed=["nugget.1"])
    parameters = FreeParameters(study, apart.model, apart.nuggets, free=FREE)
    objective = Objective(study, parameters, None, silent)
    optimum = maximise(objective, parameters.coordinates(apart.model, apart.nuggets))
    assert objective.value(optimum.coordinates) == pytest.approx(best.log_likelihood, abs=0.02)


@pytest.mark.parametrize("method", ["mesh", "vecchia"])
def test_other_solvers_find_the_same_correlation(method):
    study = Study(simulated(-0.5), method=method, nodes=700)
    exact = fitted(-0.5).estimates["nugget_correlation.1"]
    found = cofield.fit(study, free=FREE).estimates["nugget_correlation.1"]
    assert found.value == pytest.approx(exact.value, abs=exact.standard_error)


@pytest.mark.slow
def test_a_type_g_fit_finds_the_correlation():
    region = cofield.Interval(0, 100)
    data = cofield.simulate_data(
        LONG_LINE, region.mesh(150, 8), [0.3, 0.3], sites=300, nugget_correlation=-0.7
    )
    study = Study(data, region=region, nodes=150, extension=8)
    fit = cofield.fit(study, LONG_LINE, free=FREE, fixed=["theta", "mu"], chains=2, steps=30)
    found = fit.estimates["nugget_correlation.1"]
    assert found.value == pytest.approx(-0.7, abs=3 * found.standard_error)
    assert 0 < found.monte_carlo_error < found.standard_error < 0.06


def test_some_correlations_may_be_fixed_and_a_prior_gets_the_sds():
    data = cofield.simulate_data(
        THREE, MESH, SDS, sites=50, exact=True, nugget_correlation=CORRELATION
    )
    seen = []
    fit = cofield.fit(
        data,
        THREE,
        nugget_correlation=[0.8, -0.3, 0],
        free=["nugget_correlation.2"],
        fixed=["kappa", "rho"],
        prior=lambda model, nuggets: seen.append(nuggets) or 0.0,
    )
    assert fit.nugget_correlation[::2] == (0.8, 0) and fit.nugget_correlation[1] != -0.3
    assert isinstance(seen[-1], np.ndarray) and seen[-1].shape == (3,)


@pytest.mark.parametrize("sites", [120, 800])
@pytest.mark.parametrize("correlation", [0, 0.99])
def test_a_fit_says_when_correlated_nuggets_would_gain_much(correlation, sites):
    fit = cofield.fit(simulated(correlation, sites))
    assert any("--free nugget_correlation" in text for text in fit.notices) == bool(correlation)
    assert fit.nugget_correlation == (0,) and "nugget_correlation.1" not in fit.estimates


def test_spatial_data_are_not_called_noise_for_a_correlation_that_the_model_lacks():
    model = TWO.replace(kappa=[0.3, 0.3], rho=[30])
    data = cofield.simulate_data(
        model, MESH, [0.2, 0.4], sites=90, exact=True, nugget_correlation=0.99
    )
    for rest in (data, data.subset((data.field == 0) | (data.rows % 3 == 0))):
        assert not any("pure noise" in text for text in cofield.fit(rest, independent=True).notices)


def test_variables_that_share_no_site_tell_nothing_of_the_correlation():
    data = simulated(0.99)
    fit = cofield.fit(data.subset(data.field == data.rows % 2), free=FREE)
    assert fit.estimates["nugget_correlation.1"].status == "flat" and fit.parameter_count == 9
    assert any("No site has both" in text for text in fit.notices)


def test_the_cross_variogram_starts_at_the_errors_covariance():
    data = simulated(0.99, 800)
    found = cofield.variograms(data)[0, 1]
    apart, together = (
        found.expected(TWO, [0.4, 0.7], found.lags, nugget_correlation=r) for r in (0, 0.99)
    )
    np.testing.assert_allclose(together - apart, 0.99 * 0.4 * 0.7)
    assert found.values[0] == pytest.approx(together[0], rel=0.3)


def test_a_fit_carries_its_correlation(tmp_path):
    fit, data = fitted(0.99), simulated(0.99)
    cofield.save_fit(fit, tmp_path / "fit.json")
    assert cofield.load_fit(tmp_path / "fit.json") == fit
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)
    surface = cofield.likelihood_surface(
        data,
        fit.model,
        fit.nuggets,
        ("nugget_correlation.1", "nugget.1"),
        x=[*fit.nugget_correlation, 1],
        y=fit.nuggets[:1],
    )
    np.testing.assert_allclose(surface.log_likelihood, [[fit.log_likelihood, np.nan]])


def test_correlations_stay_with_their_variables_in_another_order():
    data, fixed = awkward_data(3), ["nugget", "kappa", "sigma", "rho"]
    options = {"nuggets": SDS, "nugget_correlation": CORRELATION, "fixed": fixed}
    fits = cofield.compare(
        data, {"": THREE.replace(rho=[0] * 3)}, both_orders=True, leave_out=None, **options
    )
    assert len({fit.nugget_correlation for fit in fits.values()}) == 6
    assert np.ptp([fit.log_likelihood for fit in fits.values()]) < 1e-6
    for fit in fits.values():
        assert cofield.fit(data, fit, fixed=fixed).nugget_correlation == tuple(CORRELATION)


def test_the_command_frees_the_correlation_and_starts_from_a_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = simulated(0.99)
    table = np.c_[data.sites[data.field == 0], data.value.reshape(2, -1).T]
    np.savetxt("d.csv", table, delimiter=",", header="x,y,a,b", comments="")
    assert main("fit d.csv --free nugget_correlation --out 1.json".split()) == 0
    assert main("fit d.csv --values b a --model 1.json --out 2.json".split()) == 0
    assert main("fit d.csv --nugget-correlation -0.2 --out 3.json".split()) == 0
    first, second, third = (cofield.load_fit(f"{n}.json").nugget_correlation for n in (1, 2, 3))
    assert first == second == pytest.approx(fitted(0.99).nugget_correlation, abs=1e-3)
    assert third == (-0.2,)


def test_holding_one_variable_out_uses_the_error_of_the_other():
    options = {"nuggets": [0.4, 0.7], "fixed": ["nugget", "kappa", "rho"]}
    apart, together = (
        cofield.hold_out(simulated(0.99), TWO, nugget_correlation=r, **options) for r in (0, 0.99)
    )
    assert together["field_2",]["field_2"].rmse < 0.7 * apart["field_2",]["field_2"].rmse


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ([0.9, 0.9, -0.9], "positive definite"),
        (1, "positive definite"),
        ([0.5], "3 number.*one per pair"),
        ([0, 2, 0], "from -1 to 1, not 2"),
        ("high", "one per pair"),
    ],
)
def test_refusals(correlation, message):
    with pytest.raises(CofieldError, match=message):
        cofield.condition(awkward_data(3), THREE, SDS, nugget_correlation=correlation)
