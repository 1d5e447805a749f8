"""Covariances of SPDE models on a sphere, from their spherical-harmonic series."""

import math

import numpy as np
from scipy.special import erfc, legendre_p_all

from cofield.arrays import Floats
from cofield.models.spde.base import SpdeModel
from cofield.models.theory.radial import sum_with_tail

_DEGREE_LIMITS = 300, 5000


def sphere_covariance(model: SpdeModel, radius: float, distances: Floats) -> Floats:
    """Σ_l (2l + 1) / (4πR²) (F Σ Fᵀ)(l(l + 1)/R²) P_l(cos(distance / R)), of shape (…, p, p).

    The series is tapered off. What it leaves out matters only at distance 0, where it is added
    as an integral.
    """
    finest = math.sqrt(np.abs(model.equations.singularities).max())
    last = int(np.clip(40 * finest * radius, *_DEGREE_LIMITS))

    def terms(degrees: Floats, share: Floats) -> Floats:
        power = model.power(model.transfer(degrees * (degrees + 1) / radius**2))
        return power * (share * (2 * degrees + 1) / (4 * math.pi * radius**2))[:, None, None]

    def taper(degrees: Floats) -> Floats:
        return np.asarray(erfc(12 * (degrees / last - 0.65)) / 2)

    degrees = np.arange(last + 1.0)
    legendre = legendre_p_all(last, np.cos(distances / radius))[0]
    covariance = np.tensordot(legendre, terms(degrees, taper(degrees)), axes=(0, 0))
    step = 0.05
    beyond = last * np.exp(np.arange(-1.6, 16, step))
    covariance[distances == 0] += sum_with_tail(terms(beyond, step * beyond * (1 - taper(beyond))))
    return np.asarray(covariance + model.constant_covariance)
