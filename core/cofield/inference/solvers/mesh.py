"""The covariance of the observations through a sparse precision Q on the mesh.

With A from nodes to observations and D the errors' covariance, everything follows from a factor
of the posterior precision Q + Aᵀ D⁻¹ A.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices, first_true
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import Field, precision
from cofield.inference.progress import Report
from cofield.inference.solvers.base import Solver, Surrogate, layouts
from cofield.inference.solvers.joint import JointErrors, MeshErrors
from cofield.inference.solvers.measurement import MeasurementErrors, SamplePairs
from cofield.interrupts import checkpoint
from cofield.lazy import cached_property
from cofield.linalg import BlockPattern, Sparse
from cofield.models import Model, Nugget

if TYPE_CHECKING:
    from cofield.linalg.cholesky import Cholesky

_LEAST_NUGGET = 1e-5
"""Relative to the variable's spread."""
_MOST_FACTOR_BYTES = 3 * 2**30
_POINTS_AT_ONCE = 100_000


class ObservationMatrix:
    """The sparse matrix A, each of whose rows interpolates one field from the mesh to a site."""

    def __init__(self, projector: Sparse, field: Indices, p: int) -> None:
        self.field, self._p, corners = field, p, projector.nnz // max(1, len(field))
        self.nodes: Indices = projector.indices.reshape(len(field), corners).astype(np.intp)
        self.weights: Floats = projector.data.reshape(len(field), corners)
        columns = (self.nodes * p + field[:, None]).ravel()
        self.matrix: Sparse = sparse.csr_array(
            (projector.data, columns, projector.indptr), (len(field), p * projector.shape[1])
        )

    @classmethod
    def of_all_fields(cls, study: Study, points: Floats) -> "ObservationMatrix":
        """Return the matrix for every field at each of `points`, field by field."""
        projector, p = study.mesh.projector(study.coordinates.on_mesh(points)), study.data.p
        everywhere = np.tile(np.arange(len(points)), p)
        return cls(projector[everywhere], np.repeat(np.arange(p), len(points)), p)

    def entries(self, pattern: BlockPattern, first: Indices, second: Indices) -> Sparse:
        """Takes the blocks of Σ, flattened, to (A Σ Aᵀ)[first, second], for pairs in one cell.

        Its transpose takes the entries of W at those pairs to the blocks of Aᵀ W A.
        """
        block = pattern.find(self.nodes[first, :, None], self.nodes[second, None, :])
        at = (block.T * self._p + self.field[first]) * self._p + self.field[second]
        weights = self.weights[first, :, None] * self.weights[second, None, :]
        starts = np.arange(len(first) + 1) * self.nodes.shape[1] ** 2
        shape = len(first), len(pattern) * self._p**2
        return sparse.csr_array((weights.ravel(), at.T.ravel(), starts), shape)

    def at_points(self, pattern: BlockPattern) -> Sparse:
        """For `of_all_fields`: takes the blocks of Σ, as rows, to the covariance at each point."""
        count = len(self.field) // self._p
        nodes, weights = self.nodes[:count], self.weights[:count]
        block = pattern.find(nodes[:, :, None], nodes[:, None, :])
        products = weights[:, :, None] * weights[:, None, :]
        starts = np.arange(count + 1) * nodes.shape[1] ** 2
        return sparse.csr_array((products.ravel(), block.ravel(), starts), (count, len(pattern)))


def _observed(
    study: Study, pattern: BlockPattern
) -> list[tuple[list[slice], ObservationMatrix, Sparse]]:
    found, groups, data = [], layouts(study), study.data
    check_memory(study, pattern, len(groups))
    for spans in groups:
        projection = ObservationMatrix(study.projector[spans[0]], data.field[spans[0]], data.p)
        pairs = SamplePairs.of(study).within(spans[0])
        found.append((spans, projection, projection.entries(pattern, *pairs)))
    return found


def check_memory(study: Study, pattern: BlockPattern, factors: int) -> None:
    """Raise if this many sparse factors would need too much memory."""
    if 2 * factors * pattern.nbytes > _MOST_FACTOR_BYTES:
        raise CofieldError(
            f"{factors} replicates need too much memory on a mesh of {len(study.mesh):,} nodes: "
            "use fewer nodes or replicates, or the dense method."
        )


def checked_errors(study: Study, nugget: Nugget) -> MeasurementErrors:
    """Return the errors, unless they would make the posterior precision ill-conditioned."""
    errors, least = MeasurementErrors(study, nugget), _LEAST_NUGGET * study.spread
    present, names = errors.pairs.present, study.data.variables
    if (
        i := first_true(np.sum(errors.variances <= least**2, axis=0, where=present) > 0)
    ) is not None:
        raise CofieldError(
            f"On the mesh, the nugget of {names[i]!r} must exceed {least[i]:.2g}, "
            f"not {nugget.sds[i]:g}."
        )
    given_others = 1 / np.einsum("kii->ki", errors.precisions)
    if (i := first_true(np.sum(given_others <= least**2, axis=0, where=present) > 0)) is not None:
        raise CofieldError(
            f"On the mesh, the error of {names[i]!r} follows too closely from the other errors: "
            "raise its nugget, or bring the nuggets' correlations nearer to 0."
        )
    return errors


class MeshSolver(Solver):
    """Applies K⁻¹ by the Woodbury identity, with a sparse factor of the posterior precision."""

    complete = True

    def __init__(self, study: Study, model: Model, nugget: Nugget) -> None:
        super().__init__(study, model, nugget)
        self._errors = errors = checked_errors(study, nugget)
        checkpoint()
        self._prior = prior = precision(model, study.mesh)
        self._weights = errors.precision(slice(0, len(study.data)))
        self._groups = study.memo(
            "observed", prior.pattern, lambda: _observed(study, prior.pattern)
        )
        self._factors: list[Cholesky] = []
        for spans, _, entries in self._groups:
            checkpoint()
            gained = self._weights.data[errors.pairs.at(spans[0])] @ entries
            self._factors.append(prior.pattern.factorise(prior.blocks.ravel() + gained))
        self._group_at = {s.start: n for n, (spans, _, _) in enumerate(self._groups) for s in spans}

    @property
    def log_determinant(self) -> float:
        gained = [factor.log_determinant - self._prior.log_determinant for factor in self._factors]
        of_errors = -2 * self._errors.log_density(np.zeros(len(self.study.data)))
        return float(sum(gained[n] for n in self._group_at.values()) + of_errors)

    def solve(self, columns: Floats) -> Floats:
        weighted, left = self._weights @ columns, np.empty(columns.shape)
        for spans, projection, _ in self._groups:
            for span in spans:
                mean = self._posterior_mean(span, weighted[span])
                left[span] = columns[span] - projection.matrix @ mean
        return np.asarray(self._weights @ left)

    def inverse(self, first: Indices, second: Indices) -> Floats:
        """K⁻¹ = D⁻¹ − D⁻¹ A Σ Aᵀ D⁻¹, with A Σ Aᵀ only for the samples of the pairs."""
        weights, shape = self._weights, self._weights.shape
        asked = sparse.csr_array((np.ones(len(first)), (first, second)), shape)
        linked = abs(weights.copy())  # abs may sort the entries in place
        rows, columns = (linked @ asked @ linked).nonzero()
        shared = np.empty(len(rows))
        for start, n in self._group_at.items():
            projection = self._groups[n][1]
            own = (rows >= start) & (rows < start + len(projection.field))
            pairs = rows[own] - start, columns[own] - start
            selector = projection.entries(self._prior.pattern, *pairs)
            shared[own] = selector @ self._covariances[n].ravel()
        explained = weights @ sparse.csr_array((shared, (rows, columns)), shape) @ weights
        return np.asarray((weights - explained).tocsr()[first, second])

    def surrogate(self, residuals: Floats) -> Surrogate:
        """The expected log density of the nodes and the data (Fisher's identity)."""
        pattern, pairs, p = self._prior.pattern, self._errors.pairs, self.model.p
        products, errors = np.zeros((len(pattern), p, p)), np.empty(len(pairs.first))
        weighted = self._weights @ residuals
        for (spans, projection, entries), blocks in zip(
            self._groups, self._covariances, strict=True
        ):
            products += len(spans) * blocks
            for span in spans:
                mean = self._posterior_mean(span, weighted[span])
                left, (first, second) = (
                    residuals[span] - projection.matrix @ mean,
                    pairs.within(span),
                )
                errors[pairs.at(span)] = left[first] * left[second] + entries @ blocks.ravel()
                nodes = mean.reshape(-1, p)
                products += nodes[pattern.rows, :, None] * nodes[pattern.columns, None, :]
        statistics = pairs.statistics(errors, slice(0, len(residuals)))

        @functools.cache
        def on_model(model: Model) -> float:
            other = precision(model, self.study.mesh)
            gain = len(self._group_at) * (other.log_determinant - self._prior.log_determinant)
            return float(gain - np.vdot(other.blocks - self._prior.blocks, products)) / 2

        @functools.cache
        def on_nugget(nugget: Nugget) -> float:
            return float(statistics @ MeasurementErrors(self.study, nugget).features)

        return lambda model, nugget: on_model(model) + on_nugget(nugget)

    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        span, pattern = self.study.data.spans[replicate], self._prior.pattern
        targets = ObservationMatrix.of_all_fields(self.study, points)
        if span.stop > span.start:
            weighted = self._errors.precision(span) @ columns
            values = targets.matrix @ self._posterior_mean(span, weighted)
            blocks = self._covariances[self._group_at[span.start]]
        else:
            values = np.zeros((len(targets.field), columns.shape[1]))
            blocks = pattern.inverse(pattern.factorise(self._prior.blocks))
        p, covariances = self.model.p, targets.at_points(pattern) @ blocks.reshape(len(pattern), -1)
        return values.reshape(p, len(points), -1), covariances.reshape(-1, p, p)

    def prior_variances(self, points: Floats) -> Floats:
        """The mesh's own, which are lower between nodes and higher at an edge."""
        pattern, targets = self._prior.pattern, ObservationMatrix.of_all_fields(self.study, points)
        blocks = pattern.inverse(pattern.factorise(self._prior.blocks))
        return np.asarray(targets.at_points(pattern) @ np.einsum("nii->ni", blocks)).T

    def joint_errors(
        self, replicate: int, field: int, points: Floats, group: Indices
    ) -> JointErrors:
        span, mesh = self.study.data.spans[replicate], self.study.mesh
        projector = mesh.projector(self.study.coordinates.on_mesh(points))
        targets = ObservationMatrix(projector, np.full(len(points), field), self.model.p)
        if span.stop > span.start:
            factor = self._factors[self._group_at[span.start]]
        else:
            factor = self._prior.pattern.factorise(self._prior.blocks)
        return MeshErrors(targets.matrix, group, factor)

    def draws(self, points: Floats, seeds: Sequence[int], progress: Report) -> Floats:
        mesh, placed = self.study.mesh, self.study.coordinates.on_mesh(points)
        field = Field(self.model, mesh)
        nodes = np.hstack([field.sample(seed).T for seed in seeds])
        parts = np.array_split(placed, len(placed) // _POINTS_AT_ONCE + 1)
        values = np.vstack([mesh.projector(part) @ nodes for part in parts])
        return values.T.reshape(len(seeds), self.model.p, -1)

    def _posterior_mean(self, span: slice, weighted: Floats) -> Floats:
        """The posterior mean at the nodes, given D⁻¹ times the values of one replicate."""
        n = self._group_at[span.start]
        return self._factors[n].solve(self._groups[n][1].matrix.T @ weighted)

    @cached_property
    def _covariances(self) -> list[Floats]:
        checkpoint()
        return [self._prior.pattern.inverse(factor) for factor in self._factors]
