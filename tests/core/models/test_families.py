"""Properties that every family must have."""

import numpy as np
import pytest
from scipy import integrate

import cofield
from cofield.models import FAMILIES
from cofield.models.matching import converted
from tests.families import MAKERS
from tests.support import reference_model, scaled_error


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("make", MAKERS)
def test_covariance_is_non_negative_definite(make, d):
    rng = np.random.default_rng(d)
    for p in (2, 3, 4, 2):
        model, sites = make(rng, d, p), rng.uniform(0, 3, (10, d))
        lags = (sites - sites[:, None]).reshape(-1, d)
        pairs = [(h[0], 0) if d == 1 else (np.hypot(*h), np.arctan2(h[1], h[0])) for h in lags]
        blocks = np.reshape([model.correlation(*pair) for pair in pairs], (10, 10, model.p, -1))
        matrix = blocks.transpose(0, 2, 1, 3).reshape(10 * model.p, -1)
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-9)
        assert np.linalg.eigvalsh(matrix).min() > -2e-5


@pytest.mark.parametrize("make", MAKERS)
def test_spectrum_and_covariance_are_a_fourier_pair(make):
    model, k = make(np.random.default_rng(0), 1, 3), np.linspace(-400, 400, 16001)
    for lag in (-1.3, 0.4):
        waves = np.exp(1j * k * lag)[:, None, None]
        found = integrate.trapezoid(model.spectrum(k) * waves, k, axis=0)
        assert scaled_error(found, model.covariance(lag)) < 2e-5


@pytest.mark.parametrize("make", MAKERS)
def test_a_model_survives_its_file_and_every_change_of_structure(make):
    model = make(np.random.default_rng(1), 2, 2)
    assert cofield.model_from_dict(cofield.model_to_dict(model)) == model
    assert model.with_dimension(1).with_dimension(2).d == 2
    for family in FAMILIES.values():
        other = converted(model, family)
        assert type(other) is family
        assert other.sd() == pytest.approx(model.sd(), rel=0.02)
        assert other.correlation() == pytest.approx(model.correlation(), abs=0.1)


def test_a_line_too_rough_for_the_plane_is_smoothed_on_the_way():
    model = cofield.MaternSPDE(d=1, sigma=[1, 1], kappa=[1, 1], alpha=[0.8, 2])
    assert model.with_dimension(2).alpha == (1.1, 2)


def test_a_matern_spde_is_a_triangular_system_with_unmixed_noise():
    model = (
        reference_model("matern_trivariate").replace(alpha=(), theta=[0.3, 1, 2]).with_noise("G4")
    )
    system = converted(model, cofield.System)
    assert system.rho == (0, 0, 0) and system.form == "triangular"
    omega = np.array([[0, 0], [0.5, 1], [4, 0]])
    assert scaled_error(system.root(omega), model.root(omega)) < 0.01  # three digits are kept


def test_every_family_is_exported_as_generated_scripts_need():
    assert [
        name for name, family in FAMILIES.items() if family.__name__ not in cofield.__all__
    ] == []
