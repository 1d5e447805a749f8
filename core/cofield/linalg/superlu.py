"""SciPy's SuperLU: always there, and the solver for complex or unsymmetric matrices."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cofield.arrays import Array, Floats
from cofield.errors import CofieldError
from cofield.linalg.factor import SINGULAR, Sparse, Triangle

# With no pivoting, U = D Lᵀ and the fill is that of a Cholesky factor.
_SYMMETRIC = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}


class SuperLUFactor:
    """LU factors of a square matrix."""

    def __init__(self, matrix: Sparse, *, symmetric: bool) -> None:
        try:
            self._lu = splu(sparse.csc_array(matrix), **(_SYMMETRIC if symmetric else {}))
        except RuntimeError:
            raise CofieldError(SINGULAR) from None
        self._definite = symmetric and not np.iscomplexobj(matrix)
        self.nbytes: int = (matrix.dtype.itemsize + 4) * self._lu.nnz

    @property
    def log_determinant(self) -> float:
        pivots = self._lu.U.diagonal()
        if self._definite and not (pivots > 0).all():
            raise CofieldError(SINGULAR)
        return float(np.log(np.abs(pivots)).sum())

    def solve(self, rhs: Floats) -> Array:
        return np.asarray(self._lu.solve(rhs))

    def solve_transposed(self, rhs: Floats) -> Array:
        return np.asarray(self._lu.solve(rhs, trans="T"))

    def triangle(self) -> Triangle:
        lower = self._lu.L.copy()
        lower.setdiag(self._lu.U.diagonal())
        return Triangle(np.argsort(self._lu.perm_c), lower)
