"""GAL and Student t noise, anisotropy, oscillation and trends: their theory."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from cofield import CofieldError, MaternSPDE
from cofield.models.noise.mixing_laws import MIXING_LAWS
from tests.support import reference_model, scaled_error

LAWS = {
    "gal": lambda eta: stats.gamma(eta, scale=1 / eta),
    "t": lambda eta: stats.invgamma(eta / 2, scale=eta / 2 - 1),
}


@pytest.mark.parametrize(
    ("mixing", "mu", "eta"),
    [("gal", 0.5, 0.8), ("gal", -1, 6), ("t", 0, 3), ("t", 0.7, 5), ("t", -2, 13), ("t", 1, 300)],
)
def test_g1_density_and_moments_against_a_mixture_integral(mixing, mu, eta):
    model = MaternSPDE(d=1, sigma=[1], kappa=[1], noise="G1", mixing=mixing, mu=[mu], eta=[eta])
    law, drift, x = LAWS[mixing](eta), 2 * mu, np.array([-4, -1.5, 0.3, 2, 6])
    expected = integrate.quad_vec(
        lambda v: stats.norm.pdf(x, drift * (v - 1), v**0.5) * law.pdf(v), 0, np.inf
    )[0]
    assert scaled_error(model.density(x, 0), expected) < 1e-4
    if mixing == "gal" or eta > 8:
        m2, m3, m4 = (law.expect(lambda v, n=n: (v - 1) ** n) for n in (2, 3, 4))
        variance = 1 + drift**2 * m2
        third = drift**3 * m3 + 3 * drift * m2
        fourth = drift**4 * m4 + 6 * drift**2 * (m3 + m2) + 3 * (m2 + 1)
        expected = [variance**0.5, third / variance**1.5, fourth / variance**2 - 3]
        assert list(vars(model.moments()[0]).values()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("mixing", "shape"),
    [("gal", s) for s in (1e-4, 0.013, 0.14, 0.16, 0.7, 40, 1e5)] + [("t", 2.5)],
)
def test_quantiles_match_scipy(mixing, shape):
    z = np.linspace(-4.5, 4.5, 91)
    v = MIXING_LAWS[mixing].from_normal(z, np.array(shape))
    representable = v > 1e-250
    np.testing.assert_allclose(
        stats.norm.isf(LAWS[mixing](shape).sf(v))[representable], z[representable], atol=1e-4
    )


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("alpha", [1.4, 2, 5])
def test_oscillation_keeps_the_variance(d, alpha):
    assert MaternSPDE(
        d=d, sigma=[3], kappa=[2], alpha=[alpha], oscillation=[0.95]
    ).sd() == pytest.approx([3], rel=1e-6)


def test_oscillating_correlation_in_the_plane():
    """Lindgren, Rue and Lindström (2011): a difference of two Bessel functions."""
    distances = np.array([0.3, 2, 4, 7, 15])
    expected = -2 * special.kv(0, distances * np.exp(0.45j * np.pi)).imag / (0.9 * np.pi)
    found = MaternSPDE(sigma=[1], kappa=[1], oscillation=[0.9]).correlation(distances)[:, 0, 0]
    assert found.min() < -0.2 and scaled_error(found, expected) < 1e-6


def test_anisotropy_stretches_the_range_along_its_angle():
    plain = reference_model("system_positive")
    model = plain.replace(anisotropy=4, anisotropy_angle=0.5)
    assert scaled_error(model.covariance(20, 0.5), plain.covariance(10)) < 1e-9
    assert scaled_error(model.covariance(5, 0.5 + np.pi / 2), plain.covariance(10)) < 1e-9
    assert scaled_error(model.spectrum(0.1, 0.5), plain.spectrum(0.2)) < 1e-9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": "G4", "mixing": "t", "eta": [5, 5]}, "works with G1 and G2 only"),
        ({"noise": "G2", "mixing": "t", "eta": [2, 5]}, "must exceed 2"),
        ({"noise": "G2", "mixing": "t", "eta": [3, 5], "mu": [1, 0]}, "exceed 4 when μ ≠ 0"),
        ({"d": 1, "anisotropy": 2}, "anisotropy.*needs d = 2"),
        ({"oscillation": [1, 0]}, "ω₁.*from 0 to 0.95"),
        ({"kappa_trend": [1, 1], "noise_alpha": [1, 0]}, "non-stationary model needs white noise"),
        ({"b_trend": [[1.3, 0], [0, 0]]}, "δb₁₁.*through 0"),
        ({"b_trend": [[0, 2], [0, 0]], "alpha": [[2, 2], [2, 2]]}, "At position -1.*singular"),
    ],
)
def test_bad_variations_are_named(changes, message):
    with pytest.raises(CofieldError, match=message):
        reference_model("system_positive").replace(**changes)
