"""Compiled reading of `CovarianceTables`, and its adjoint."""

import numpy as np

from cofield.arrays import Array
from cofield.inference.solvers.tables import BITS, OCTAVES
from cofield.linalg.kernels import compiled

_FRACTION_BITS = 52 - BITS
_FIRST_CELL = ((1023 - OCTAVES) << BITS) - 1


@compiled
def locate(square: float) -> tuple[int, float]:
    """The cell of a squared distance and its place within that cell, with no logarithm."""
    bits = np.float64(square).view(np.int64)
    within = (bits & ((1 << _FRACTION_BITS) - 1)) / (1 << _FRACTION_BITS)
    return max((bits >> _FRACTION_BITS) - _FIRST_CELL, 0), within  # type: ignore[return-value]


@compiled
def add_weight(on_table: Array, square: float, weight: float) -> None:
    """Add `weight` times the derivative of the covariance in a table's coefficients."""
    cell, t = locate(square)
    at = np.uint64(cell)
    on_table[at, 0] += weight
    on_table[at, 1] += weight * t
    on_table[at, 2] += weight * t * t
    on_table[at, 3] += weight * t * t * t


@compiled
def slope(table: Array, square: float) -> float:
    """Twice the derivative of the covariance in the squared distance."""
    cell, t = locate(square)
    at = np.uint64(cell)
    rate = table[at, 1] + t * (2 * table[at, 2] + 3 * t * table[at, 3])
    widths = (1 << BITS) + ((cell - 1) & ((1 << BITS) - 1)) + t  # from 0 to `square`
    return 2 * rate * widths / (square + 1e-300)  # type: ignore[no-any-return]


@compiled
def add_matrix(
    weights: Array,
    field: Array,
    positions: Array,
    tables: Array,
    on_tables: Array,
    on_positions: Array,
) -> None:
    """Add the derivatives of ½ Σ W ∘ K, for a whole symmetric matrix W of `weights`."""
    for c in range(len(positions)):
        for a in range(len(field)):
            for b in range(a + 1):
                x = positions[c, a, 0] - positions[c, b, 0]
                y = positions[c, a, 1] - positions[c, b, 1]
                z = positions[c, a, 2] - positions[c, b, 2]
                square, weight = x * x + y * y + z * z, weights[a, b] * (0.5 if a == b else 1.0)
                add_weight(on_tables[c, field[a], field[b]], square, weight)
                if on_positions.shape[1]:
                    weight *= slope(tables[c, field[a], field[b]], square)
                    for axis, step in enumerate((x, y, z)):
                        on_positions[c, a, axis] += weight * step
                        on_positions[c, b, axis] -= weight * step
