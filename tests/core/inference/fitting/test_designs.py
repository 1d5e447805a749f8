"""Fits must not depend on how the sites are spread, nor on their units."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import k1

import cofield
from cofield import MaternSPDE, Observations, Study
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.solvers.selection import mesh_notices


def matern_draw(sites, kappa, nugget, random):
    """Values with sd 1 and ν = 1, and their log-likelihood under that truth."""
    r = kappa * cdist(sites, sites) + 1e-12
    root = np.linalg.cholesky(r * k1(r) + nugget**2 * np.eye(len(r)))
    z = random.standard_normal(len(r))
    return root @ z, -z @ z / 2 - np.log(np.diag(root)).sum() - len(z) / 2 * np.log(2 * np.pi)


def square(count, side=100):
    return np.random.default_rng(1).uniform(0, side, (count, 2))


def random_design(kind, random):
    """Sites whose groups are about 1 across, and the longest range worth trying."""
    n = int(random.integers(50, 110))
    if kind == "uniform":
        return random.random((n, 2)) * [1, random.uniform(0.2, 1)], 1
    if kind == "grid":
        return np.argwhere(np.ones((8, n // 8))) / 10, 1
    if kind == "stray":
        strays = random.normal(size=(random.integers(1, 4), 2)) * 10 ** random.uniform(1, 4.5)
        return np.r_[random.random((n, 2)), strays], 1
    count, apart = (
        random.integers(2, 20 if kind == "clustered" else 5),
        10 ** random.uniform(0.5, 4),
    )
    group = np.arange(n) % count
    within = random.random((n, 2))
    if kind == "transects":
        angles = random.uniform(0, np.pi, count)[group]
        within = within[:, :1] * np.c_[np.cos(angles), np.sin(angles)]
    return apart * random.random((count, 2))[group] + within, random.choice([1, 1, apart])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["uniform", "grid", "stray", "clustered", "transects"])
def test_fits_of_40_random_designs_reach_the_truths_likelihood(kind):
    shortfalls = []
    for seed in range(40):
        random = np.random.default_rng([seed, *kind.encode()])
        sites, longest = random_design(kind, random)
        kappa = np.sqrt(8) / (longest * 10 ** random.uniform(-1, 0.2))
        values, truth = matern_draw(sites, kappa, 10 ** random.uniform(-1.7, 0), random)
        length, unit = 10 ** random.uniform(-4, 3.5), 10 ** random.uniform(-5, 6)
        origin = random.choice([0, 1]) * length * np.array([5e2, 5e3])
        fit = cofield.fit(Observations(origin + length * sites, unit * (values + 20)))
        shortfalls.append(truth - len(values) * np.log(unit) - fit.log_likelihood)
    assert np.flatnonzero(np.array(shortfalls) > 0).tolist() == []


@pytest.mark.parametrize(
    ("sites", "kappa"),
    [
        (np.r_[[[0, 0]], square(149, 1000) + np.array([5e5, 5.2e6])], 0.012),
        (square(150) + np.repeat([[0, 0], [5e5, 0]], 75, axis=0), 0.1),
        (square(1600) + np.repeat(square(8, 5e4), 200, axis=0), 0.1),
    ],
    ids=["one site at zero", "two plots", "eight plots"],
)
def test_far_apart_groups_get_their_own_lags_start_and_fit(sites, kappa):
    values, truth = matern_draw(sites, kappa, 0.1, np.random.default_rng(0))
    data, true_range = Observations(sites, values), np.sqrt(8) / kappa
    lags = cofield.variograms(data)[0, 0].lags
    assert len(lags) > 10 and (lags < true_range).sum() > 5
    assert 0.4 < cofield.starting_point(data)[0].ranges()[0] / true_range < 2.5
    fit = cofield.fit(data)
    assert fit.converged and fit.log_likelihood >= truth and fit.notices == ()
    assert fit.model.ranges()[0] == pytest.approx(true_range, rel=0.3)


def test_sites_that_fill_their_region_keep_its_size():
    for sites in (
        square(300),
        square(300) * [1, 0.01],
        np.random.default_rng(0).normal(size=(300, 2)),
    ):
        study = Study(Observations(sites, np.arange(300.0)))
        assert study.scales.size == study.coordinates.region.size


@pytest.mark.parametrize("nugget", [0, 1e-5])
def test_a_fit_is_never_below_a_start_with_next_to_no_nugget(nugget):
    sites, start = square(80), MaternSPDE(sigma=[1], kappa=[0.03], alpha=[4])
    data = Observations(sites, np.sin(sites[:, 0] / 30) * np.cos(sites[:, 1] / 40))
    start = cofield.fit(data, start, nuggets=[nugget], nugget_rule="fixed").model
    least = cofield.condition(data, start, [nugget]).log_likelihood
    assert cofield.fit(data, start, nuggets=[nugget]).log_likelihood >= least - 1e-6


def test_a_start_beyond_the_usual_bounds_is_not_pulled_inside_them():
    data = Observations(square(60), np.random.default_rng(0).normal(size=60))
    for kappa in (1e-7, 1e6):
        start = MaternSPDE(sigma=[1e-5], kappa=[kappa])
        parameters = FreeParameters(
            Study(data), start, [1], scaled_like=cofield.starting_point(data)[0]
        )
        again, _ = parameters.at(parameters.coordinates(start, np.ones(1)))
        assert (*again.kappa, *again.sigma) == pytest.approx((kappa, 1e-5))


@pytest.mark.parametrize("method", ["dense", "vecchia"])
def test_conditional_draws_at_4050_points_have_the_kriging_variance(method):
    apart = np.array([[0, 0], [5e3, 0]])
    sites = square(150) + np.repeat(apart, 75, axis=0)
    data = Observations(sites, matern_draw(sites, 0.1, 0.1, np.random.default_rng(0))[0])
    posterior = cofield.condition(
        Study(data, method=method), MaternSPDE(sigma=[1], kappa=[0.1]), [0.1]
    )
    points = square(4050) * 0.999 + np.repeat(apart, 2025, axis=0)
    predicted = posterior.predict(points)
    draws = np.array([posterior.sample(points, seed=seed) for seed in range(6)])
    assert ((draws - predicted.mean) / predicted.sd).std() == pytest.approx(1, abs=0.07)


def test_a_mesh_that_is_needed_but_coarser_than_the_gaps_says_so():
    sites = square(1200) + np.repeat(square(4, 5e4), 300, axis=0)
    study = Study(Observations(sites, np.arange(1200.0)), extension=0, nodes=2000)
    notices = mesh_notices(study, MaternSPDE(sigma=[1], kappa=[1e-4]))
    assert any("coarser than the gaps between the sites" in notice for notice in notices)
    even = Study(Observations(square(1200), np.arange(1200.0)), extension=0)
    assert mesh_notices(even, MaternSPDE(sigma=[1], kappa=[0.05])) == ()


def test_smooth_data_with_next_to_no_nugget_get_standard_errors():
    truth = MaternSPDE(sigma=[1], kappa=[0.1], alpha=[4])
    mesh = cofield.Rectangle(0, 0, 60, 60).mesh(100)
    data = cofield.simulate_data(truth, mesh, [0.002], sites=400, exact=True)
    fit = cofield.fit(data, free=["alpha"])
    for name, value in (("kappa.1", 0.1), ("alpha.1", 4), ("nugget.1", 0.002)):
        estimate = fit.estimates[name]
        assert abs(estimate.value - value) < 4 * estimate.standard_error < 2 * value, name
