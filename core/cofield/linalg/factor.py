"""What the rest of cofield may ask of a factorisation."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from cofield.arrays import Array, Floats, Indices

Sparse: TypeAlias = Any
"""A SciPy sparse array; SciPy ships no types."""

SINGULAR = "A precision matrix is numerically singular: raise κ or the nuggets, or use fewer nodes."


@dataclass(frozen=True)
class Triangle:
    """A[order][:, order] = L D Lᵀ, with D stored on the unit diagonal of L (in CSC form)."""

    order: Indices
    lower: Sparse


class Factor(Protocol):
    """An immutable factorisation of a sparse matrix A."""

    @property
    def nbytes(self) -> int: ...

    @property
    def log_determinant(self) -> float:
        """log |det A|."""

    def solve(self, rhs: Floats) -> Array:
        """A⁻¹ rhs, for a vector or the columns of a matrix."""

    def triangle(self) -> Triangle:
        """The factor itself. A must be symmetric."""
