"""Likelihood, cokriging and leave-one-out against the textbook formulas."""

import numpy as np
import pytest

import cofield
from cofield import (
    CofieldError,
    Conditional,
    KernelConvolution,
    MaternSPDE,
    MultivariateMatern,
    System,
)
from cofield.domains.regions import box_from_origin
from cofield.globe import EARTH_RADIUS_KM, unit_vectors
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.progress import silent
from cofield.models.theory.matern import matern_correlation
from cofield.models.theory.sites import SitePairs, Sites
from tests.core.inference.brute_force import (
    SIZE,
    BruteForce,
    awkward_data,
    mesh_covariance,
    stationary_covariance,
)
from tests.support import assert_mean, dense_covariance

MATERN = MaternSPDE(sigma=[1, 2], kappa=[0.3, 0.2], rho=[0.8])
SYSTEM = System(b=[[1, 0], [-0.6, 1.5]], kappa=[[0.25, 0], [0.5, 0.3]])
MARKOV = {
    "matern_spde": MATERN,
    "order 4": MATERN.replace(alpha=[2, 4], theta=[1]),
    "odd orders": SYSTEM.replace(noise_alpha=[1, 0]),
    "full": System(b=[[1, 0.4], [-0.6, 1.5]], kappa=[[0.25, 0.3], [0.5, 0.3]], rho=[0.3]),
    "three fields": SYSTEM.with_fields(3),
    "oscillating": SYSTEM.replace(noise_alpha=[2, 0], oscillation=[0.5, 0]),
    "line": MATERN.replace(d=1),
}
BISQUARE = {"parent": 1, "child": 2, "kind": "bisquare", "A": 0.03, "r": 5, "shift": [3, -2]}
OTHERS = {
    "fractional": MATERN.replace(alpha=[1.6, 2.7]),
    "anisotropic": SYSTEM.replace(anisotropy=2, anisotropy_angle=0.5),
    "conditional": Conditional(sigma=[1, 0.7], kappa=[0.3, 0.2], nu=[0.6, 1.4], links=[BISQUARE]),
    "shifted Matérn": MultivariateMatern(
        sigma=[1, 2], kappa=[0.3] * 2, nu=[0.6, 1.4], rho=[-0.5], shift=[[0, 0], [3, 1]]
    ),
    "convolution": KernelConvolution(weight=[[1, 0.3], [0.5, 1]], width=[[3, 2], [4, 2]]).with_form(
        "shifted"
    ),
}


def assert_like_brute_force(study, model, between, tolerance):
    nuggets = [0.3, 0.5, 0.2][: model.p]
    ours, brute = cofield.condition(study, model, nuggets), BruteForce(study.data, between, nuggets)
    assert ours.log_likelihood == pytest.approx(brute.log_likelihood, abs=10 * tolerance)
    assert sorted(c.value for c in ours.coefficients) == pytest.approx(
        sorted(brute.beta), abs=10 * tolerance
    )
    sites = np.vstack([study.data.sites[:2], study.data.sites[4:7] * 0.9])
    height = np.arange(90, 115, 5.0)
    mean, covariance = brute.predict(sites, height, 1)
    predicted = ours.predict(sites, covariates={"height": height}, replicate="b")
    np.testing.assert_allclose(predicted.mean.ravel(), mean, atol=tolerance)
    np.testing.assert_allclose(
        predicted.sd.ravel() ** 2, np.diag(covariance), atol=tolerance, rtol=tolerance
    )
    for by in ("site", "observation"):
        left = ours.leave_one_out(by)
        np.testing.assert_allclose([left.mean, left.sd], brute.leave_out(by), atol=tolerance)


def on_mesh(model, **options):
    region = box_from_origin(model.d, SIZE)
    return cofield.Study(
        awkward_data(model.p, model.d), method="mesh", region=region, nodes=150, **options
    )


@pytest.mark.parametrize("name", ["matern_spde", "full", "line", *OTHERS])
def test_the_exact_covariance(name):
    model = (MARKOV | OTHERS)[name]
    study = cofield.Study(awkward_data(model.p, model.d))
    assert_like_brute_force(study, model, stationary_covariance(model), 2e-5)


@pytest.mark.parametrize("name", MARKOV)
def test_the_sparse_precision(name, solver):
    model = MARKOV[name]
    study = on_mesh(model)
    assert_like_brute_force(
        study, model, mesh_covariance(dense_covariance(model, study.mesh), study.mesh), 1e-7
    )


@pytest.mark.parametrize(
    "change",
    [{"anisotropy": 2, "anisotropy_angle": 0.5}, {"kappa_trend": [0.4, -0.3], "rho_trend": [0.5]}],
)
def test_the_sparse_precision_of_variations(change):
    model = MATERN.replace(**change)
    study = on_mesh(model)
    field, n = cofield.Field(model, study.mesh), len(study.mesh)
    at_nodes = np.array([field.covariance(a) for a in range(n)]).transpose(1, 0, 2, 3)
    np.testing.assert_allclose(
        field.precision() @ at_nodes.reshape(2 * n, -1), np.eye(2 * n), atol=1e-7
    )
    assert_like_brute_force(study, model, mesh_covariance(at_nodes, study.mesh), 1e-7)


def test_global_data_are_meshed_on_the_sphere():
    model = MATERN.replace(kappa=[4e-4, 3e-4])
    study = cofield.Study(awkward_data(lonlat=True), method="mesh", nodes=160)
    assert study.mesh.radius == EARTH_RADIUS_KM
    assert_like_brute_force(
        study, model, mesh_covariance(dense_covariance(model, study.mesh), study.mesh), 1e-7
    )


def test_a_bisquare_in_degrees_is_as_wide_as_degrees_are_at_each_site():
    link = BISQUARE | {"A": -0.8, "r": 1.2, "shift": [0.8, -1.4], "units": "degrees"}
    model = Conditional(sigma=[1, 0.5], kappa=[0.008, 0.01], nu=[0.6, 1], links=[link])
    points = np.array([[179.5, 42], [-179.6, 42.5], [179, 55], [-179, 54], [178, 48]])
    u = np.stack(np.meshgrid(*[np.linspace(-1.2, 1.2, 35)] * 2), axis=-1).reshape(-1, 2)
    weights = -0.8 * (1 - (u**2).sum(axis=1) / 1.44).clip(0) ** 2 * (2.4 / 34) ** 2
    clouds = [point + link["shift"] + u[weights != 0] for point in points]
    weights = weights[weights != 0]

    def matern(a, b, i):
        chords = EARTH_RADIUS_KM * np.linalg.norm(
            unit_vectors(a)[:, None] - unit_vectors(b), axis=-1
        )
        return model.sigma[i] ** 2 * matern_correlation(chords, model.kappa[i], model.nu[i])

    pairs = SitePairs(Sites(None, points), Sites(None, points))
    across = np.transpose([matern(points, cloud, 0) @ weights for cloud in clouds])
    np.testing.assert_allclose(model.covariance_at(0, 1, pairs), across, atol=1.5e-3)
    second = [weights @ matern(clouds[0], cloud, 0) @ weights for cloud in clouds] + matern(
        points[:1], points, 1
    )[0]
    np.testing.assert_allclose(model.covariance_at(1, 1, pairs)[0], second, atol=1.5e-3)


@pytest.mark.parametrize("method", ["dense", "mesh"])
def test_conditional_samples_have_the_cokriging_mean_and_covariance(method):
    study, nuggets = on_mesh(SYSTEM).replace(method=method), [0.3, 0.5]
    between = (
        stationary_covariance(SYSTEM)
        if method == "dense"
        else mesh_covariance(dense_covariance(SYSTEM, study.mesh), study.mesh)
    )
    sites, height = np.array([[3, 4], [6, 5.0]]), np.array([60, 130.0])
    mean, covariance = BruteForce(study.data, between, nuggets).predict(sites, height, 0)
    posterior = cofield.condition(study, SYSTEM, nuggets)
    draws = np.array(
        [
            posterior.sample(sites, seed, covariates={"height": height}, replicate="a").ravel()
            for seed in range(500)
        ]
    )
    assert_mean(draws, mean)
    assert_mean((draws - mean)[:, :, None] * (draws - mean)[:, None], covariance)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("full", "mesh"),
        ("anisotropic", "mesh"),
        ("odd orders", "mesh"),
        ("conditional", "dense"),
        ("shifted Matérn", "dense"),
        ("fractional", "dense"),
    ],
)
def test_gradients_are_those_of_the_likelihood(name, method):
    model = (MARKOV | OTHERS)[name]
    study, nuggets = on_mesh(model).replace(method=method), np.array([0.3, 0.5])
    parameters = FreeParameters(study, model, nuggets)
    objective, x = (
        Objective(study, parameters, None, silent),
        parameters.coordinates(model, nuggets),
    )
    expected = [
        (objective.value(x + step) - objective.value(x - step)) / 2e-4
        for step in 1e-4 * np.eye(len(x))
    ]
    np.testing.assert_allclose(objective.with_gradient(x, "")[1], expected, atol=2e-3, rtol=1e-3)


def test_a_variable_that_a_replicate_lacks_gets_a_level_like_the_others():
    data = awkward_data()
    study = cofield.Study(data.subset((data.field == 0) | (data.replicate < 2)))
    posterior = cofield.condition(study, MATERN.replace(rho=[0]), [0.3, 0.3])
    found = {c.term: c.value for c in posterior.coefficients if c.variable == "field_2"}
    predicted = posterior.predict([[5, 5]], covariates={"height": 0}, replicate="c")
    assert predicted.mean[1, 0] == pytest.approx((found["mean a"] + found["mean b"]) / 2)
    assert predicted.sd[1, 0] > 2


@pytest.mark.parametrize(
    ("model", "nuggets", "options", "message"),
    [
        (MATERN.with_fields(3), [1] * 3, {}, "3 field.* 2 variable"),
        (MATERN, [0, 0], {}, "singular: raise the nuggets"),
        (MATERN, [0, 1], {"method": "mesh"}, "nugget of 'field_1' must exceed"),
        (MATERN, [-1, 1], {}, "τ₁"),
        (OTHERS["fractional"], [1, 1], {"method": "mesh"}, "no sparse precision"),
        (MATERN.replace(kappa_trend=[1, 1]), [1, 1], {"method": "dense"}, "needs the mesh"),
        (
            MATERN,
            [1, 1],
            {"region": box_from_origin(2, 20), "extension": 0},
            r"does not reach all sites.* rows \d",
        ),
    ],
)
def test_refusals(model, nuggets, options, message):
    with pytest.raises(CofieldError, match=message):
        cofield.condition(cofield.Study(awkward_data(), **options), model, nuggets)
