"""Many LDLᵀ factors of one sparsity pattern, solved and inverted together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofield.arrays import Array, Floats, Indices, read_only
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.solvers import factorise

_LARGE_FACTOR = 400_000
"""With this many entries, to invert one layer at a time is quicker, and halves the memory."""


class FactorStack:
    """Factors of matrices that all have the entries of `pattern`: at first, only `factor`.

    The values of all factors lie side by side, so one pass over the pattern serves them all
    and the innermost loop vectorises.
    """

    def __init__(self, pattern: Sparse, factor: Factor) -> None:
        from cofield.linalg import kernels  # importing numba takes a while: only when needed

        triangle = factor.triangle()
        self._order, self._places = triangle.order, np.argsort(triangle.order)
        # The solvers drop entries that underflow, so find the whole pattern afresh.
        self._starts, self._rows = kernels.filled_pattern(
            *kernels.pattern_of(self._ordered(pattern))
        )
        self._values = self._layer(triangle.lower)

    @classmethod
    def shifted(cls, matrix: Sparse, diagonal: Floats, shifts: Sequence[complex]) -> "FactorStack":
        """Factors of `matrix + shift * diag(diagonal)`, one for each shift.

        The solver only finds the ordering. Factorising all at once is about three times as fast,
        and unlike CHOLMOD it leaves the interpreter to a server's other visitors.
        """
        from cofield.linalg import kernels

        stack = cls(matrix, factorise(matrix + sparse.diags_array(shifts[0] * diagonal)))
        if len(shifts) > 1:
            added = np.outer(diagonal[stack._order], shifts)
            lower = stack._layer(sparse.tril(stack._ordered(matrix), format="csc"))
            stack._values = lower + np.zeros_like(added[0])
            stack._values[stack._starts[:-1]] += added
            kernels.factorise(stack._starts, stack._rows, stack._values)
        return stack

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self._order, self._starts, self._rows, self._values))

    def solve(self, rhs: Floats) -> "StackSolutions":
        """Solve with every factor, for the vector `rhs`."""
        from cofield.linalg import kernels

        solutions = kernels.solve(self._starts, self._rows, self._values, rhs[self._order])
        return StackSolutions(self._places, read_only(solutions))

    def inverse_diagonals(self) -> Array:
        """The diagonal of each inverse, of shape (n, shifts)."""
        from cofield.linalg import kernels, supernodal

        pattern, values = (self._starts, self._rows), self._values
        diagonal = self._starts[self._places]
        if np.isrealobj(values) and (values.shape[1] == 1 or len(values) >= _LARGE_FACTOR):
            inverses = (supernodal.selected_inverse(*pattern, layer.copy()) for layer in values.T)
            return np.column_stack([inverse[diagonal] for inverse in inverses])
        return np.asarray(kernels.selected_inverse(*pattern, values)[diagonal])

    def _ordered(self, matrix: Sparse) -> Sparse:
        return sparse.csc_array(matrix[self._order][:, self._order])

    def _layer(self, lower: Sparse) -> Array:
        """A lower triangle, as one layer of the stack."""
        from cofield.linalg import kernels

        values = kernels.scattered(*kernels.pattern_of(lower), lower.data, self._starts, self._rows)
        return values[:, None]


@dataclass(frozen=True, eq=False)
class StackSolutions:
    """Solutions left in the factors' order: it is cheaper to reorder their combinations."""

    _places: Indices
    _values: Floats

    @property
    def nbytes(self) -> int:
        return self._values.nbytes

    def combine(self, weights: Floats) -> Floats:
        """Weighted sums, of shape (m, n), for `weights` of shape (m, shifts)."""
        return np.asarray((self._values @ weights.T).T.take(self._places, axis=1))
