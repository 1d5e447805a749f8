"""The mixing of the noises, D(θ, ρ), of Bolin and Wallin (2020, eq. 6 and 7)."""

import math

import numpy as np

from cofield.arrays import Floats
from cofield.models.parameters import Parameter, Vector, pairs

RHO = Parameter(
    "rho",
    "ρ",
    "pair",
    "Correlates the noises; it can be any real number, so it is not itself a correlation",
    -1e6,
    1e6,
    scale=1.5,
)
THETA = Parameter(
    "theta",
    "θ",
    "pair",
    "Rotates the noises, in radians; has no effect on a Gaussian model",
    -1e3,
    1e3,
    scale=math.pi / 2,
)


def mixing_matrix(p: int, rho: Vector, theta: Vector) -> Floats:
    """R = D⁻¹ = diag(1/k) L(ρ) Q(θ)ᵀ, where k gives each row unit length.

    L is unit lower triangular, and Q = G₁₂(θ₁) G₁₃(θ₂) G₂₃(θ₃) G₁₄(θ₄) … is a product of
    plane rotations, with −sin at (i, j) of G_ij.
    """
    lower, rotation = np.eye(p), np.eye(p)
    for n, (j, i) in enumerate(pairs(p)):
        lower[j, i] = rho[n]
        cos, sin = math.cos(theta[n]), math.sin(theta[n])
        first, second = rotation[:, i], rotation[:, j]
        rotation[:, i], rotation[:, j] = cos * first + sin * second, cos * second - sin * first
    return np.asarray(lower / np.linalg.norm(lower, axis=-1, keepdims=True) @ rotation.T)


def rho_for(correlation: Floats, margin: float) -> list[float]:
    """The ρ that gives the mixed noises `correlation`, shrunk to least eigenvalue `margin`."""
    identity = np.eye(len(correlation))
    shrinkage = max(1, (1 - np.linalg.eigvalsh(correlation).min()) / (1 - margin))
    lower = np.linalg.cholesky(identity + (correlation - identity) / shrinkage)
    return [float(lower[i, j] / lower[i, i]) for i, j in pairs(len(lower))]
