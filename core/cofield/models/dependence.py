"""The mixing of the noises, D(θ, ρ), of Bolin and Wallin (2020, eq. 6 and 7)."""

import math

import numpy as np

from cofield.arrays import Floats
from cofield.models.parameters import Parameter, Vector, pairs

RHO = Parameter(
    "rho", "ρ", "pair", "Correlates the noises; any real number, not a correlation", -1e6, 1e6
)
THETA = Parameter(
    "theta", "θ", "pair", "Rotates the noises, in radians; changes no Gaussian law", -1e3, 1e3
)


def mixing_matrix(p: int, rho: Vector, theta: Vector) -> Floats:
    """R = D⁻¹ = diag(1/k) L(ρ) Q(θ)ᵀ, where k gives each row unit length.

    L is unit lower triangular, and Q = G₁₂(θ₁) G₁₃(θ₂) G₂₃(θ₃) G₁₄(θ₄) … is a product of
    plane rotations, with −sin at (i, j) of G_ij.
    """
    lower, rotation = np.eye(p), np.eye(p)
    for (j, i), entry, angle in zip(pairs(p), rho, theta, strict=True):
        lower[j, i] = entry
        cos, sin = math.cos(angle), math.sin(angle)
        rotation[:, [i, j]] = rotation[:, [i, j]] @ [[cos, -sin], [sin, cos]]
    return np.asarray(lower / np.linalg.norm(lower, axis=1, keepdims=True) @ rotation.T)
