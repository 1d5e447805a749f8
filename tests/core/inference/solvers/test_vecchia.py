import numpy as np
import pytest
from scipy.spatial.distance import cdist

import cofield
from cofield import CofieldError, Conditional, MaternSPDE, Observations, Study
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import quasi_newton
from cofield.inference.progress import silent
from cofield.inference.solvers.selection import choose_method
from cofield.inference.solvers.tables import Points
from cofield.inference.solvers.vecchia.draws import sequential_draws
from cofield.inference.solvers.vecchia.neighbours import conditioning_blocks
from cofield.models.theory.sites import SitePairs, Sites
from tests.core.inference.brute_force import SIZE, awkward_data
from tests.core.inference.solvers.test_gaussian import BISQUARE, MARKOV, MATERN, OTHERS

IN_DEGREES = BISQUARE | {"A": -0.8, "r": 1.2, "shift": [0.8, -1.4], "units": "degrees"}
TWO_PATHS = [BISQUARE, BISQUARE | {"child": 3}, BISQUARE | {"parent": 2, "child": 3}]
MODELS = OTHERS | {
    "matern_spde": MATERN,
    "line": MARKOV["line"],
    "sum": cofield.Sum(parts=[MATERN.rescaled(3), OTHERS["shifted Matérn"]]),
    "three fields": MARKOV["three fields"],
    "unshifted link": OTHERS["conditional"].replace(links=[BISQUARE | {"shift": None}]),
    "two paths": Conditional(sigma=[1] * 3, kappa=[0.3] * 3, nu=[1] * 3, links=TWO_PATHS),
}
ON_THE_EARTH = {
    "matern_spde": MATERN.replace(kappa=[4e-4, 3e-4]),
    "shifted": OTHERS["shifted Matérn"].rescaled(300),
    "in degrees": Conditional(sigma=[1, 0.7], kappa=[1e-3] * 2, nu=[0.6, 1.4], links=[IN_DEGREES]),
}


def assert_like_dense(data, model):
    nuggets = [0.3, 0.5, 0.2][: model.p]
    studies = Study(data, method="vecchia", neighbours=13), Study(data, method="dense")
    found = []
    for posterior in (cofield.condition(study, model, nuggets) for study in studies):
        sites = np.vstack([data.sites[:2], data.sites[4:7] * 0.9])
        predicted = posterior.predict(sites, covariates={"height": 95}, replicate="b")
        left = [posterior.leave_one_out(by) for by in ("site", "observation")]
        moments = [a.ravel() for each in (predicted, *left) for a in (each.mean, each.sd)]
        found.append(np.hstack([posterior.log_likelihood, *moments]))
    np.testing.assert_allclose(*found, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_with_all_neighbours_it_is_the_dense_result(name):
    assert_like_dense(awkward_data(MODELS[name].p, MODELS[name].d), MODELS[name])


@pytest.mark.parametrize("name", ON_THE_EARTH)
def test_so_it_is_on_the_sphere(name):
    assert_like_dense(awkward_data(lonlat=True), ON_THE_EARTH[name])


def scattered(model, count, seed=0, shared=0.7):
    """Simulated data in which each variable is missing at some sites."""
    mesh = (
        cofield.Rectangle(0, 0, SIZE, SIZE) if model.d == 2 else cofield.Interval(0, SIZE)
    ).mesh(100)
    data = cofield.simulate_data(model, mesh, [0.3] * model.p, sites=count, seed=seed, exact=True)
    return data.subset(np.random.default_rng(seed).random(len(data)) < shared)


def objective_at(study, model):
    parameters = FreeParameters(study, model, nuggets := np.full(model.p, 0.4))
    return Objective(study, parameters, None, silent), parameters.coordinates(model, nuggets)


@pytest.mark.parametrize("method", ["vecchia", "dense"])
@pytest.mark.parametrize("name", MODELS)
def test_gradients_through_the_tables_are_those_of_the_likelihood(name, method):
    model = MODELS[name]
    objective, x = objective_at(Study(scattered(model, 130), method=method, neighbours=4), model)
    gradient = objective.with_gradient(x)[1]
    for direction in np.random.default_rng(0).standard_normal((2, len(x))):
        rise = objective.value(x + 1e-4 * direction) - objective.value(x - 1e-4 * direction)
        assert gradient @ direction == pytest.approx(rise / 2e-4, abs=2e-3 * np.abs(gradient).max())


def test_the_information_is_near_fishers():
    data = scattered(MATERN, 400)
    objective, x = objective_at(Study(data, method="dense"), MATERN)
    x = objective.parameters.coordinates(MATERN, np.full(2, 0.3))

    def covariance(x):
        model, nugget = objective.parameters.at(x)
        sites = [Sites(data.sites[data.field == i]) for i in range(2)]
        blocks = [
            [model.covariance_at(i, j, SitePairs(a, b)) for j, b in enumerate(sites)]
            for i, a in enumerate(sites)
        ]
        return np.block(blocks) + np.diag(np.square(nugget.sds)[data.field])

    here = covariance(x)
    rates = [
        np.linalg.solve(here, covariance(x + 1e-6 * unit) - here) / 1e-6 for unit in np.eye(len(x))
    ]
    exact = np.einsum("aij,bji->ab", rates, rates) / 2
    errors = [
        np.sqrt(np.diag(np.linalg.inv(m))) for m in (objective.expected_information(x), exact)
    ]
    np.testing.assert_allclose(*errors, rtol=0.25)


def test_neighbours_are_the_nearest_earlier_ones_of_each_variable():
    random = np.random.default_rng(0)
    values = np.where(random.random((900, 2)) < [0.9, 0.1], 1.0, np.nan)
    data = Observations(
        random.normal(size=(900, 2)) ** 3, values, replicates=random.integers(2, size=900)
    )
    points = Points(Sites(data.sites), data.field)
    blocks, rank = conditioning_blocks(points, 2, data.samples, data.replicate, 7)
    for members, own in zip(blocks.members, rank, strict=True):
        point = members[-2:].max()
        earlier = (rank[data.samples] < own) & (data.replicate == data.replicate[point])
        distances = cdist(data.sites[[point]], data.sites)[0]
        for i in range(2):
            candidates = np.flatnonzero(earlier & (data.field == i))
            assert set(members[7 * i : 7 * i + 7]) - {-1} == set(
                candidates[distances[candidates].argsort()[:7]]
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [MATERN.replace(alpha=[1.6, 2.5]), OTHERS["shifted Matérn"]], ids=["SPDE", "shifted"]
)
def test_its_estimates_from_4000_values_are_within_1_of_the_exact_maximum(model):
    data = scattered(model.rescaled(0.4), 2000, shared=1)
    fit = cofield.fit(data, model, free=["alpha"] * (model.family == "matern_spde"))
    assert fit.setup["method"] == "vecchia" and fit.converged
    study = Study(data, method="dense")
    names = [name for name, estimate in fit.estimates.items() if estimate.status != "fixed"]
    parameters = FreeParameters(study, fit.model, fit.nuggets, free=names)
    objective, x = (
        Objective(study, parameters, None, silent),
        parameters.coordinates(fit.model, fit.nuggets),
    )
    at_estimates = objective.value(x)
    assert at_estimates > quasi_newton(objective, x, 0.05)[1] - 1


@pytest.mark.parametrize("name", ["matern_spde", "shifted Matérn", "convolution"])
def test_local_cokriging_is_nearly_the_exact_one(name):
    model, data = MODELS[name], scattered(MODELS[name], 700)
    sites = np.random.default_rng(1).uniform(0, SIZE, (100, 2))
    local, exact = (
        cofield.condition(Study(data, method=method), model, [0.3, 0.3]).predict(sites)
        for method in ("vecchia", "dense")
    )
    assert np.sqrt(np.mean(((local.mean - exact.mean) / exact.sd) ** 2)) < 0.25
    np.testing.assert_allclose(local.sd.mean(axis=1), exact.sd.mean(axis=1), rtol=0.03)


@pytest.mark.parametrize("name", ["fractional", "shifted Matérn"])
def test_sequential_draws_are_white_under_the_exact_covariance(name, monkeypatch):
    monkeypatch.setattr("cofield.inference.solvers.vecchia.draws._SITES_AT_ONCE", 150)
    model = MODELS[name].rescaled(0.3)
    sites = Sites(np.random.default_rng(0).uniform(0, SIZE, (500, 2)))
    pairs = SitePairs(sites, sites)
    lower = np.linalg.cholesky(
        np.block([[model.covariance_at(i, j, pairs) for j in (0, 1)] for i in (0, 1)])
    )
    white = np.linalg.solve(lower, sequential_draws(model, sites, range(6)).reshape(6, -1).T)
    assert white.var() == pytest.approx(1, abs=4 * np.sqrt(2 / white.size))


def test_auto_takes_it_past_the_dense_size_unless_the_mesh_is_needed_or_asked_for():
    random = np.random.default_rng(0)
    data = Observations(random.random((5000, 2)), random.normal(size=(5000, 2)))
    for model in (MATERN, OTHERS["fractional"], OTHERS["conditional"]):
        assert choose_method(Study(data), model) == "vecchia"
    assert choose_method(Study(data, nodes=3000), MATERN) == "mesh"
    assert choose_method(Study(data, extension=0), MATERN) == "mesh"
    assert choose_method(Study(data), MATERN.with_noise("G4")) == "mesh"
    with pytest.raises(CofieldError, match="not the vecchia method"):
        choose_method(Study(data, method="vecchia"), MATERN.with_noise("G4"))
    with pytest.raises(CofieldError, match="Use the method auto or vecchia"):
        choose_method(Study(data, method="dense"), MATERN)


def test_a_repeated_site_needs_a_nugget():
    study = Study(Observations([[0, 0], [0, 0], [1, 1]], [1, 2, 3]), method="vecchia")
    with pytest.raises(CofieldError, match="singular: raise the nuggets"):
        cofield.condition(study, MaternSPDE(sigma=[1], kappa=[1]), [0])


def test_the_neighbours_are_stored_with_a_fit_and_the_threads_change_nothing(tmp_path, monkeypatch):
    data = scattered(MATERN, 700)
    fit = cofield.fit(Study(data, method="vecchia", neighbours=5))
    cofield.save_fit(fit, tmp_path / "fit.json")
    for threads in ("1", "3"):
        monkeypatch.setenv("COFIELD_THREADS", threads)
        again = cofield.condition(data, cofield.load_fit(tmp_path / "fit.json"))
        assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-8)
