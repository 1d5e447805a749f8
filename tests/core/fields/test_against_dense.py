"""Both routes and both solvers against dense linear algebra."""

import numpy as np
import pytest
import shapely

import cofield
from cofield import Field, MaternSPDE, System
from cofield.domains.regions import box_from_origin
from cofield.fields.draws import draw_noise
from tests.support import (
    SPDE_CASES,
    dense_covariance,
    dense_map,
    reference_model,
    scaled_error,
)

RESONANT = System(b=[[1, 3.6], [1, 1]], kappa=[[1, 0], [0, 1]], alpha=[[2, 0], [2, 2]])
MODELS = {name: reference_model(name) for name in SPDE_CASES} | {
    "fractional": MaternSPDE(sigma=[1, 3], kappa=[1, 0.4], alpha=[1.15, 4.7], rho=[-2]),
    "gaussian_component": reference_model("nig_plane_G4").replace(eta=[0.5, None], mu=[1, 9]),
    "upper_triangular": System(
        b=[[1, 0.7], [0, -2]], kappa=[[1, 2], [0, 0.5]], noise_alpha=[0.5, 0]
    ),
    "order_zero_diagonal": System(
        b=[[2, 0], [1, 1]], kappa=np.ones((2, 2)), alpha=[[0, 0], [0, 2]], noise_alpha=[3, 0]
    ),
    "five_fields": reference_model("system_full").with_fields(5),
    "resonant": RESONANT,
}


def assert_equals_dense(field, tolerance):
    model, mesh = field.model, field.mesh
    expected, node = dense_covariance(model, mesh), len(mesh) // 3
    variance = np.einsum("iaia->ia", expected)
    sd = np.sqrt(variance)
    scale = sd[:, node, None, None] * sd
    assert np.abs(field.variance() / variance - 1).max() < tolerance
    assert np.abs((field.covariance(node) - expected[:, node]) / scale).max() < tolerance
    assert np.abs(field.correlation(node) - expected[:, node] / scale).max() < 2 * tolerance
    sample = dense_map(model, mesh) @ draw_noise(model.driving_noise, mesh, 5).T.ravel()
    assert np.abs((field.sample(5) - sample.reshape(sd.shape)) / sd).max() < tolerance


@pytest.mark.parametrize("route", ["direct", "shifts"])
@pytest.mark.parametrize("name", MODELS)
def test_field_equals_a_dense_solve(name, route, solver):
    model = MODELS[name]
    field = Field(model, box_from_origin(model.d, 2 * model.ranges().max()).mesh(200), route=route)
    assert field.route == ("direct" if model is RESONANT else route)
    assert_equals_dense(field, 2e-5)


@pytest.mark.parametrize("kappa", [1e-4, 0.01, 0.3, 30, 1e4])
@pytest.mark.parametrize("alpha", [1.3, 5])
def test_shifts_hold_or_give_way_far_outside_the_sliders(kappa, alpha):
    model = MaternSPDE(sigma=[1, 1], kappa=[kappa, 0.5], alpha=[alpha, 2], rho=[1])
    assert_equals_dense(Field(model, box_from_origin(2, 20).mesh(300), route="shifts"), 5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["system_nig_G4", "system_trivariate", "system_full"])
def test_solvers_and_routes_agree_at_full_size(name, use_solver):
    answers = []
    for solver, route in (
        ("superlu", "direct"),
        ("cholmod", "direct"),
        ("superlu", "shifts"),
        ("cholmod", "shifts"),
    ):
        use_solver(solver)
        field = Field(MODELS[name], box_from_origin(2, 80).mesh(), route=route)
        answers.append([field.sample(1), field.covariance(5000), field.variance()])
    for other in answers[1:]:
        assert max(map(scaled_error, other, answers[0])) < 1e-5


@pytest.mark.parametrize("order", [2, 1.3])
def test_oscillating_noise_equals_a_dense_solve(order):
    model = MODELS["system_positive"].replace(noise_alpha=[order, 2], oscillation=[0.9, 0.3])
    assert_equals_dense(Field(model, box_from_origin(2, 60).mesh(200)), 2e-5)


@pytest.mark.parametrize(
    "region", [cofield.Sphere(20), cofield.Outline(shapely.Point(0, 0).buffer(30))]
)
@pytest.mark.parametrize("route", ["direct", "shifts"])
def test_other_domains_equal_a_dense_solve(region, route):
    assert_equals_dense(Field(MODELS["system_nig_G4"], region.mesh(200), route=route), 2e-5)


@pytest.mark.parametrize("name", ["system_nig_G4", "system_order_zero_coupling", "nig_plane_G1"])
def test_a_level_trend_equals_the_stationary_model(name, solver):
    model = MODELS[name].replace(kappa_trend=[0, 0])
    field = Field(model, box_from_origin(2, 2 * model.ranges().max()).mesh(200))
    assert field.route == "trending"
    assert_equals_dense(field, 1e-8)


def test_a_small_cache_is_respected_and_changes_no_answer(monkeypatch):
    model, mesh = MODELS["matern_line"], box_from_origin(1, 20).mesh(3000)
    roomy = Field(model, mesh, route="shifts").sample(1)
    monkeypatch.setattr(cofield.cache, "max_bytes", 300_000)
    field = Field(model, mesh, route="shifts")
    assert field.route == "direct"
    assert scaled_error(field.sample(1), roomy) < 1e-6
    assert 0 < cofield.cache.nbytes <= 300_000


def test_a_parameter_change_factorises_nothing(monkeypatch):
    model, mesh = MODELS["system_nig_G4"], box_from_origin(2, 80).mesh(900)
    Field(model, mesh, route="shifts").correlation(0)
    monkeypatch.setattr("cofield.linalg.stack.factorise", None)
    monkeypatch.setattr("cofield.fields.direct.factorise", None)
    moved = Field(model.replace(kappa=[[0.2, 0], [0.4, 0.1]], eta=[1, 2]), mesh, route="shifts")
    assert moved.correlation(7)[0, 0, 7] == pytest.approx(1)
    assert np.isfinite(moved.sample(99)).all()
