"""CHOLMOD, through the optional package scikit-sparse."""

import os
import threading
from typing import Any

import numpy as np
from scipy import sparse

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.linalg.factor import SINGULAR, Sparse, Triangle

# CHOLMOD asks OpenMP for four threads whatever the machine, which slows mesh-sized factors.
# Only this variable overrides it, and OpenMP reads it once, on loading.
_limit_was_set = "OMP_THREAD_LIMIT" in os.environ
os.environ.setdefault("OMP_THREAD_LIMIT", "1")
try:
    from sksparse import cholmod
finally:
    if not _limit_was_set:
        del os.environ["OMP_THREAD_LIMIT"]

_SUPERNODAL_FROM = 100_000
"""Entries of the matrix; for fewer, dense blocks do not pay."""


class CholmodAnalysis:
    """The ordering and the symbolic factor of one sparsity pattern."""

    def __init__(self, matrix: Sparse, *, reused: bool) -> None:
        large = matrix.nnz >= _SUPERNODAL_FROM / (3 if reused else 1)
        self._symbolic = cholmod.analyze(
            sparse.csc_matrix(matrix),
            mode="supernodal" if large else "simplicial",
            ordering_method="best" if reused else "amd",  # nested dissection is slow to find
        )
        self._lock = threading.Lock()

    def __call__(self, matrix: Sparse) -> "CholmodFactor":
        with self._lock:
            factor = self._symbolic.copy()
        try:
            factor.cholesky_inplace(sparse.csc_matrix(matrix))
        except cholmod.CholmodNotPositiveDefiniteError:
            raise CofieldError(SINGULAR) from None
        return CholmodFactor(factor)


class CholmodFactor:
    """Cholesky factor of a real symmetric positive definite matrix."""

    def __init__(self, factor: Any) -> None:
        self._factor = factor
        # CHOLMOD keeps scratch space in the factor, so solves must take turns.
        self._lock = threading.Lock()

    @property
    def log_determinant(self) -> float:
        if not ((pivots := self._factor.D()) > 0).all():
            raise CofieldError(SINGULAR)
        return float(np.log(pivots).sum())

    @property
    def nbytes(self) -> int:
        lower = self.triangle().lower  # scikit-sparse tells the size in no other way
        return int(12 * lower.nnz + 48 * lower.shape[0])

    def solve(self, rhs: Floats) -> Floats:
        with self._lock:
            return np.asarray(self._factor(rhs))

    def triangle(self) -> Triangle:
        # LD() converts the factor that it is called on, and this one may be shared.
        with self._lock:
            copy = self._factor.copy()
        return Triangle(copy.P().astype(np.intp), copy.LD())
