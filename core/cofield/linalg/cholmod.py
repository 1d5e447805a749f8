"""CHOLMOD, through the optional package scikit-sparse."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from sksparse import cholmod

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.linalg.factor import SINGULAR, Sparse, Triangle

if not hasattr(cholmod, "analyze"):
    raise ImportError("scikit-sparse has another interface from release 0.5 on.")

_SUPERNODAL_FROM = 100_000
"""The fewest entries of a matrix for which dense blocks are faster."""


_LIBRARY = ctypes.CDLL(cholmod.__file__)


@contextmanager
def _without_openmp() -> Iterator[None]:
    """CHOLMOD asks for four threads whatever the machine. They slow mesh-sized factors, and
    hang any process that is forked once they exist."""
    if not hasattr(_LIBRARY, "omp_set_max_active_levels"):
        yield
        return
    levels = _LIBRARY.omp_get_max_active_levels()
    _LIBRARY.omp_set_max_active_levels(0)
    try:
        yield
    finally:
        _LIBRARY.omp_set_max_active_levels(levels)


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
            with _without_openmp():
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
