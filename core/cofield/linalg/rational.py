"""Least-squares fits of f(λ) ≈ r₀ + Σ_j r_j / (λ + s_j), for given shifts s_j."""

import math
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Array, Floats


def log_spaced(low: float, high: float, per_decade: float) -> Floats:
    """Points from `low` to `high`, at least `per_decade` of them in each factor of ten."""
    return np.geomspace(low, high, max(2, math.ceil(per_decade * math.log10(high / low))))


def real_terms(terms: Array) -> Floats:
    """A complex shift stands for itself and its conjugate, which span two real terms."""
    return np.concatenate([terms.real, terms.imag], axis=-1) if np.iscomplexobj(terms) else terms


class RationalFitter:
    """Weighted least squares on fixed points, decomposed once so that each fit is two products.

    `terms` holds 1 / (λ + s_j), a row for each λ.
    """

    def __init__(self, terms: Array, weights: Floats) -> None:
        self._weights = weights[:, None]
        design = np.column_stack([np.ones(len(terms)), terms]) * self._weights
        norms = np.linalg.norm(design, axis=0)
        left, singular, right = np.linalg.svd(design / norms, full_matrices=False)
        kept = singular > 1e-11 * singular[0]
        # Multiplying these two out into a pseudo-inverse would cost half the digits.
        self._basis = left[:, kept]
        self._to_coefficients = right[kept].conj().T / singular[kept] / norms[:, None]

    @property
    def nbytes(self) -> int:
        return int(self._basis.nbytes + self._to_coefficients.nbytes)

    def fit(self, values: Array) -> "RationalFit":
        """Fit all functions in `values`, whose first axis runs over λ."""
        targets = values.reshape(len(values), -1) * self._weights
        coordinates = self._basis.conj().T @ targets
        coefficients = (self._to_coefficients @ coordinates).T.reshape(*values.shape[1:], -1)
        errors = np.abs(self._basis @ coordinates - targets).max(axis=0).reshape(values.shape[1:])
        return RationalFit(coefficients[..., 0], coefficients[..., 1:], errors)


@dataclass(frozen=True, eq=False)
class RationalFit:
    constant: Floats
    residues: Floats
    """The last axis runs over the shifts."""
    errors: Floats
    """Each function's largest weighted residual."""
