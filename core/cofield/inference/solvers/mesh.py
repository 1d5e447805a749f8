"""The covariance of the observations through a sparse precision Q on the mesh.

With A from nodes to observations and D the nuggets' variances, everything follows from a factor
of the posterior precision Q + Aᵀ D⁻¹ A.
"""

import functools

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices, first_true
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import Field, precision
from cofield.inference.solvers.base import Solver, Surrogate, layouts
from cofield.lazy import cached_property
from cofield.linalg import BlockPattern, Sparse
from cofield.models import Model

_LEAST_NUGGET = 1e-5
"""Relative to the variable's spread."""
_MOST_FACTOR_BYTES = 3 * 2**30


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
        """Takes the blocks of Σ, flattened, to (A Σ Aᵀ)[first, second], for pairs in one cell."""
        block = pattern.find(self.nodes[first, :, None], self.nodes[second, None, :])
        at = (block.T * self._p + self.field[first]) * self._p + self.field[second]
        weights = self.weights[first, :, None] * self.weights[second, None, :]
        starts = np.arange(len(first) + 1) * self.nodes.shape[1] ** 2
        shape = len(first), len(pattern) * self._p**2
        return sparse.csr_array((weights.ravel(), at.T.ravel(), starts), shape)

    def variances(self, pattern: BlockPattern) -> Sparse:
        """`entries` for the diagonal. Its transpose takes w to the blocks of Aᵀ diag(w) A."""
        everything = np.arange(len(self.field))
        return self.entries(pattern, everything, everything)


def _observed(
    study: Study, pattern: BlockPattern
) -> list[tuple[list[slice], ObservationMatrix, Sparse]]:
    found, groups, data = [], layouts(study), study.data
    check_memory(study, pattern, len(groups))
    for spans in groups:
        projection = ObservationMatrix(study.projector[spans[0]], data.field[spans[0]], data.p)
        found.append((spans, projection, projection.variances(pattern)))
    return found


def check_memory(study: Study, pattern: BlockPattern, factors: int) -> None:
    """Raise if this many sparse factors would need too much memory."""
    if 2 * factors * pattern.nbytes > _MOST_FACTOR_BYTES:
        raise CofieldError(
            f"{factors} replicates need too much memory on a mesh of {len(study.mesh):,} nodes: "
            "use fewer nodes or replicates, or the dense method."
        )


def check_nuggets(study: Study, nuggets: Floats) -> None:
    """Raise if a nugget is so small that the posterior precision would be ill-conditioned."""
    if (i := first_true(nuggets <= _LEAST_NUGGET * study.spread)) is not None:
        raise CofieldError(
            f"On the mesh, the nugget of {study.data.variables[i]!r} must exceed "
            f"{_LEAST_NUGGET * study.spread[i]:.2g}, not {nuggets[i]:g}."
        )


class MeshSolver(Solver):
    """Applies K⁻¹ by the Woodbury identity, with a sparse factor of the posterior precision."""

    complete = True

    def __init__(self, study: Study, model: Model, nuggets: Floats) -> None:
        super().__init__(study, model, nuggets)
        check_nuggets(study, nuggets)
        self._prior = prior = precision(model, study.mesh)
        self._weights = nuggets[study.data.field] ** -2.0
        self._groups = study.memo(
            "observed", prior.pattern, lambda: _observed(study, prior.pattern)
        )
        self._factors = [
            prior.pattern.factorise(prior.blocks.ravel() + self._weights[spans[0]] @ variances)
            for spans, _, variances in self._groups
        ]
        self._group_at = {s.start: n for n, (spans, _, _) in enumerate(self._groups) for s in spans}

    @property
    def log_determinant(self) -> float:
        gained = [factor.log_determinant - self._prior.log_determinant for factor in self._factors]
        return float(sum(gained[n] for n in self._group_at.values()) - np.log(self._weights).sum())

    def solve(self, columns: Floats) -> Floats:
        solved = np.empty(columns.shape)
        for spans, projection, _ in self._groups:
            for span in spans:
                left = columns[span] - projection.matrix @ self._posterior_mean(span, columns[span])
                solved[span] = (left.T * self._weights[span]).T
        return solved

    def inverse(self, first: Indices, second: Indices) -> Floats:
        shared = np.empty(len(first))
        for start, n in self._group_at.items():
            projection = self._groups[n][1]
            own = (first >= start) & (first < start + len(projection.field))
            pairs = first[own] - start, second[own] - start
            selector = projection.entries(self._prior.pattern, *pairs)
            shared[own] = selector @ self._covariances[n].ravel()
        return np.asarray(
            self._weights[first] * ((first == second) - self._weights[second] * shared)
        )

    def surrogate(self, residuals: Floats) -> Surrogate:
        """The expected log density of the nodes and the data (Fisher's identity)."""
        pattern, field, p = self._prior.pattern, self.study.data.field, self.model.p
        products, errors = np.zeros((len(pattern), p, p)), np.empty(len(residuals))
        for (spans, projection, variances), blocks in zip(
            self._groups, self._covariances, strict=True
        ):
            products += len(spans) * blocks
            for span in spans:
                mean = self._posterior_mean(span, residuals[span])
                errors[span] = (residuals[span] - projection.matrix @ mean) ** 2
                errors[span] += variances @ blocks.ravel()
                nodes = mean.reshape(-1, p)
                products += nodes[pattern.rows, :, None] * nodes[pattern.columns, None, :]
        counts, squares = np.bincount(field, minlength=p), np.bincount(field, errors, p)

        @functools.cache
        def on_model(model: Model) -> float:
            other = precision(model, self.study.mesh)
            gain = len(self._group_at) * (other.log_determinant - self._prior.log_determinant)
            return float(gain - np.vdot(other.blocks - self._prior.blocks, products)) / 2

        return lambda model, tau: (
            on_model(model) - float(counts @ np.log(tau) + squares @ tau**-2 / 2)
        )

    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        span, pattern = self.study.data.spans[replicate], self._prior.pattern
        targets = ObservationMatrix.of_all_fields(self.study, points)
        if span.stop > span.start:
            values = targets.matrix @ self._posterior_mean(span, columns)
            blocks = self._covariances[self._group_at[span.start]]
        else:
            values = np.zeros((len(targets.field), columns.shape[1]))
            blocks = pattern.inverse(pattern.factorise(self._prior.blocks))
        shape = self.model.p, len(points)
        variances = targets.variances(pattern) @ blocks.ravel()
        return values.reshape(*shape, -1), variances.reshape(shape).clip(0)

    def draw(self, points: Floats, seed: int) -> Floats:
        mesh, placed = self.study.mesh, self.study.coordinates.on_mesh(points)
        return np.asarray((mesh.projector(placed) @ Field(self.model, mesh).sample(seed).T).T)

    def _posterior_mean(self, span: slice, columns: Floats) -> Floats:
        """The posterior mean at the nodes, given these values in one replicate."""
        n = self._group_at[span.start]
        weighted = (columns.T * self._weights[span]).T
        return self._factors[n].solve(self._groups[n][1].matrix.T @ weighted)

    @cached_property
    def _covariances(self) -> list[Floats]:
        return [self._prior.pattern.inverse(factor) for factor in self._factors]
