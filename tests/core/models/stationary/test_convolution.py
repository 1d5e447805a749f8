import numpy as np
import pytest

import cofield
from cofield import CofieldError, KernelConvolution, SpectralRoot
from tests.families import convolution
from tests.support import reference_model, scaled_error


@pytest.mark.parametrize("d", [1, 2])
def test_kurtosis_of_two_far_apart_kernels_of_very_different_widths(d):
    widths, shift = np.array([0.05, 3]), np.zeros((2, 2, d))
    shift[0, 1] = 40
    model = KernelConvolution(
        d=d, weight=[[1, 2], [0, 1]], width=[widths] * 2, shift=shift, noise="G4", eta=[2, 2]
    )
    fourth_powers = np.array([1, 16]) / (2 * np.pi * widths**2) ** (d / 2)
    assert model.moments()[0].excess_kurtosis == pytest.approx(
        1.5 * fourth_powers.sum() / 25, rel=1e-3
    )


@pytest.mark.parametrize("d", [1, 2])
def test_a_root_given_as_a_function_equals_the_kernels_it_comes_from(d):
    kernels = convolution(np.random.default_rng(0), d, 2)
    model = SpectralRoot(
        d=d, function=kernels.root, reach=6, noise="G3", mu=kernels.mu, eta=kernels.eta
    )
    x = np.linspace(-4, 4, 9)
    assert not model.symmetric
    assert scaled_error(model.covariance(x, 0.7), kernels.covariance(x, 0.7)) < 1e-9
    assert scaled_error(model.density(x, 1), kernels.density(x, 1)) < 2e-4
    mesh = (cofield.Interval(0, 9) if d == 1 else cofield.Rectangle(0, 0, 9, 9)).mesh(900)
    assert scaled_error(*(cofield.Field(m, mesh).sample(1) for m in (model, kernels))) < 1e-12


def test_a_matern_root_gives_the_reference_covariance():
    matern = reference_model("nig_line_theta_0")
    model = SpectralRoot(
        d=1, function=matern.root, reach=10, noise="G4", mu=matern.mu, eta=matern.eta
    )
    assert scaled_error(model.covariance([0, 1]), matern.covariance([0, 1])) < 1e-5
    assert model.moments()[0].skewness == pytest.approx(matern.moments()[0].skewness, rel=1e-4)
    with pytest.raises(CofieldError, match="holds code"):
        cofield.model_to_dict(model)


def bell(omega):
    return np.exp(-(omega**2).sum(axis=1))[:, None, None]


@pytest.mark.parametrize(
    ("function", "reach", "message"),
    [
        (lambda omega: bell(omega)[:, 0], 6, r"shape \(59049, p, p\), got \(59049, 1\)"),
        (lambda omega: 1j * bell(omega), 6, "conjugate"),
        (lambda omega: 0 * bell(omega), 6, "no variance"),
        (bell, 0.5, "raise reach"),
        (bell, 500, "lower reach"),
    ],
)
def test_a_bad_root_is_named(function, reach, message):
    with pytest.raises(CofieldError, match=message):
        SpectralRoot(function=function, reach=reach)
