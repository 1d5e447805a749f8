"""Densities and moments against SciPy's NIG law and against each other."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from cofield import CofieldError, MaternSPDE
from cofield.models.noise.mixing_laws import MIXING_LAWS, MixingLaw
from tests.support import reference_model, scaled_error


def nig(drift, sd, eta):
    """The law of drift (v − 1) + sd √v z."""
    skew = drift / sd * np.sqrt(eta)
    return stats.norminvgauss(np.hypot(eta, skew), skew, loc=-drift, scale=sd * np.sqrt(eta))


@pytest.mark.parametrize(("mu", "eta"), [(0, 1), (0.3, 0.5), (-1, 20), (0.01, 1e-3), (2, 0.2)])
def test_type_g1_marginal_is_exactly_nig(mu, eta):
    model = MaternSPDE(sigma=[2], kappa=[1], noise="G1", mu=[mu], eta=[eta])
    law = nig(mu * 2 * np.sqrt(4 * np.pi), 2, eta)
    x = np.r_[
        np.linspace(-6, 6, 41) * law.std(),
        law.kwds["loc"] + np.linspace(-1, 1, 9) * law.kwds["scale"],
    ]
    assert scaled_error(model.density(x, 0), law.pdf(x)) < 1e-5
    found = model.moments()[0]
    assert [found.sd**2, found.skewness, found.excess_kurtosis] == pytest.approx(
        law.stats("vsk"), abs=1e-9, rel=1e-6
    )


@pytest.mark.parametrize("name", ["nig_plane_G3", "nig_line_theta_0", "system_nig_G4"])
def test_density_has_the_stated_moments(name):
    model = reference_model(name)
    moments = model.moments()[0]
    z = np.linspace(-30, 30, 6001)
    weights = model.density(z * moments.sd, 0) * moments.sd * (z[1] - z[0])
    found = [weights @ z**n for n in range(5)]
    assert found == pytest.approx(
        [1, 0, 1, moments.skewness, 3 + moments.excess_kurtosis], abs=1e-4, rel=5e-3
    )


@pytest.mark.parametrize("eta", [1e-8, 1.0, 1e12])
@pytest.mark.parametrize("members", [1, 3])
def test_the_compiled_nig_integral_equals_the_sum_of_exponents(members, eta):
    random, law = np.random.default_rng(0), MIXING_LAWS["nig"]
    kernels, volumes = random.normal(size=(30, 3, members)), random.random(30)
    u = random.normal(size=(21, 3)) * np.geomspace(1e-6, 1e9, 21)[:, None]
    arguments = kernels, volumes, random.normal(size=members), u, eta
    expected = MixingLaw.integral(law, *arguments)
    np.testing.assert_allclose(law.integral(*arguments), expected, rtol=1e-11)


def test_a_direction_that_a_noise_does_not_reach_has_a_characteristic_function():
    for theta in np.linspace(0.1, 1.4, 8):
        model = MaternSPDE(sigma=[1, 1], kappa=[1, 1], theta=[theta], noise="G2", eta=[1, 1])
        values = model.characteristic_function(1e9 * model.dependence_matrix())
        np.testing.assert_allclose(values, 0, atol=1e-100)


def test_rough_fields_have_infinite_higher_moments():
    def moments(alpha):
        return MaternSPDE(
            sigma=[1], kappa=[1], alpha=[alpha], noise="G4", mu=[1], eta=[2]
        ).moments()[0]

    # The kernel grows like r^(α − 2), so its nth power is integrable only for α > 2 − 2/n.
    assert moments(1.2).skewness == np.inf
    assert np.isfinite(moments(1.45).skewness) and moments(1.45).excess_kurtosis == np.inf
    assert np.isfinite(moments(1.55).excess_kurtosis)


@pytest.mark.parametrize("alpha", [1.6, 3])
def test_kurtosis_against_the_closed_form_kernel(alpha):
    def integral(n):
        def kernel(t):
            return (
                np.exp(t * (alpha - 2) / 2) * special.kv((alpha - 2) / 2, np.exp(t))
            ) ** n * np.exp(2 * t)

        return 2 * np.pi * integrate.quad(kernel, -80, 5, limit=300)[0]

    model = MaternSPDE(sigma=[1], kappa=[1], alpha=[alpha], noise="G4", eta=[2])
    assert model.moments()[0].excess_kurtosis == pytest.approx(
        1.5 * integral(4) / integral(2) ** 2, rel=1e-4
    )


def test_a_null_eta_is_the_limit_of_a_large_one():
    base, x = reference_model("nig_plane_G4"), np.linspace(-6, 6, 25)
    for noise in ("G2", "G4"):
        mixed, limit = (base.replace(noise=noise, eta=[0.5, eta]) for eta in (None, 1e12))
        for i in (0, 1):
            assert scaled_error(mixed.density(x, i), limit.density(x, i)) < 1e-5
    assert scaled_error(base.replace(eta=[1e12] * 2).density(x, 1), stats.norm.pdf(x, 0, 2)) < 1e-5


@pytest.mark.parametrize("shear", [0, 0.8])
def test_joint_density_of_independent_fields_is_a_product(shear):
    model = MaternSPDE(sigma=[1, 3], kappa=[1, 2], noise="G4", mu=[1, -0.5], eta=[1, 4])
    x, y = np.linspace(-5, 5, 31), np.linspace(-12, 12, 37)
    expected = model.density(x, 0) * model.density(y[:, None] + shear * x, 1)
    assert scaled_error(model.joint_density(x, y, shear=shear), expected) < 0.01


@pytest.mark.parametrize(
    "name", ["nig_plane_G1", "nig_plane_G3", "system_nig_G4", "system_positive"]
)
def test_joint_density_has_the_right_characteristic_function(name):
    model = reference_model(name)
    sd = model.sd()
    y, x = (np.linspace(-10, 10, 301) * s for s in sd)
    mass = model.joint_density(x, y, (1, 0)) * (x[1] - x[0]) * (y[1] - y[0])
    for u in np.array([[0.5, -0.3], [1, 1], [-2, 1.5]]) / sd:
        found = np.exp(1j * u[0] * y) @ mass @ np.exp(1j * u[1] * x)
        assert found == pytest.approx(model.characteristic_function(u), abs=2e-3)


def test_long_skewed_tails_do_not_wrap_around_into_the_joint_density():
    model = MaternSPDE(
        sigma=[1, 1], kappa=[1, 1], rho=[0.5], theta=[0.7], noise="G2", mu=[1, -1], eta=[0.17] * 2
    )
    x, y = np.linspace(-6, 6, 241) * model.sd()[0], np.linspace(-20, 20, 801) * model.sd()[1]
    margin, expected = model.joint_density(x, y).sum(axis=0) * (y[1] - y[0]), model.density(x, 0)
    assert margin.sum() == pytest.approx(expected.sum(), rel=0.01)
    for tail in (slice(0, 90), slice(150, None)):
        assert margin[tail].sum() * (x[1] - x[0]) == pytest.approx(
            expected[tail].sum() * (x[1] - x[0]), abs=0.002
        )


def test_theta_changes_the_nig_joint_density_but_not_the_covariance():
    first, second = map(reference_model, ("nig_line_theta_0", "nig_line_theta_half_pi"))
    x = np.linspace(-4, 4, 21)
    assert scaled_error(first.covariance([0, 1]), second.covariance([0, 1])) < 1e-12
    assert scaled_error(first.joint_density(x, x), second.joint_density(x, x)) > 0.3


def test_perfectly_correlated_fields_have_no_joint_density():
    with pytest.raises(CofieldError, match="perfectly correlated"):
        MaternSPDE(sigma=[1, 1], kappa=[1, 1], rho=[1e6]).joint_density([0], [0])


@pytest.mark.parametrize("shape", [1e-12, 1e-6, 0.013, 0.7, 40, 1e5])
def test_inverse_gaussian_quantiles_match_scipy(shape):
    z = np.linspace(-4.5, 4.5, 38)
    v = MIXING_LAWS["nig"].from_normal(z, np.array(shape))
    scores = stats.norm.ppf(stats.invgauss(1 / shape, scale=shape).cdf(v))
    np.testing.assert_allclose(scores, z, atol=1e-3)
