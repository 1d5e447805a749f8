"""Given the variances v, the fields are Gaussian, with precision Kᵀ diag(v)⁻¹ K."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.fields import NoiseOperator, noise_operator
from cofield.inference.solvers.measurement import ErrorPrecision, SamplePairs
from cofield.inference.solvers.mesh import ObservationMatrix, check_memory, checked_errors
from cofield.inference.type_g.variances import ratios
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.models import Model, Nugget


@dataclass(frozen=True, eq=False)
class Observed:
    """One replicate's observations, and the matrices that relate them to the mesh."""

    span: slice
    projection: ObservationMatrix
    transposed: Sparse
    entries: Sparse
    """Takes the blocks of a covariance to that of each pair of observations in a sample."""
    entries_transposed: Sparse


class HierarchicalModel:
    """A model, its nuggets and the data: all that stays the same from sweep to sweep."""

    def __init__(self, study: Study, model: Model, nugget: Nugget) -> None:
        self.study, self.model, self.errors = study, model, checked_errors(study, nugget)
        self.nugget = nugget
        self.noise, self.mass = model.driving_noise, study.mesh.mass
        self.fields = tuple(range(model.p))
        self.operator = operator = noise_operator(model, study.mesh)
        self.starts, self.pairs, self.observed = study.memo(
            "type G", operator.squared, lambda: _layout(study, operator)
        )
        self.matrix: Sparse = operator.pattern.matrix(operator.blocks)
        self.transposed: Sparse = self.matrix.T
        self.weights = [self.errors.precision_with_root(span) for span in study.data.spans]

    @cached_property
    def within_cells(self) -> Indices:
        """The blocks of a covariance that interpolation needs, on and above the diagonal."""
        cells, pattern = self.study.mesh.cells, self.operator.squared

        def build() -> Indices:
            blocks = np.unique(pattern.find(cells[:, :, None], cells[:, None, :]))
            return blocks[pattern.rows[blocks] <= pattern.columns[blocks]]

        return self.study.memo("blocks within cells", pattern, build)

    def first_states(self) -> list[Floats]:
        """Return the states with v = h, one for each replicate."""
        return [np.zeros((len(self.mass), self.model.p)) for _ in self.observed]


class ConditionalPosterior:
    """The Gaussian posterior of one replicate's fields, given a state of the variances.

    Values at the nodes are flat vectors, ordered node by node. `weights` is the errors'
    precision, with 0 for one that is left out.
    """

    def __init__(
        self,
        hierarchy: HierarchicalModel,
        replicate: int,
        state: Floats,
        weights: ErrorPrecision | None = None,
    ) -> None:
        from cofield.inference.type_g.kernels import add_weighted_square

        self.hierarchy, self.replicate, self.state = hierarchy, replicate, state
        self.observed = observed = hierarchy.observed[replicate]
        self.weights = hierarchy.weights[replicate] if weights is None else weights
        operator, mass, p = hierarchy.operator, hierarchy.mass[:, None], hierarchy.model.p
        self.v = mass * ratios(state)
        self.drift = (self.v - mass) * hierarchy.noise.mu
        blocks = (observed.entries_transposed @ self.weights.matrix.data).reshape(-1, p, p)
        add_weighted_square(
            hierarchy.starts, hierarchy.pairs, operator.blocks, 1 / self.v, hierarchy.fields, blocks
        )
        self.factor = operator.squared.factorise(blocks)

    def smooth(self, columns: Floats) -> Floats:
        """The part of the mean that is linear in the data."""
        return self.factor.solve(self.from_data(columns))

    def mean(self, residuals: Floats) -> Floats:
        """Return the posterior mean at the nodes."""
        return self.factor.solve(self.shift(residuals))

    def draw(self, residuals: Floats, random: np.random.Generator) -> Floats:
        """Draw the fields, as the posterior mean for randomly perturbed data and noise."""
        return self.factor.solve(self.shift(residuals) + self.perturbation(random))

    def from_data(self, columns: Floats) -> Floats:
        """Return Aᵀ D⁻¹ `columns`, for the observation matrix A and the errors' covariance D."""
        return np.asarray(self.observed.transposed @ (self.weights.matrix @ columns))

    def shift(self, residuals: Floats) -> Floats:
        """Return the posterior precision times the posterior mean."""
        from_noise = self.hierarchy.transposed @ (self.drift / self.v).ravel()
        return np.asarray(from_noise + self.from_data(residuals))

    def perturbation(self, random: np.random.Generator) -> Floats:
        """Draw a centred Gaussian vector whose covariance is the posterior precision."""
        noise = random.standard_normal(self.v.shape) / np.sqrt(self.v)
        errors = self.weights.root @ random.standard_normal(self.weights.root.shape[1])
        return np.asarray(
            self.hierarchy.transposed @ noise.ravel() + self.observed.transposed @ errors
        )

    def noise_of(self, nodes: Floats) -> Floats:
        """Return the driving noise K x of the fields x at the nodes."""
        return np.asarray((self.hierarchy.matrix @ nodes).reshape(self.v.shape))

    def log_density(self, residuals: Floats) -> float:
        """Return log p(data given v), without the terms that depend on the nuggets alone."""
        mean = self.mean(residuals)
        errors = residuals - self.observed.projection.matrix @ mean
        misfit = errors @ (self.weights.matrix @ errors)
        misfit += ((self.noise_of(mean) - self.drift) ** 2 / self.v + np.log(self.v)).sum()
        return float(
            self.hierarchy.operator.log_determinant - (self.factor.log_determinant + misfit) / 2
        )

    @cached_property
    def covariance(self) -> Floats:
        """The posterior covariance, on the sparsity pattern of the precision."""
        return self.hierarchy.operator.squared.inverse(self.factor)


def _layout(study: Study, operator: NoiseOperator) -> tuple[Indices, Indices, list[Observed]]:
    pattern, data = operator.pattern, study.data
    check_memory(study, operator.squared, len(data.spans))
    starts = np.searchsorted(pattern.rows, np.arange(pattern.nodes + 1))
    in_row = sparse.csr_array((np.ones(len(pattern)), np.arange(len(pattern)), starts))
    together = (in_row.T @ in_row).tocsr().sorted_indices().tocoo()
    pairs = operator.squared.find(pattern.columns[together.row], pattern.columns[together.col])
    observed = []
    for span in data.spans:
        projection = ObservationMatrix(study.projector[span], data.field[span], data.p)
        entries = projection.entries(operator.squared, *SamplePairs.of(study).within(span))
        observed.append(Observed(span, projection, projection.matrix.T, entries, entries.T))
    return starts, pairs.astype(np.uint32), observed
