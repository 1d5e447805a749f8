"""Second-order theory against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special

from cofield import MaternSPDE, System
from tests.support import reference_model, scaled_error


def matern(distance, nu):
    return 2 ** (1 - nu) / special.gamma(nu) * distance**nu * special.kv(nu, distance)


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("nu", [0.01, 0.3, 1, 2.5, 10])
@pytest.mark.parametrize("kappa", [1e-6, 1, 3e4])
def test_marginal_covariance_is_matern(d, nu, kappa):
    model = MaternSPDE(d=d, sigma=[2], kappa=[kappa], alpha=[nu + d / 2])
    scaled = np.array([1e-6, 0.01, 0.5, 2, 10, 30, 1e4])
    found = model.covariance(np.r_[0, scaled] / kappa)[:, 0, 0]
    np.testing.assert_allclose(found, 4 * np.r_[1, matern(scaled, nu)], atol=4e-6)


def test_spectrum_is_equation_40_of_hu():
    b11, b21, b22, k11, k21, k22, n1, n2, a1, a2 = 1.3, -0.7, 0.8, 0.2, 0.5, 0.3, 0.4, 0.6, 1, 0.5
    model = System(
        b=[[b11, 0], [b21, b22]],
        kappa=[[k11, 0], [k21, k22]],
        noise_kappa=[n1, n2],
        noise_alpha=[a1, a2],
    )
    k = np.geomspace(1e-3, 1e6, 12)
    h11, h21, h22 = (b * (kappa**2 + k**2) for b, kappa in ((b11, k11), (b21, k21), (b22, k22)))
    f1, f2 = ((kappa**2 + k**2) ** -a / (2 * np.pi) ** 2 for kappa, a in ((n1, a1), (n2, a2)))
    cross = -h21 * f1 / (h22 * h11**2)
    expected = [[f1 / h11**2, cross], [cross, (h21**2 * f1 + h11**2 * f2) / (h11 * h22) ** 2]]
    np.testing.assert_allclose(np.moveaxis(model.spectrum(k), 0, -1), expected, rtol=1e-6)


@pytest.mark.parametrize("rho", [-30, -0.5, 0, 2])
def test_colocated_correlation_for_equal_operators(rho):
    model = MaternSPDE(sigma=[1, 5], kappa=[2, 2], rho=[rho], theta=[1.1])
    assert model.correlation()[0, 1] == pytest.approx(rho / np.hypot(1, rho), abs=1e-9)


def test_theta_changes_no_gaussian_law():
    model = reference_model("matern_trivariate")
    turned = model.replace(theta=[2, 0.1, 5])
    assert scaled_error(turned.covariance([0, 1]), model.covariance([0, 1])) < 1e-12
    assert scaled_error(turned.dependence_matrix(), model.dependence_matrix()) > 0.1


def test_numerical_ranges_follow_the_matern_convention():
    model = reference_model("system_positive")
    first, second = model.ranges()
    assert first == pytest.approx(np.sqrt(8) / 0.15, rel=1e-4)
    assert model.correlation(second)[1, 1] == pytest.approx(matern(np.sqrt(8), 1), rel=1e-4)


@pytest.mark.parametrize("coupling", [1, 3.5, 3.98])
def test_a_resonant_full_system_against_adaptive_quadrature(coupling):
    """det H = (1 + λ)² − coupling λ, whose complex roots reach the real axis at a coupling of 4."""
    model = System(d=1, b=[[1, coupling], [1, 1]], kappa=[[1, 0], [0, 1]], alpha=[[2, 0], [2, 2]])
    for lag in (0, 2, 15):
        expected = sum(
            integrate.quad(
                lambda k: 2 * model.spectrum(k)[0, 1], *ends, weight="cos", wvar=lag, limit=500
            )[0]
            for ends in ((0, 3), (3, 500))
        )
        assert model.covariance(lag)[0, 1] == pytest.approx(expected, abs=1e-6 * model.sd().prod())


def test_a_system_whose_leading_terms_cancel():
    """b is singular, so H⁻¹ tends to a constant and only the noise gives a finite variance."""
    model = System(
        b=[[1, 1], [1, 1]], kappa=[[2, 1], [1, 2]], noise_alpha=[2, 2], noise_kappa=[1, 1]
    )

    def spectrum(k):
        own, other = 4 + k**2, 1 + k**2
        return (own**2 + other**2) / (3 * (own + other)) ** 2 / (1 + k**2) ** 2

    expected = integrate.quad(lambda k: k * spectrum(k) / (2 * np.pi), 0, np.inf)[0]
    assert model.sd()[0] ** 2 == pytest.approx(expected, rel=1e-6)


def test_any_number_of_fields():
    p, rng = 7, np.random.default_rng(0)
    b = (
        np.eye(p)
        + np.tril(rng.normal(size=(p, p)) / 3, -1)
        + np.triu(rng.normal(size=(p, p)) / 50, 1)
    )
    model = System(
        b=b, kappa=np.full((p, p), 0.7), rho=rng.normal(size=21), theta=rng.normal(size=21)
    )
    # With one κ throughout, the fields are a linear mixture of Matérn fields.
    mixture = np.linalg.inv(model.dependence_matrix() @ b)
    expected = mixture @ mixture.T * matern(1.4, 1) / (4 * np.pi * 0.7**2)
    assert scaled_error(model.covariance(2), expected) < 1e-7


def test_models_are_frozen_hashable_and_picklable():
    model = reference_model("system_nig_G4")
    model.moments()
    copy = pickle.loads(pickle.dumps(model))
    assert len(pickle.dumps(model)) == len(pickle.dumps(model.replace())), "derived tables are sent"
    assert copy == model and hash(copy) == hash(model)
    with pytest.raises(AttributeError):
        model.rho = (1,)
