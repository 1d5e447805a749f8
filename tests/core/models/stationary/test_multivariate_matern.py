import numpy as np
import pytest
from scipy.special import gamma

from cofield import CofieldError, MultivariateMatern, System, matching_matern, matching_system
from tests.support import reference_model, scaled_error


def test_the_parsimonious_bound_in_the_plane():
    model = MultivariateMatern(sigma=[1, 2], kappa=[3, 3], nu=[0.5, 2.5])
    assert model.rho_bounds()[0] == pytest.approx(np.array([-1, 1]) * np.sqrt(0.5 * 2.5) / 1.5)
    with pytest.raises(CofieldError, match=r"ρ₂₁ \(rho\) must lie within ±0.745"):
        model.replace(rho=[0.746])


@pytest.mark.parametrize("d", [1, 2])
def test_the_full_bound_against_a_search_over_wavenumbers(d):
    rng, eigenvalues = np.random.default_rng(0), np.r_[0, np.geomspace(1e-4, 1e9, 20_000)]

    def spectrum(kappa, nu):
        return (
            gamma(nu + d / 2)
            / gamma(nu)
            * kappa ** (2 * nu)
            / (kappa**2 + eigenvalues) ** (nu + d / 2)
        )

    for extra in [0] * 10 + list(rng.uniform(0, 2, 20)):
        kappa, nu = rng.uniform(0.3, 3, 3), rng.uniform(0.2, 3, 2)
        cross_nu = nu.mean() + extra
        model = MultivariateMatern(
            d=d, sigma=[1, 1], kappa=kappa[:2], nu=nu, cross_kappa=kappa[2:], cross_nu=[cross_nu]
        )
        ratio = np.sqrt(spectrum(kappa[0], nu[0]) * spectrum(kappa[1], nu[1])) / spectrum(
            kappa[2], cross_nu
        )
        assert model.rho_bounds()[0, 1] == pytest.approx(ratio.min(), rel=1e-5)


def test_bounds_for_three_fields_are_where_validity_ends():
    model = MultivariateMatern(sigma=[1] * 3, kappa=[1] * 3, nu=[1, 2, 3], rho=[0.7, 0.5, 0.6])
    for end, outwards in zip(model.rho_bounds()[2], (-1e-4, 1e-4), strict=True):
        assert model.replace(rho=[0.7, 0.5, end - outwards]).p == 3
        with pytest.raises(CofieldError, match="not valid together"):
            model.replace(rho=[0.7, 0.5, end + outwards])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"sigma": [1, 1], "kappa": [1, 1], "nu": [1, 2], "cross_nu": [1.4], "rho": [0.1]},
            "below the mean",
        ),
        ({"sigma": [1] * 3, "kappa": [1, 1, 2], "nu": [1] * 3}, "has two fields"),
    ],
)
def test_invalid_models_are_named(arguments, message):
    with pytest.raises(CofieldError, match=message):
        MultivariateMatern(**arguments)


def test_hus_matching_is_exact_both_ways_under_his_conditions():
    system = System(b=[[2, 0], [-0.7, 1.5]], kappa=[[0.4, 0], [0.4, 0.4]], noise_alpha=[1, 1])
    there = matching_matern(system)
    assert there.exact and there.model.nu == (2, 2)
    # Equation 49: −b₂₂/b₂₁ = σ₁/(ρσ₂).
    assert there.model.sigma[0] / (there.model.rho[0] * there.model.sigma[1]) == pytest.approx(
        1.5 / 0.7
    )
    back = matching_system(there.model.with_form("parsimonious"))
    assert back.exact and scaled_error(back.model.b, system.b) < 1e-6


def test_a_parsimonious_model_of_unequal_smoothness_is_matched_through_the_mixing():
    matern = MultivariateMatern(
        sigma=[1, 2, 3], kappa=[2] * 3, nu=[0.4, 1, 2.2], rho=[0.5, -0.3, 0.2]
    )
    match = matching_system(matern)
    assert (
        match.exact
        and scaled_error(match.model.covariance([0, 1]), matern.covariance([0, 1])) < 1e-6
    )
    assert matching_matern(match.model).exact


def test_an_inexact_match_says_so_and_by_how_much():
    system = reference_model("system_positive")
    match, lags = matching_matern(system), np.linspace(0, 60, 200)
    gap = np.abs(match.model.correlation(lags) - system.correlation(lags)).max()
    assert not match.exact and match.error == pytest.approx(gap, rel=0.05)
    assert match.model.sd() == pytest.approx(system.sd())
    shifted = MultivariateMatern(
        sigma=[1, 1], kappa=[1, 1], nu=[1, 1], rho=[0.5], shift=[[0, 0], [0, 1]]
    )
    assert not matching_system(shifted).exact
