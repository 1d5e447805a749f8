"""Many LDLᵀ factors of one sparsity pattern, solved and inverted together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofield.arrays import Array, Floats, Indices, read_only
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.sharing import giving_way
from cofield.linalg.solvers import factorise


class FactorStack:
    """`count` factors of matrices that all have the entries of `pattern`, and a diagonal.

    The values of all factors lie side by side, so one pass over the pattern serves them all
    and the innermost loop vectorises.
    """

    def __init__(self, pattern: Sparse, factors: Iterable[Factor], count: int) -> None:
        from cofield.linalg import kernels  # importing numba takes a while: only when needed

        for layer, factor in enumerate(factors):
            triangle = factor.triangle()
            lower = triangle.lower
            if layer == 0:
                # The solvers drop entries that underflow, so find the whole pattern afresh.
                self._order, self._places = triangle.order, np.argsort(triangle.order)
                ordered = sparse.csc_array(pattern[self._order][:, self._order])
                self._starts, self._rows = kernels.filled_pattern(*kernels.pattern_of(ordered))
                self._values = np.zeros((len(self._rows), count), dtype=lower.dtype)
            elif not np.array_equal(triangle.order, self._order):
                raise RuntimeError("The solver ordered one sparsity pattern in two ways.")
            kernels.scatter(
                *kernels.pattern_of(lower),
                lower.data,
                self._starts,
                self._rows,
                self._values,
                layer,
            )

    @classmethod
    def shifted(cls, matrix: Sparse, diagonal: Floats, shifts: Sequence[complex]) -> "FactorStack":
        """Factors of `matrix + shift * diag(diagonal)`, one for each shift."""
        factors = (factorise(matrix + sparse.diags_array(shift * diagonal)) for shift in shifts)
        return cls(matrix, giving_way(factors), len(shifts))

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self._order, self._starts, self._rows, self._values))

    def solve(self, rhs: Floats) -> "StackSolutions":
        """Solve with every factor, for `rhs` of shape (n, columns)."""
        from cofield.linalg import kernels

        solutions = np.repeat(rhs[self._order, :, None], self._values.shape[1], axis=2)
        kernels.solve(self._starts, self._rows, self._values, solutions)
        return StackSolutions(self._places, read_only(solutions))

    def inverse_diagonals(self) -> Array:
        """The diagonal of each inverse, of shape (n, shifts)."""
        from cofield.linalg import kernels, supernodal

        if self._values.shape[1] == 1 and np.isrealobj(self._values):
            selected = supernodal.selected_inverse(self._starts, self._rows, self._values[:, 0])[
                :, None
            ]
        else:
            selected = kernels.selected_inverse(self._starts, self._rows, self._values)
        return np.asarray(selected[self._starts[self._places]])


@dataclass(frozen=True, eq=False)
class StackSolutions:
    """Solutions left in the factors' order: it is cheaper to reorder their combinations."""

    _places: Indices
    _values: Floats

    @property
    def nbytes(self) -> int:
        return self._values.nbytes

    def combine(self, weights: Floats) -> Floats:
        """Weighted sums, of shape (m, n), for `weights` of shape (m, columns, shifts)."""
        stored = self._values.reshape(len(self._places), -1)
        return np.array([(stored @ row.ravel()).take(self._places) for row in weights])
