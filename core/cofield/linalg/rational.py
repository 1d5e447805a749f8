"""Least-squares fits of f(λ) ≈ r₀ + Σ_j r_j / (λ + s_j), for given shifts s_j."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Floats


def log_spaced(low: float, high: float, per_decade: float) -> Floats:
    """Points from `low` to `high`, at least `per_decade` of them in each factor of ten."""
    return np.geomspace(low, high, max(2, math.ceil(per_decade * math.log10(high / low))))


def real_terms(terms: NDArray[Any]) -> Floats:
    """A complex shift stands for itself and its conjugate, which span two real terms."""
    return np.concatenate([terms.real, terms.imag], axis=-1) if np.iscomplexobj(terms) else terms


@dataclass(frozen=True)
class RationalFit:
    """Coefficients for several functions at once, one column each."""

    constant: Floats
    residues: Floats
    error: float
    """The largest residual, as a fraction of the envelope."""


def fit_rational(terms: Floats, values: Floats, envelope: Floats) -> RationalFit:
    """Fit the columns of `values` with those of `terms` and a constant, relative to `envelope`.

    Each row belongs to one λ; `terms` holds 1 / (λ + s_j).
    """
    scale = envelope.max()
    design = np.column_stack([np.ones(len(terms)), terms]) * (scale / envelope)[:, None]
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    targets = values / envelope[:, None]
    coefficients = np.linalg.lstsq(design / norms, targets, rcond=1e-11)[0] / norms[:, None]
    error = float(np.abs(design @ coefficients - targets).max())
    return RationalFit(scale * coefficients[0], scale * coefficients[1:], error)
