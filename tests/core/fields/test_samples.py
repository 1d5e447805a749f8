"""Samples against stationary theory, and their continuity in the parameters."""

import re

import numpy as np
import pytest

from cofield import CofieldError, Field, Interval, MaternSPDE, Rectangle
from cofield.fields import mesh_warnings
from tests.support import assert_mean, reference_model, scaled_error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "eta"),
    [
        ("gaussian", [1, 1]),
        ("G1", [3, 3]),
        ("G2", [8, None]),
        ("G3", [2, 2]),
        ("G4", [2, 4]),
        ("G4", [None, 2]),
    ],
)
def test_sample_moments_and_characteristic_function_on_a_line(noise, eta):
    model = MaternSPDE(
        d=1,
        sigma=[1, 2],
        kappa=[1, 1.5],
        alpha=[2, 2.6],
        rho=[0.7],
        theta=[0.5],
        noise=noise,
        mu=[0.8, -0.6],
        eta=eta,
    )
    mesh = Interval(0, 100).mesh(1200, extension=10)
    field, sd = Field(model, mesh, route="shifts"), model.sd()
    z = np.array([field.sample(seed)[:, mesh.inside][:, ::8] for seed in range(2500)]) / sd[:, None]
    moments = model.moments()
    assert_mean(1 + z.mean(axis=2), [1, 1])
    assert_mean(np.einsum("sia,sja->sij", z, z) / z.shape[2], model.correlation(), 0.005)
    assert_mean(1 + (z**3).mean(axis=2), [1 + m.skewness for m in moments], 0.01)
    assert_mean((z**4).mean(axis=2), [3 + m.excess_kurtosis for m in moments], 0.02)
    u = np.array([[0.7, -0.4], [1, 1]])
    waves, expected = np.exp(1j * u @ z).mean(axis=2), model.characteristic_function(u / sd)
    assert_mean(np.c_[waves.real, waves.imag], np.r_[expected.real, expected.imag], 0.002)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["system_nig_G4", "system_trivariate"])
def test_sample_covariance_in_the_plane(name):
    model = reference_model(name)
    mesh = Rectangle(0, 0, 100, 100).mesh(12_000, extension=25)
    field, sd = Field(model, mesh), model.sd()
    side = round(np.sqrt(mesh.inside.sum()))
    z = np.array([field.sample(seed)[:, mesh.inside] / sd[:, None] for seed in range(150)])
    z = z.reshape(150, model.p, side, side)
    for steps in (0, 6):
        here, there = z[..., : side - steps], z[..., steps:]
        products = np.einsum("siab,sjab->sij", here, there) / here[0, 0].size
        assert_mean(products, model.correlation(steps * mesh.spacing), 0.05)


@pytest.mark.parametrize("key", ["kappa", "b", "rho", "theta", "mu", "eta"])
def test_a_sample_moves_smoothly_with_each_parameter(key):
    model, mesh = reference_model("system_nig_G4"), Rectangle(0, 0, 100, 100).mesh(2500)
    samples = [
        Field(model.replace(**{key: np.array(getattr(model, key)) * factor}), mesh).sample(1)
        for factor in np.linspace(1, 1.5, 26)
    ]
    steps = [np.abs(step).max() for step in np.diff(samples, axis=0)]
    assert 0 < max(steps) < 3 * min(steps)


def test_seeds_repeat_and_differ_and_a_new_field_leaves_the_others():
    model, mesh = reference_model("system_positive"), Rectangle(0, 0, 100, 100).mesh(900)
    field = Field(model, mesh)
    np.testing.assert_array_equal(field.sample(3), Field(model, mesh).sample(3))
    assert scaled_error(field.sample(4), field.sample(3)) > 0.5
    assert scaled_error(Field(model.with_fields(3), mesh).sample(3)[:2], field.sample(3)) < 1e-12


def test_mesh_warnings_give_numbers_and_remedies_that_work():
    model, region = reference_model("system_positive"), Rectangle(0, 0, 200, 200)
    coarse, narrow = Field(model, region.mesh(900, extension=10)).warnings()
    assert "too coarse" in coarse and "range 18.9" in coarse
    assert "too narrow" in narrow and "range 22.2" in narrow and "Extend it to 22.4" in narrow
    nodes = int(coarse.split("about ")[1].split()[0].replace(",", ""))
    assert "too coarse" not in " ".join(Field(model, region.mesh(nodes, extension=10)).warnings())
    assert Field(model, region.mesh(5000, extension=22.4)).warnings() == ()


def test_a_mesh_for_data_with_both_faults_gets_one_warning_whose_remedy_works():
    model, region = reference_model("system_positive"), Rectangle(0, 0, 200, 200)
    (warning,) = mesh_warnings(model, region.mesh(900, extension=10), 40_000, for_data=True)
    assert "too coarse" in warning and "too narrow" in warning
    advice = re.search(r"Use about (.*) nodes and an extension of (.*)\.", warning)
    mended = region.mesh(int(advice[1].replace(",", "")), extension=float(advice[2]))
    assert mesh_warnings(model, mended, 40_000, for_data=True) == ()


def test_a_rough_field_is_warned_about_despite_its_long_range():
    model = MaternSPDE(sigma=[1], kappa=[0.03], alpha=[1.1])
    (warning,) = Field(model, Rectangle(0, 0, 100, 100).mesh(2500)).warnings()
    assert "detail of field 1" in warning
    level = model.replace(noise="G1", mu=[1], eta=[1])
    assert Field(level, Rectangle(0, 0, 100, 100).mesh(2500)).warnings() == (warning,)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: Field(m, Interval(0, 1).mesh(50)), "d = 2, but the mesh has d = 1"),
        (lambda m: Field(m, Rectangle(0, 0, 1e-7, 1e-7).mesh(50)), "κ × the node spacing is"),
        (lambda m: Field(m, Rectangle(0, 0, 1, 1)), "needs a model and a mesh"),
        (lambda m: Field(m, Rectangle(0, 0, 9, 9).mesh(50), route="fast"), "route must be"),
        (lambda m: Field(m, Rectangle(0, 0, 9, 9).mesh(50)).sample(-1), "seed must be"),
        (lambda m: Field(m, Rectangle(0, 0, 9, 9).mesh(50)).covariance((1, 1)), "nearest_node"),
    ],
)
def test_bad_input_is_named(use, message):
    with pytest.raises(CofieldError, match=message):
        use(reference_model("system_positive"))
