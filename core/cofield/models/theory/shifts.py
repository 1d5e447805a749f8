"""Shifts between fields, which make a cross-covariance asymmetric."""

import numpy as np

from cofield.arrays import Complexes, Floats


def phases(omega: Floats, shift: Floats) -> Complexes | float:
    """The factor that reads a field at s + `shift`."""
    return np.exp(1j * (omega @ shift)) if shift.any() else 1.0


def longest(vectors: Floats) -> Floats:
    """The longest of the vectors along the last axis."""
    rows = vectors.reshape(-1, vectors.shape[-1])
    return np.asarray(rows[np.linalg.norm(rows, axis=1).argmax()])
