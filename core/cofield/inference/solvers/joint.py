"""The joint distribution of one field's kriging errors, within each of some groups of points.

The groups are consecutive, and `group` numbers each point's from 0. Nothing is asked of the
dependence between groups, which lets each solver treat them apart where that is cheaper.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.linalg.factor import Factor
from cofield.models import Model, SitePairs

_GROUPS_AT_ONCE = 32
_ROWS_AT_ONCE = 500


class JointErrors(Protocol):
    """Gaussian errors with mean 0, one at each point."""

    def covariances(self, weights: Floats) -> Floats:
        """Return the covariance of each error with the weighted sum of those in its group."""

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Return draws, of shape (points, count)."""


class DenseErrors:
    """From the exact covariance. `lower` is the Cholesky factor of one replicate's K."""

    def __init__(
        self,
        study: Study,
        model: Model,
        span: slice,
        lower: Floats,
        field: int,
        points: Floats,
        group: Indices,
    ) -> None:
        data, targets = study.data, study.coordinates.sites(points)
        observed, fields = study.coordinates.sites(data.sites[span]), data.field[span]
        ends = np.searchsorted(group, np.arange(group[-1] + 2))
        self._groups = list(map(slice, ends[:-1], ends[1:]))
        across = np.empty((len(points), len(fields)))
        for i in np.unique(fields).tolist():
            own = np.flatnonzero(fields == i)
            across[:, own] = model.covariance_at(field, i, SitePairs(targets, observed[own]))
        gains = solve_triangular(lower, across.T, lower=True, overwrite_b=True, check_finite=False)
        self._matrices = []
        for at in self._groups:
            matrix, sites = -gains[:, at].T @ gains[:, at], targets[at]
            for rows in (slice(n, n + _ROWS_AT_ONCE) for n in range(0, len(matrix), _ROWS_AT_ONCE)):
                matrix[rows] += model.covariance_at(field, field, SitePairs(sites[rows], sites))
            self._matrices.append(matrix)

    def covariances(self, weights: Floats) -> Floats:
        pairs = zip(self._matrices, self._groups, strict=True)
        return np.concatenate([matrix @ weights[at] for matrix, at in pairs])

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        return np.vstack([r @ random.standard_normal((r.shape[1], count)) for r in self._roots])

    @cached_property
    def _roots(self) -> list[Floats]:
        """Pivoted Cholesky factors, as the matrix of a small area is singular to rounding."""
        factors = (lapack.dpstrf(matrix, lower=1) for matrix in self._matrices)
        return [np.tril(lower[:, :rank])[np.argsort(order)] for lower, order, rank, _ in factors]


@dataclass(frozen=True, eq=False)
class MeshErrors:
    """From a factor of the posterior precision at the nodes, and the points' rows of A."""

    matrix: Sparse
    group: Indices
    factor: Factor

    def covariances(self, weights: Floats) -> Floats:
        found = np.empty(len(weights))
        for first in range(0, self.group[-1] + 1, _GROUPS_AT_ONCE):
            at = slice(*np.searchsorted(self.group, [first, first + _GROUPS_AT_ONCE]))
            rows, own = self.matrix[at], self.group[at] - first
            sums = (group_sums(weights[at], own) @ rows).toarray()
            found[at] = (rows @ self.factor.solve(sums.T))[np.arange(len(own)), own]
        return found

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        noise = random.standard_normal((self._root.shape[1], count))
        return np.asarray(self.matrix @ self.factor.solve(self._root @ noise))

    @cached_property
    def _root(self) -> Sparse:
        """L D^½ for the precision Q = L D Lᵀ, so that Q⁻¹ L D^½ z has the covariance Q⁻¹."""
        triangle = self.factor.triangle()
        pivots = triangle.lower.diagonal()
        unit = sparse.csr_array(triangle.lower) + sparse.diags_array(1 - pivots)
        return (unit @ sparse.diags_array(np.sqrt(pivots)))[np.argsort(triangle.order)]


def group_sums(weights: Floats, group: Indices) -> Sparse:
    """Return the matrix that takes values at the points to each group's weighted sum."""
    return sparse.csr_array((weights, (group, np.arange(len(group)))))
