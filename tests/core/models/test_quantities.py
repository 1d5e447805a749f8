"""Ranges, sds and correlations as sliders, against covariances and closed forms."""

import math

import numpy as np
import pytest
from scipy.special import k1

from cofield import Conditional, KernelConvolution, MaternSPDE, MultivariateMatern, Sum, System
from cofield.models import (
    Quantity,
    parts_of,
    quantities,
    scalar_parameters,
    setters,
    why_limited,
    with_anisotropy,
    with_quantities,
)

TWO = MaternSPDE(sigma=[1, 20], kappa=[0.2, 0.15], rho=[0.8])
THREE = MaternSPDE(sigma=[1, 2, 3], kappa=[0.2, 0.15, 0.18], rho=[0.5, -0.3, 0.4])
LINK = {"parent": 2, "child": 1, "kind": "bisquare", "A": 0.02, "r": 3, "shift": [1, 2]}
MODELS = {
    "one field": TWO.with_fields(1),
    "three fields": THREE,
    "on a line": TWO.with_dimension(1),
    "skewed G4": TWO.replace(noise="G4", mu=[0.2, -0.1], eta=[0.05, 0.05], theta=[0.7]),
    "skewed G1": TWO.replace(noise="G1", mu=[0.05, -0.02], eta=[2, 2]),
    "anisotropic": TWO.replace(anisotropy=3, anisotropy_angle=1),
    "oscillating": TWO.replace(oscillation=[0.3, 0.4]),
    "system": System.resembling(TWO).replace(noise_alpha=[1, 0], rho=[0.2]),
    "system of three": System.resembling(THREE),
    "shifted Matérn": MultivariateMatern.resembling(TWO).replace(shift=[[0, 0], [2, 1]]),
    "full Matérn": MultivariateMatern(sigma=[1, 2], kappa=[0.2, 0.3], nu=[1, 1], rho=[0.4]),
    "conditional": Conditional.resembling(THREE),
    "shifted link": Conditional(sigma=[1, 2], kappa=[0.2, 0.2], nu=[1, 1], links=[LINK]),
    "convolution": KernelConvolution.resembling(THREE),
    "sum": with_anisotropy(Sum.resembling(TWO), (2, 0.5)),
}
RANGE_1, RANGE_2 = Quantity("range", (0,)), Quantity("range", (1,))
CORRELATION = Quantity("correlation", (1, 0))


def moved(model, quantity, value, radius=None):
    scalars = list(scalar_parameters(model, 100, model.form))
    wanted = quantities(model, radius) | {quantity: value}
    return with_quantities(model, scalars, wanted, quantity, radius)


def assert_in_covariance(model, quantity, value):
    """Check `value` against the covariance function alone."""
    part, i, j = parts_of(model)[quantity.part or 0], quantity.fields[0], quantity.fields[-1]
    peak = part.covariance(0)
    if quantity.kind == "sd":
        assert peak[i, i] == pytest.approx(value**2, rel=1e-6)
    elif quantity.kind == "correlation":
        assert peak[i, j] / math.sqrt(peak[i, i] * peak[j, j]) == pytest.approx(value, abs=1e-4)
    else:  # every Matérn field here has ν = 1, or is on a line, where ν = 3/2
        level = part.constant_covariance[i, i]
        there = part.covariance(value * part.elongation, part.direction)[i, i]
        expected = 8**0.5 * k1(8**0.5) if part.d == 2 else (1 + 12**0.5) * math.exp(-(12**0.5))
        assert abs(there - level) / (peak[i, i] - level) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("name", MODELS)
def test_each_quantity_moves_alone(name):
    model = MODELS[name]
    offered = setters(model, list(scalar_parameters(model, 100, model.form)))
    assert {q.kind for q in offered} == {"range", "sd", *["correlation"] * (model.p > 1)}
    wanted = {quantity: quantities(model)[quantity] for quantity in offered}
    for quantity in offered:
        wanted[quantity] *= -0.5 if quantity.kind == "correlation" else 1.2
        model = moved(model, quantity, wanted[quantity])
        for each, value in wanted.items():
            assert_in_covariance(model, each, value)


def test_equal_matern_fields_have_the_closed_forms():
    model = moved(TWO, RANGE_1, 50)
    model = moved(moved(model, RANGE_2, 50), CORRELATION, 12.9 / math.hypot(1, 12.9))
    assert model.kappa == pytest.approx([8**0.5 / 50] * 2)
    assert model.rho == pytest.approx([12.9], rel=1e-3)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_correlation_stops_at_the_end_of_its_reach(sign):
    a, b = TWO.kappa
    overlap = 2 * a * b * math.log(a / b) / (a**2 - b**2)
    model = moved(TWO, CORRELATION, sign)
    assert model.correlation()[0, 1] == pytest.approx(sign * overlap, abs=2e-3)
    assert model.kappa == pytest.approx(TWO.kappa) and model.sd() == pytest.approx(TWO.sigma)
    assert "differ in range" in why_limited(model, CORRELATION, overlap)
    assert moved(model, CORRELATION, sign).rho == pytest.approx(model.rho)

    matern = MultivariateMatern(sigma=[1, 1], kappa=[1, 1], nu=[0.5, 1.5])
    assert moved(matern, CORRELATION, sign).rho == pytest.approx([sign * 0.75**0.5])


@pytest.mark.slow
@pytest.mark.parametrize("family", [MaternSPDE, MultivariateMatern, System, KernelConvolution])
def test_one_of_three_correlations_stops_where_the_matrix_is_singular(family):
    model = family.resembling(THREE.replace(kappa=[0.2] * 3, rho=[1.5, 1.5, 0.5]))
    before, after = model.correlation(), moved(model, CORRELATION, -1).correlation()
    a, b = before[2, :2]
    assert after[1, 0] == pytest.approx(a * b - math.sqrt((1 - a**2) * (1 - b**2)), abs=0.01)
    assert after[2, :2] == pytest.approx([a, b], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("family", [MaternSPDE, System, Conditional, KernelConvolution])
def test_a_correlation_gives_way_to_a_range(family):
    model = family.resembling(TWO.replace(rho=[2]))
    found = moved(model, RANGE_1, 20 * model.ranges()[0])
    assert_in_covariance(found, RANGE_1, 20 * model.ranges()[0])
    assert_in_covariance(found, RANGE_2, model.ranges()[1])
    assert found.sd() == pytest.approx(model.sd())
    assert 0 < found.correlation()[0, 1] < model.correlation()[0, 1] - 0.1


def test_on_a_sphere_the_sd_is_that_of_the_harmonic_series():
    model = moved(MaternSPDE(sigma=[1], kappa=[0.1]), Quantity("sd", (0,)), 3, radius=10)
    degrees = np.arange(100_000)
    series = ((2 * degrees + 1) / (1 + degrees * (degrees + 1.0)) ** 2).sum()  # κR = 1
    assert series > 1.3 and model.sigma[0] ** 2 * series == pytest.approx(9, rel=1e-4)


def test_a_full_system_has_no_such_sliders():
    model = System.resembling(TWO)
    assert setters(model, list(scalar_parameters(model, 100, "full"))) == {}
