"""Fields of every family, option and domain against their theory."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from cofield import CofieldError, Field, MaternSPDE, Outline, Sphere
from cofield.domains.regions import box_from_origin
from tests.families import MAKERS, conditional
from tests.support import assert_mean, reference_model, scaled_error

LAKE = shapely.box(0, 0, 12, 12).difference(shapely.box(5.8, 2, 6.2, 10))


@pytest.mark.slow
@pytest.mark.parametrize(("d", "route"), [(1, "direct"), (2, "direct"), (2, "shifts")])
@pytest.mark.parametrize("make", MAKERS)
def test_mesh_and_sample_covariances_against_theory(make, d, route):
    model, region = make(np.random.default_rng(4), d, 2), box_from_origin(d, 12)
    mesh = region.mesh(5000 if d == 2 else 600, extension=7)
    field, sd = Field(model, mesh, route=route), model.sd()
    centre = mesh.nearest_node(region.centre)
    lag = mesh.spacing * np.array([5, -3][:d]) * (1 if d == 2 else 8)
    expected = model.correlation(np.linalg.norm(lag), np.arctan2(lag[-1], lag[0]))
    on_mesh = field.covariance(centre)[:, :, mesh.nearest_node(region.centre + lag)]
    assert np.abs(on_mesh / np.outer(sd, sd) - expected).max() < 0.02

    sites = mesh.nodes[mesh.inside]
    here, there = mesh.projector(sites), mesh.projector(sites + lag)
    covered = mesh.covers(sites + lag)
    draws = [field.sample(seed).T / sd for seed in range(200 if d == 2 else 800)]
    products = [(here @ z)[covered].T @ (there @ z)[covered] / covered.sum() for z in draws]
    assert_mean(1 + np.array(products), 1 + expected, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mixing", "noise", "eta"), [("gal", "G4", 2), ("gal", "G1", 2), ("t", "G2", 9)]
)
def test_gal_and_t_samples_have_the_characteristic_function(mixing, noise, eta):
    model = reference_model("nig_line_theta_0").replace(mixing=mixing, noise=noise, eta=[eta] * 2)
    mesh = box_from_origin(1, 60).mesh(900, extension=10)
    field, u = Field(model, mesh, route="shifts"), np.array([[0.5, -0.3], [0.7, 0.7]])
    waves = np.array(
        [np.exp(1j * u @ field.sample(s)[:, mesh.inside]).mean(axis=1) for s in range(1000)]
    )
    expected = model.characteristic_function(u)
    assert_mean(np.c_[waves.real, waves.imag], np.r_[expected.real, expected.imag], 0.002)


def test_a_trend_against_a_dense_solve_of_its_equations():
    model = reference_model("system_positive").replace(
        kappa_trend=[0.8, -0.5], b_trend=[[0, 0], [2, 0]], rho_trend=[1], trend_angle=np.pi / 2
    )
    mesh = box_from_origin(2, 40).mesh(250)
    t = np.sin(np.pi * (mesh.nodes[:, 1].clip(0, 40) / 40 - 0.5))
    stiffness, h, n = mesh.stiffness.toarray(), mesh.mass, len(mesh)

    def operator(kappa):
        return np.diag(kappa**2 * h) + stiffness

    system = np.block(
        [
            [operator(0.15 * np.exp(0.8 * t)), np.zeros((n, n))],
            [(2 * t - 1)[:, None] * operator(0.5), operator(0.3 * np.exp(-0.5 * t))],
        ]
    )
    shared = np.diag(h * t / np.hypot(1, t))
    inverse = np.linalg.inv(system)
    expected = (
        inverse @ np.block([[np.diag(h), shared], [shared, np.diag(h)]]) @ inverse.T
    ).reshape(2, n, 2, n)
    field = Field(model, mesh)
    assert scaled_error(field.covariance(100), expected[:, 100]) < 1e-8
    assert scaled_error(field.variance(), np.einsum("iaia->ia", expected)) < 1e-8
    draws = np.array([field.sample(seed)[:, 100] for seed in range(1500)])
    assert_mean(draws[:, :, None] * draws[:, None], expected[:, 100, :, 100])


@pytest.mark.slow
@pytest.mark.parametrize(("kappa", "alpha"), [(0.5, 2), (4, 2), (3, 2.7)])
def test_variance_on_the_sphere_is_the_spherical_harmonic_series(kappa, alpha):
    model = MaternSPDE(sigma=[1], kappa=[kappa / 50], alpha=[alpha])
    degrees = np.arange(1e6)
    scale = (alpha - 1) * kappa ** (2 * alpha - 2)
    series = scale * ((2 * degrees + 1) / (kappa**2 + degrees * (degrees + 1)) ** alpha).sum()
    coarse, fine = (
        Field(model, Sphere(50).mesh(nodes), route="shifts") for nodes in (2500, 10_000)
    )
    errors = [np.abs(field.variance() / series - 1).max() for field in (coarse, fine)]
    assert errors[1] < min(0.02, errors[0] / 2.5)
    assert fine.exact_covariance(0)[0, 0] == pytest.approx(series, rel=1e-6)
    across = fine.mesh.nearest_node([175, 0]), fine.mesh.nearest_node([-165, 10])
    cosine = fine.mesh.nodes[across[0]] @ fine.mesh.nodes[across[1]] / 50**2
    expected = fine.exact_covariance(50 * np.arccos(cosine))[0, 0]
    assert fine.covariance(across[0])[0, 0, across[1]] == pytest.approx(expected, rel=0.005)


def test_correlation_goes_around_a_lake_only_with_a_hard_edge():
    model = MaternSPDE(sigma=[1], kappa=[1])

    def across_the_lake(extension):
        mesh = Outline(LAKE).mesh(5000, extension)
        west, east = mesh.nearest_node([5.5, 6]), mesh.nearest_node([6.5, 6])
        straight = model.correlation(np.linalg.norm(mesh.nodes[west] - mesh.nodes[east]))[0, 0]
        return Field(model, mesh).correlation(west)[0, 0, east], straight

    assert across_the_lake(0)[0] < 0.01
    found, straight = across_the_lake(5)
    assert found == pytest.approx(straight, abs=0.02)


@pytest.mark.parametrize("region", ["square", "outline"])
@pytest.mark.parametrize("make", MAKERS)
def test_the_same_field_in_metres_as_in_kilometres(make, region):
    model = make(np.random.default_rng(2), 2, 2)

    def sample(factor):
        shape = Outline(affinity.scale(LAKE, factor, factor, origin=(0, 0)))
        mesh = (box_from_origin(2, 12 * factor) if region == "square" else shape).mesh(1200)
        return Field(model.rescaled(factor), mesh).sample(1)

    assert scaled_error(sample(1000), sample(1)) < 1e-6


def test_combinations_with_no_meaning_are_named():
    model = conditional(np.random.default_rng(0), 2, 2)
    with pytest.raises(CofieldError, match="Only the SPDE families work on the sphere"):
        Field(model, Sphere(1).mesh(100))
    with pytest.raises(CofieldError, match="hard edge"):
        Field(model, Outline(LAKE).mesh(500, 0))
    with pytest.raises(CofieldError, match=r"anisotropy.*sphere"):
        Field(reference_model("matern_plane").replace(anisotropy=2), Sphere(1).mesh(100))
