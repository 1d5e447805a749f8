"""The Matérn covariance of one field, and the parameters that describe it."""

import functools
import math

import numpy as np
from scipy.special import kve

from cofield.arrays import Floats
from cofield.linalg.curves import RadialCurve
from cofield.models.parameters import Parameter

SIGMA = Parameter(
    "sigma", "σ", "field", "Standard deviation", 1e-12, 1e12, amplitude=True, log=True
)
KAPPA = Parameter(
    "kappa",
    "κ",
    "field",
    "Inverse length: the range is √(8ν)/κ",
    1e-9,
    1e9,
    length_power=-1,
    log=True,
)
NU = Parameter("nu", "ν", "field", "Smoothness", 0.01, 12, log=True)


def matern_correlation(distance: Floats, kappa: float, nu: float) -> Floats:
    """2^(1−ν) (κh)^ν K_ν(κh) / Γ(ν)."""
    z = np.clip(kappa * distance, 10 ** -min(200, 20 / nu), 1e3)
    values = np.exp((1 - nu) * math.log(2) - math.lgamma(nu) + nu * np.log(z) - z) * kve(nu, z)
    return np.where(distance == 0, 1.0, values)


@functools.lru_cache(maxsize=64)
def matern_curve(nu: float) -> RadialCurve:
    """That correlation at κ = 1, for many distances."""
    radii = np.exp(np.arange(-28, 5, 0.05))
    return RadialCurve(radii, matern_correlation(radii, 1, nu), 1)


def matern_log_power(eigenvalues: Floats, kappa: float, nu: float, d: int) -> Floats:
    """The log of (2π)^d times the spectrum of that correlation, at λ = ‖k‖²."""
    at_zero = math.lgamma(nu + d / 2) - math.lgamma(nu) + d / 2 * math.log(4 * math.pi / kappa**2)
    return np.asarray(at_zero - (nu + d / 2) * np.log1p(eigenvalues / kappa**2))
