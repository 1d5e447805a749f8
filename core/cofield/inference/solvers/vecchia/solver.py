"""The likelihood of Vecchia (1988), for several variables as in Fahmy and Guinness (2022).

Each sample is conditioned on its nearest earlier neighbours of each variable. That makes
K⁻¹ ≈ UᵀU for a sparse U, whose rows whiten the observations, at a cost linear in their number.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from cofield.arrays import Array, Floats, Indices
from cofield.data import Study
from cofield.inference.progress import Report
from cofield.inference.solvers.base import Solver, Surrogate, singular_covariance
from cofield.inference.solvers.joint import JointErrors
from cofield.inference.solvers.tables import Points
from cofield.inference.solvers.vecchia.blocks import BlockCovariance, Errors, PairList
from cofield.inference.solvers.vecchia.draws import sequential_draws
from cofield.inference.solvers.vecchia.kriging import SequentialErrors, local_cokriging
from cofield.inference.solvers.vecchia.neighbours import (
    Blocks,
    conditioning_blocks,
    sample_ranks,
    some_samples,
)
from cofield.lazy import cached_property
from cofield.linalg.factor import Sparse
from cofield.models import Model, Nugget

_SINGULAR = 1e-14
"""A conditional variance, as a share of the whole, that counts as none."""
_NEIGHBOURS, _FEWEST_NEIGHBOURS = {1: 30, 2: 20, 3: 15}, 10
"""Of each variable, by the number of variables."""
_LARGE = 20_000
_INFORMATIVE_BLOCKS = 4_000


class Layout:
    """What stays the same from model to model. It may hold only a random `share` of the blocks."""

    def __init__(self, study: Study, share: float = 1) -> None:
        data = study.data
        self.points = Points(study.coordinates.sites(data.sites), data.field)
        rank = sample_ranks(data.samples, data.replicate)
        kept, chances = some_samples(rank, share * len(rank) if share < 1 else np.inf)
        self.blocks, self.rank = conditioning_blocks(
            self.points, data.p, data.samples, data.replicate, _conditioning_count(study), kept
        )
        self.weights = 1 / chances
        self.gradient_memory: set[str] = set()

    @cached_property
    def pairs(self) -> PairList:
        return PairList(self.blocks, self.points)

    @cached_property
    def pattern(self) -> tuple[Array, Array]:
        """The column indices and row pointers of U. An empty slot is a zero in column 0."""
        members, p = self.blocks.members, self.blocks.responses
        columns = np.repeat(members.clip(0), p, axis=0).ravel()
        kind = np.int32 if len(columns) < 2**31 else np.int64
        return columns, np.arange(0, len(columns) + 1, members.shape[1], dtype=kind)


class VecchiaSolver(Solver):
    """K through a sparse triangular factor of its approximate inverse."""

    complete = False

    def __init__(self, study: Study, model: Model, nugget: Nugget) -> None:
        super().__init__(study, model, nugget)
        self._layout = layout = self._layout_for(study, model)
        self._errors = measurement_errors(study, nugget)
        self._covariance = BlockCovariance(
            layout.blocks, layout.points, model, self._errors, _SINGULAR, lambda: layout.pairs
        )
        self._rows, redundant = self._covariance.whitening_rows()
        if redundant:
            raise singular_covariance()
        shape = len(layout.blocks) * model.p, len(study.data)
        self._whitener: Sparse = sparse.csr_array((self._rows.ravel(), *layout.pattern), shape)

    def _layout_for(self, study: Study, model: Model) -> Layout:
        return _layout_of(study)

    @property
    def log_determinant(self) -> float:
        return float(-2 * self._layout.weights @ _log_diagonal(self._rows).sum(axis=1))

    def solve(self, columns: Floats) -> Floats:
        return np.asarray(self._whitener.T @ (self._whitener @ columns))

    def weighted_draws(self, count: int, random: np.random.Generator) -> Floats:
        """Draw `count` columns K⁻¹y, for observations y with mean 0. Their covariance is K⁻¹."""
        return np.asarray(
            self._whitener.T @ random.standard_normal((self._whitener.shape[0], count))
        )

    def log_densities(self, residuals: Floats) -> Floats:
        """Return each sample's term of the log-likelihood, less its constants."""
        whitened = np.reshape(self._whitener @ residuals, (len(self._rows), -1))
        return np.asarray((_log_diagonal(self._rows) - whitened**2 / 2).sum(axis=1))

    def inverse(self, first: Indices, second: Indices) -> Floats:
        by_column, entries = self._by_column, np.empty(len(first))
        for at in (slice(start, start + 100_000) for start in range(0, len(first), 100_000)):
            entries[at] = by_column[first[at]].multiply(by_column[second[at]]).sum(axis=1)
        return entries

    def surrogate(self, residuals: Floats) -> Surrogate:
        on_model, on_errors = self._covariance.linearised(residuals, self._layout.gradient_memory)
        return lambda model, nugget: on_model(model) + float(np.vdot(on_errors, nugget.covariance))

    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        count = _usual_count(self.study)
        return local_cokriging(
            self.study, self.model, self._errors, replicate, points, columns, count
        )

    def joint_errors(
        self, replicate: int, field: int, points: Floats, group: Indices
    ) -> JointErrors:
        count = _usual_count(self.study)
        return SequentialErrors(
            self.study, self.model, self._errors, replicate, field, points, group, count
        )

    def draws(self, points: Floats, seeds: Sequence[int], progress: Report) -> Floats:
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        sites = self.study.coordinates.sites(distinct)
        return sequential_draws(self.model, sites, seeds, progress)[:, :, index.ravel()]

    @cached_property
    def _by_column(self) -> Sparse:
        transposed = self._whitener.T.tocsr()
        transposed.sum_duplicates()
        return transposed


def _layout_of(study: Study) -> Layout:
    return study.memo("vecchia", None, lambda: Layout(study))


def _usual_count(study: Study) -> int:
    """The neighbours of each variable: as many as were asked for, or the default."""
    return study.neighbours or _NEIGHBOURS.get(study.data.p, _FEWEST_NEIGHBOURS)


def _conditioning_count(study: Study) -> int:
    """How many neighbours of each variable a sample is conditioned on."""
    # Any number gives unbiased estimating equations, and large data have precision to spare.
    fewer = study.neighbours is None and len(study.data) > _LARGE
    return round(2 / 3 * _usual_count(study)) if fewer else _usual_count(study)


def measurement_errors(study: Study, nugget: Nugget) -> Errors:
    """The observations' errors, as the compiled loops take them: in arrays that are writable."""
    return Errors(study.data.samples, nugget.covariance.copy(), study.error_variances.copy())


def information_features(study: Study, residuals: Floats) -> Callable[[Model, Nugget], Floats]:
    """A function of the model and the nuggets whose Jacobian J gives the Fisher information JᵀJ.

    With u a row of U, the information is Σ (du K duᵀ + (d log u_diagonal)²), and the squares of
    du · residuals estimate the first part (Guinness 2021). Large data are thinned, with weights.
    """
    layout = _layout_of(study)
    blocks, points, used, weights, pairs = study.memo("information", None, lambda: _thinned(layout))
    values = np.append(residuals[used], 0)[blocks.members]

    def features(model: Model, nugget: Nugget) -> Floats:
        sample, covariance, variances = measurement_errors(study, nugget)
        errors = Errors(sample[used], covariance, variances[used])
        rows, _ = BlockCovariance(blocks, points, model, errors, _SINGULAR, pairs).whitening_rows()
        whitened = np.einsum("brs,bs->br", rows, values)
        return np.ravel(weights[:, None] * np.hstack([whitened, _log_diagonal(rows)]))

    return features


def _thinned(layout: Layout) -> tuple[Blocks, Points, Indices, Floats, Callable[[], PairList]]:
    """Some blocks, with their own numbering of the points."""
    kept, chances = some_samples(layout.rank, _INFORMATIVE_BLOCKS)
    members = layout.blocks.members[kept]
    used = np.unique(members[members >= 0]).astype(np.intp)
    renumbered = np.where(members >= 0, np.searchsorted(used, members), -1).astype(np.int32)
    blocks = dataclasses.replace(layout.blocks, members=renumbered)
    points = Points(layout.points.sites[used], layout.points.field[used])
    pairs = functools.cache(lambda: PairList(blocks, points))
    return blocks, points, used, chances**-0.5, pairs


def _log_diagonal(rows: Floats) -> Floats:
    """Of U, by block and response; 0 for an empty slot."""
    diagonal = np.einsum("brr->br", rows[:, :, -rows.shape[1] :])
    return np.log(np.where(diagonal > 0, diagonal, 1))
