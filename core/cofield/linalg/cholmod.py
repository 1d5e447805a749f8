"""CHOLMOD, through the optional package scikit-sparse."""

import os
import threading

import numpy as np
from scipy import sparse

from cofield.arrays import Floats
from cofield.linalg.factor import Sparse, Triangle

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


class CholmodFactor:
    """Cholesky factor of a real symmetric positive definite matrix."""

    def __init__(self, matrix: Sparse) -> None:
        mode = "supernodal" if matrix.nnz >= _SUPERNODAL_FROM else "simplicial"
        self._factor = cholmod.cholesky(sparse.csc_matrix(matrix), mode=mode, ordering_method="amd")
        # CHOLMOD keeps scratch space in the factor, so solves must take turns.
        self._lock = threading.Lock()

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
