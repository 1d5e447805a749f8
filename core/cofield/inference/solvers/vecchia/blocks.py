"""The covariance within each of many blocks, factorised on all cores."""

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cofield.arrays import Array, Floats, Indices
from cofield.errors import CofieldError
from cofield.inference.solvers.tables import CovarianceTables, Points
from cofield.inference.solvers.vecchia.neighbours import Blocks
from cofield.interrupts import checkpoint
from cofield.linalg.solvers import thread_count
from cofield.models import Model, SitePairs

_BLOCKS_PER_THREAD = 256
_ENTRIES_AT_ONCE = 5_000_000
"""For each thread, between two checkpoints."""
_MOST_LISTED = 2e8
_Result = TypeVar("_Result")


class Errors(NamedTuple):
    """The measurement errors of some points."""

    sample: Indices
    """Points with the same number have correlated errors."""
    covariance: Floats
    """Of the fields' errors within a sample, of shape (p, p)."""
    variances: Floats
    """What each point has on top of that."""


def check_listable(count: int, slots: int) -> None:
    """Raise if `count` blocks of this size have too many pairs for a `PairList`."""
    if count > (most := int(_MOST_LISTED / (slots * (slots + 1) / 2))):
        raise CofieldError(
            f"This model's covariance depends on more than distance, so it takes at most {most:,} "
            f"sites here, not {count:,}."
        )


class PairList:
    """The distinct pairs of points in some blocks, for a model that has no radial components."""

    def __init__(self, blocks: Blocks, points: Points) -> None:
        rows, columns = np.tril_indices(len(blocks.fields))
        check_listable(len(blocks), len(blocks.fields))
        members, n, p = blocks.members.clip(0).astype(np.intp), len(points), blocks.responses
        a, b = members[:, rows], members[:, columns]
        codes, index = np.unique(np.minimum(a, b) * n + np.maximum(a, b), return_inverse=True)
        self.index = index.reshape(a.shape).astype(np.int32)
        """For each block, the pair at each entry of its lower triangle."""
        first, second = np.divmod(codes, n)
        kinds, self._count = points.field[first] * p + points.field[second], len(codes)
        self._parts = []
        for kind in np.unique(kinds).tolist():
            own = np.flatnonzero(kinds == kind)
            pairs = SitePairs(points.sites[first[own]], points.sites[second[own]], matched=True)
            self._parts.append((*divmod(kind, p), pairs, own))

    def covariances(self, model: Model) -> Floats:
        """The covariance of each pair."""
        values = np.empty(self._count)
        for i, j, pairs, own in self._parts:
            checkpoint()
            values[own] = model.covariance_at(i, j, pairs)
        return values


class BlockCovariance:
    """The covariances of `model` and `errors` within each of `blocks`.

    A point that the ones before it determine, to within `floor` of its variance, is redundant.
    `listed` gives the blocks' `PairList`, should it be needed and already be at hand.
    """

    def __init__(
        self,
        blocks: Blocks,
        points: Points,
        model: Model,
        errors: Errors,
        floor: float,
        listed: Callable[[], PairList] | None = None,
    ) -> None:
        self._blocks, self._errors, self._floor = blocks, tuple(errors), floor
        self._reader: CovarianceTables | PairList
        self._source: tuple[Array, Array, Array, Array]
        if components := model.radial_components():
            self._reader = tables = CovarianceTables(components, model.p, points)
            self._source = (
                tables.positions,
                tables.coefficients,
                np.empty(0),
                np.empty((0, 0), np.int32),
            )
        else:
            self._reader = pairs = listed() if listed else PairList(blocks, points)
            self._source = (
                np.empty((0, 0, 3)),
                np.empty((0,) * 5),
                pairs.covariances(model),
                pairs.index,
            )

    def whitening_rows(self) -> tuple[Floats, int]:
        """The responses' rows of L⁻¹, of shape (blocks, responses, slots), where L Lᵀ is a block's
        covariance; and the number of redundant points."""
        from cofield.inference.solvers.vecchia import kernels  # numba is slow to import

        blocks = self._blocks
        rows = np.empty((len(blocks), blocks.responses, len(blocks.fields)))

        def whiten(at: slice) -> int:
            return kernels.whitening_rows(*self._arguments(at), rows[at])

        step = thread_count() * max(_BLOCKS_PER_THREAD, _ENTRIES_AT_ONCE // len(blocks.fields) ** 2)
        redundant = 0
        for start in range(0, len(blocks), step):
            checkpoint()
            redundant += sum(_in_threads(whiten, start, min(start + step, len(blocks))))
        return rows, redundant

    def linearised(
        self, residuals: Floats, memory: set[str]
    ) -> tuple[Callable[[Model], float], Floats]:
        """A function of the model with the log-likelihood's gradient, and the gradient in the
        errors' covariance. `memory` is as for `CovarianceTables.linearised`."""
        from cofield.inference.solvers.vecchia import kernels

        reader, p = self._reader, self._blocks.responses
        positions, tables, values, _ = self._source

        @functools.cache
        def scores(moving: bool) -> list[Floats]:
            def add(at: slice) -> tuple[Floats, Floats, Floats, Floats]:
                moved = np.zeros((len(positions), positions.shape[1] * moving, 3))
                totals = np.zeros(tables.shape), moved, np.zeros(len(values)), np.zeros((p, p))
                kernels.add_scores(*self._arguments(at), p, residuals, totals)
                return totals

            found = _in_threads(add, 0, len(self._blocks))
            return [np.sum(parts, axis=0) for parts in zip(*found, strict=True)]

        _, _, on_values, on_errors = scores("moving" in memory)
        if isinstance(reader, CovarianceTables):
            return reader.linearised(
                lambda moving: (scores(moving)[0], scores(moving)[1]), memory
            ), on_errors
        change = functools.cache(
            lambda model: float(on_values @ (reader.covariances(model) - values))
        )
        return change, on_errors

    def _arguments(self, at: slice) -> tuple[Array, Array, Any, Any, float]:
        source = (*self._source[:3], self._source[3][at])
        return self._blocks.members[at], self._blocks.fields, source, self._errors, self._floor


def _in_threads(work: Callable[[slice], _Result], start: int, stop: int) -> list[_Result]:
    """Share the blocks from `start` to `stop` among the cores."""
    count = max(1, min(thread_count(), (stop - start) // _BLOCKS_PER_THREAD))
    ends = np.linspace(start, stop, count + 1).astype(int).tolist()
    parts = [slice(*pair) for pair in itertools.pairwise(ends)]
    if count == 1:
        return [work(parts[0])]
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, parts))
