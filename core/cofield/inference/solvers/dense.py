"""The exact covariance of the observations, and its Cholesky factor."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.progress import Report
from cofield.inference.solvers.base import Solver, Surrogate, layouts, singular_covariance
from cofield.inference.solvers.joint import DenseErrors, JointErrors
from cofield.inference.solvers.measurement import MeasurementErrors, SamplePairs
from cofield.inference.solvers.tables import CovarianceTables, Points
from cofield.inference.solvers.tiles import DenseKriging
from cofield.inference.solvers.vecchia.draws import sequential_draws
from cofield.interrupts import checkpoint
from cofield.lazy import cached_property
from cofield.models import Model, Nugget, SitePairs, Sites

_MOST_DRAWN = 3_000
"""Values drawn from the exact covariance; for more, sequential simulation is faster."""
_LEAST_IN_PANELS, _PANEL = 2_000, 256
_LEAST_TABULATED = 150
"""A smaller matrix has fewer entries than tables of the covariance would."""


class _SiteSet:
    """The distinct (variable, site) pairs of some groups of replicates.

    Their covariance is computed once. Each group takes its own rows and columns from it by
    `indices`.
    """

    def __init__(self, study: Study, groups: list[list[slice]]) -> None:
        data = study.data
        places, place_index = data.places
        codes = data.field * len(places) + place_index
        distinct = np.unique(np.concatenate([codes[group[0]] for group in groups]))
        self.groups = groups
        self.indices = [np.searchsorted(distinct, codes[group[0]]) for group in groups]
        field, place = np.divmod(distinct, len(places))
        ends = np.searchsorted(field, np.arange(data.p + 1))
        self.spans = [slice(*ends[i : i + 2]) for i in range(data.p)]
        self.size = len(distinct)
        everywhere = study.coordinates.sites(places)
        self.points, self.gradient_memory = Points(everywhere[place], field), set[str]()
        # Co-located variables share their distances.
        pairs_of = functools.cache(
            lambda a, b: SitePairs(
                everywhere[np.frombuffer(a, np.intp)], everywhere[np.frombuffer(b, np.intp)]
            )
        )
        self.pairs = {
            (i, j): pairs_of(place[a].tobytes(), place[b].tobytes())
            for j, b in enumerate(self.spans)
            for i, a in enumerate(self.spans[: j + 1])
            if a.stop > a.start and b.stop > b.start
        }

    def is_whole(self, index: Indices) -> bool:
        """Whether a group has each pair once, so that nothing need be picked out."""
        return len(index) == self.size and bool((np.diff(index) == 1).all())

    def covariance(self, model: Model) -> Floats:
        matrix = np.empty((self.size, self.size))
        for (i, j), pairs in self.pairs.items():
            checkpoint()
            block = matrix[self.spans[i], self.spans[j]] = model.covariance_at(i, j, pairs)
            if i != j:
                matrix[self.spans[j], self.spans[i]] = block.T
        return matrix

    def linearised(self, model: Model, weights: Floats) -> Callable[[Model], float]:
        """½ Σ `weights` ∘ K, as a cheap function of models near `model`, up to a constant."""
        if self.size < _LEAST_TABULATED or not (components := model.radial_components()):
            terms = [
                (i, j, pairs, weights[self.spans[i], self.spans[j]] / (1 + (i == j)))
                for (i, j), pairs in self.pairs.items()
            ]
            return functools.cache(
                lambda other: float(sum(np.vdot(w, other.covariance_at(*at)) for *at, w in terms))
            )
        from cofield.inference.solvers.table_kernels import add_matrix  # numba is slow to import

        tables = CovarianceTables(components, model.p, self.points)

        def weigh(moving: bool) -> tuple[Floats, Floats]:
            totals = tables.no_weights(moving)
            add_matrix(weights, self.points.field, tables.positions, tables.coefficients, *totals)
            return totals

        return tables.linearised(weigh, self.gradient_memory)


def _site_sets(study: Study) -> list[_SiteSet]:
    groups = layouts(study)
    whole = _SiteSet(study, groups)
    shared = whole.size**2 <= 2 * sum(len(index) ** 2 for index in whole.indices)
    return [whole] if shared else [_SiteSet(study, [group]) for group in groups]


@dataclass(eq=False)
class _Factor:
    lower: Floats
    spans: list[slice]
    """The replicates that have this covariance."""

    @cached_property
    def inverse(self) -> Floats:
        half = lapack.dpotri(self.lower, lower=1)[0]
        return np.asarray(half + np.tril(half, -1).T)


class DenseSolver(Solver):
    """Factorises the exact covariance, once for each layout of sites."""

    complete = False

    def __init__(self, study: Study, model: Model, nugget: Nugget) -> None:
        super().__init__(study, model, nugget)
        self._site_sets = study.memo("site sets", None, lambda: _site_sets(study))
        self._factors: list[list[_Factor]] = []
        errors = MeasurementErrors(study, nugget)
        for site_set in self._site_sets:
            covariance = site_set.covariance(model)
            self._factors.append([])
            for index, spans in zip(site_set.indices, site_set.groups, strict=True):
                checkpoint()
                own = covariance.copy() if site_set.is_whole(index) else covariance[index][:, index]
                own[errors.pairs.within(spans[0])] += errors.covariances(spans[0])
                self._factors[-1].append(_Factor(_cholesky(own), spans))
        self._by_start = {s.start: f for fs in self._factors for f in fs for s in f.spans}

    @property
    def log_determinant(self) -> float:
        return float(sum(2 * np.log(np.diag(f.lower)).sum() for f in self._by_start.values()))

    def solve(self, columns: Floats) -> Floats:
        solved = np.empty(columns.shape)
        for start, factor in self._by_start.items():
            span = slice(start, start + len(factor.lower))
            solved[span] = cho_solve((factor.lower, True), columns[span], check_finite=False)
        return solved

    def weighted_draws(self, count: int, random: np.random.Generator) -> Floats:
        """Draw `count` columns K⁻¹y, for observations y with mean 0. Their covariance is K⁻¹."""
        draws = random.standard_normal((len(self.study.data), count))
        for start, factor in self._by_start.items():
            span = slice(start, start + len(factor.lower))
            draws[span] = solve_triangular(factor.lower, draws[span], trans="T", lower=True)
        return draws

    def inverse(self, first: Indices, second: Indices) -> Floats:
        entries = np.empty(len(first))
        for start, factor in self._by_start.items():
            own = (first >= start) & (first < start + len(factor.lower))
            entries[own] = factor.inverse[first[own] - start, second[own] - start]
        return entries

    def surrogate(self, residuals: Floats) -> Surrogate:
        """½ Σ W ∘ K, where W = K⁻¹ r rᵀ K⁻¹ − K⁻¹."""
        weighted, field = self.solve(residuals), self.study.data.field
        pairs, on_errors, terms = SamplePairs.of(self.study), np.zeros((self.model.p,) * 2), []
        for site_set, factors in zip(self._site_sets, self._factors, strict=True):
            total = np.zeros((site_set.size, site_set.size))
            for index, factor in zip(site_set.indices, factors, strict=True):
                columns = np.array([weighted[span] for span in factor.spans])
                weights = columns.T @ columns - len(columns) * factor.inverse
                if site_set.is_whole(index):
                    total += weights
                else:
                    np.add.at(
                        total.ravel(),
                        (index[:, None] * site_set.size + index).ravel(),
                        weights.ravel(),
                    )
                own, (first, second) = field[factor.spans[0]], pairs.within(factor.spans[0])
                np.add.at(on_errors, (own[first], own[second]), weights[first, second])
            terms.append(site_set.linearised(self.model, total))
        return lambda model, nugget: (
            sum(term(model) for term in terms) + float(np.vdot(on_errors, nugget.covariance)) / 2
        )

    def krige(self, replicate: int, points: Floats, columns: Floats) -> tuple[Floats, Floats]:
        data, model, coordinates = self.study.data, self.model, self.study.coordinates
        span = data.spans[replicate]
        targets = coordinates.sites(points)
        themselves = SitePairs(
            targets, targets, matched=True
        )  # a link in degrees varies with latitude
        covariances = np.empty((len(points), model.p, model.p))
        for i, j in itertools.combinations_with_replacement(range(model.p), 2):
            covariances[:, i, j] = covariances[:, j, i] = model.covariance_at(i, j, themselves)
        if span.stop == span.start:
            return np.zeros((model.p, len(points), columns.shape[1])), covariances
        lower = self._by_start[span.start].lower
        values, explained = DenseKriging(self.study, model, span, lower, columns)(points)
        return values, covariances - explained

    def kriged(self, replicate: int, points: Floats, columns: Floats) -> Floats:
        span = self.study.data.spans[replicate]
        if span.stop == span.start:
            return super().kriged(replicate, points, columns)
        lower = self._by_start[span.start].lower
        return DenseKriging(self.study, self.model, span, lower, columns).values(points)

    def joint_errors(
        self, replicate: int, field: int, points: Floats, group: Indices
    ) -> JointErrors:
        span = self.study.data.spans[replicate]
        lower = self._by_start[span.start].lower if span.stop > span.start else np.empty((0, 0))
        return DenseErrors(self.study, self.model, span, lower, field, points, group)

    def draws(self, points: Floats, seeds: Sequence[int], progress: Report) -> Floats:
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        sites, p = self.study.coordinates.sites(distinct), self.model.p
        if p * len(distinct) > _MOST_DRAWN:
            return sequential_draws(self.model, sites, seeds, progress)[:, :, index.ravel()]
        normals = [np.random.default_rng(seed).standard_normal(p * len(sites)) for seed in seeds]
        fields = np.array(normals) @ _root(self.model, sites).T
        return fields.reshape(len(seeds), p, -1)[:, :, index.ravel()]


def exact_draws(model: Model, sites: Sites, seed: int, count: int) -> Floats:
    """Gaussian fields with the model's covariance, of shape (count, p, sites)."""
    normals = np.random.default_rng(seed).standard_normal((count, model.p * len(sites)))
    return (normals @ _root(model, sites).T).reshape(count, model.p, -1)


def _root(model: Model, sites: Sites) -> Floats:
    """A square root of the covariance of all fields at the sites, field by field."""
    pairs, fields = SitePairs(sites, sites), range(model.p)
    covariance = np.block([[model.covariance_at(i, j, pairs) for j in fields] for i in fields])
    try:
        return _cholesky(covariance + np.diag(1e-9 * np.diag(covariance)))
    except CofieldError:  # very smooth fields
        scale = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        return np.asarray(scale[:, None] * vectors * np.sqrt(values.clip(0)))


def _cholesky(covariance: Floats) -> Floats:
    least = 1e-7 * np.sqrt(np.diag(covariance))
    if len(covariance) < _LEAST_IN_PANELS:
        return _checked_cholesky(covariance.T, least)
    # One call of LAPACK would hold the interpreter's lock for seconds, and could not be abandoned.
    lower = covariance.T
    for start in range(0, len(lower), _PANEL):
        checkpoint()
        at, below = slice(start, start + _PANEL), slice(start + _PANEL, None)
        lower[start:, at] -= lower[start:, :start] @ lower[at, :start].T
        lower[:start, at], lower[at, at] = 0, _checked_cholesky(lower[at, at], least[at])
        lower[below, at] = solve_triangular(lower[at, at], lower[below, at].T, lower=True).T
    return lower


def _checked_cholesky(matrix: Floats, least: Floats) -> Floats:
    lower, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed or not (np.diag(lower) > least).all():
        raise singular_covariance()
    return np.asarray(lower)
