"""Pairs of sites in bins of lag, from which the data and simulated data get the same estimates."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.data.means import mean_remover
from cofield.data.study import Study
from cofield.data.variograms import (
    Kind,
    Variogram,
    along,
    checked_reach,
    headings,
    kind_of,
    pair_terms,
    pairs_for,
)
from cofield.interrupts import checkpoint
from cofield.lazy import cached_property

_MOST_VISITS = 10_000
_BINS = 20
"""They are even in the square root of the lag, so five lie in the first sixteenth of the reach."""
_STEPS = 8
"""A bin with too few pairs grows by steps, of which this many make its usual width."""
_ENOUGH_PAIRS, _FEWEST_PAIRS = 30, 5
_MOST_IN_A_BIN = 15_000
_MOST_LISTED = 500_000
_TERMS_AT_ONCE = 50_000
_CELLS, _PAIRS_IN_A_CELL = (7, 21), 40


@dataclass(frozen=True, eq=False)
class _Panel:
    """The pairs of one variogram, sorted by bin."""

    kind: Kind
    first: Indices
    second: Indices
    lags: Floats
    """The mean lag of each bin."""
    counts: Indices


class LagBins:
    """The pairs of visits, which are sites in a replicate, that estimate a study's variograms.

    Bins are narrow at short lags, and are widened until they hold 30 pairs. Large data are thinned
    at random, always in the same way: to 10,000 visits, and to 15,000 pairs in a bin.
    """

    def __init__(self, study: Study, direction: float | None, reach: float | None) -> None:
        self.study, self.direction, self.reach = study, direction, checked_reach(study, reach)
        data, random = study.data, np.random.default_rng(0)
        chosen = random.permutation(data.visits.max() + 1) < _MOST_VISITS
        self.kept: Indices = np.flatnonzero(chosen[data.visits])
        """The observations that are used."""
        _, starts, visit = np.unique(data.visits[self.kept], return_index=True, return_inverse=True)
        self._points = data.sites[self.kept[starts]]
        cell = data.field[self.kept] * len(starts) + visit
        counts = np.bincount(cell, minlength=data.p * len(starts))
        self._averager = sparse.csr_array(
            (1 / counts[cell], (cell, np.arange(len(cell)))), (len(counts), len(cell))
        )
        design = study.design.widened(study.design.narrow, self.kept)
        self._without_mean = mean_remover(design, design)
        self._observed = self._tabulated(study.ordinary.residuals[self.kept, None])
        self._table = np.where(counts.reshape(data.p, -1) > 0, self._observed[:, :, 0], np.nan)
        positions = study.coordinates.sites(self._points).positions
        pairs = _pairs_within(self.reach, positions, data.replicate[self.kept[starts]], random)
        if direction is not None:
            pairs = along(direction, self._headings(*pairs[:2]), *pairs)
        self._pairs = _thinned(*pairs, self._steps(pairs[2]) // _STEPS, random)
        self._panels = {(i, j): self._panel(i, j) for j in range(data.p) for i in range(j + 1)}

    @classmethod
    def of(
        cls, study: Study, direction: float | None = None, reach: float | None = None
    ) -> "LagBins":
        """Return the bins for these choices. The study keeps the last ones."""
        return study.memo("lag bins", (direction, reach), lambda: cls(study, direction, reach))

    @cached_property
    def variograms(self) -> dict[tuple[int, int], Variogram]:
        """The data's variogram of each pair of variables i ≤ j."""
        found, variances = self._estimates(self._observed), self.study.mean_error_variances
        return {
            key: Variogram(
                key,
                own.kind,
                self.direction,
                own.lags,
                found[key][:, 0],
                own.counts,
                self.study.spread,
                variances,
            )
            for key, own in self._panels.items()
        }

    def estimates(self, values: Floats) -> dict[tuple[int, int], Floats]:
        """Estimate the variograms, as (bins, columns), of columns of values at the `kept` rows."""
        return self._estimates(self._tabulated(values))

    @cached_property
    def maps(self) -> Floats:
        """Each variable's variogram in square cells of the lag vector, of shape (p, y, x).

        The cells run from −`reach` to `reach` both ways, and those with few pairs are NaN.
        """
        first, second, lags = self._pairs
        side = int(np.clip(np.sqrt(2 * len(lags) / _PAIRS_IN_A_CELL), *_CELLS)) | 1
        vectors = self._headings(first, second) * np.abs(lags)[:, None] / self.reach
        x, y = ((vectors.T + 1) / 2 * side).astype(np.intp).clip(0, side - 1)
        found = []
        for own in self._table:
            terms = pair_terms("variogram", own, own, self.study.spread, first, second)
            known = np.isfinite(terms)
            cell = (y * side + x)[known]
            sums = np.array([np.bincount(cell, w, side**2) for w in (terms[known], None)])
            totals, counts = sums + sums[:, ::-1]  # a pair counts at h and at −h
            found.append(np.where(counts >= _FEWEST_PAIRS, totals / counts.clip(1), np.nan))
        return np.reshape(found, (-1, side, side))

    def _steps(self, lags: Floats) -> Indices:
        count = _BINS * _STEPS
        return (count * np.sqrt(np.abs(lags) / self.reach)).astype(np.intp).clip(0, count - 1)

    def _headings(self, first: Indices, second: Indices) -> Floats:
        return headings(self._points[first], self._points[second], self.study.data.lonlat)

    def _tabulated(self, values: Floats) -> Floats:
        """Return the residuals by variable, visit and column, with repeated values averaged."""
        table = self._averager @ self._without_mean(values)
        return np.reshape(table, (self.study.data.p, len(self._points), -1))

    def _panel(self, i: int, j: int) -> _Panel:
        table, kind = self._table, kind_of(self._table, i, j, self.direction)
        first, second, lags = pairs_for(kind, *self._pairs)
        known = np.isfinite(pair_terms(kind, table[i], table[j], np.ones(2), first, second))
        first, second, lags = first[known], second[known], lags[known]
        fine = self._steps(lags)
        index = np.empty(len(lags), np.int16)
        for sign, side in ((-1, lags < 0), (1, lags >= 0)):
            index[side] = (
                sign * _joined(np.bincount(fine[side], minlength=_BINS * _STEPS))[fine[side]]
            )
        order = np.argsort(index, kind="stable")
        order = order[index[order] != 0]
        _, own, counts = np.unique(index[order], return_inverse=True, return_counts=True)
        centres = np.bincount(own, lags[order]) / counts
        return _Panel(kind, first[order], second[order], centres, counts)

    def _estimates(self, table: Floats) -> dict[tuple[int, int], Floats]:
        found: dict[tuple[int, int], Floats] = {}
        rows, step = list(table), max(1, _TERMS_AT_ONCE // table.shape[2])
        for (i, j), panel in self._panels.items():
            totals, spreads = (
                np.zeros((len(panel.counts), table.shape[2])),
                self.study.spread[[i, j]],
            )
            for n, (start, stop) in enumerate(itertools.pairwise([0, *np.cumsum(panel.counts)])):
                checkpoint()
                for at in (slice(k, min(k + step, stop)) for k in range(start, stop, step)):
                    ends = panel.first[at], panel.second[at]
                    totals[n] += pair_terms(panel.kind, rows[i], rows[j], spreads, *ends).sum(
                        axis=0
                    )
            found[i, j] = totals / panel.counts[:, None]
        return found


def _pairs_within(
    reach: float, positions: Floats, replicate: Indices, random: np.random.Generator
) -> tuple[Indices, Indices, Floats]:
    """Find the pairs within a replicate and their distances. `replicate` must be sorted.

    If there are too many to list, all the closest are found, and a random sample of the others.
    """

    def distances(pairs: Indices) -> Floats:
        return np.asarray(np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1))

    later = np.searchsorted(replicate, replicate, "right") - np.arange(len(replicate)) - 1
    radius, far = reach, np.empty((0, 2), np.intp)
    if (total := int(later.sum())) > 2 * _MOST_LISTED:
        numbers = np.sort(random.choice(total, 2 * _MOST_LISTED, replace=False, shuffle=False))
        ends = np.cumsum(later)
        first = np.searchsorted(ends, numbers, "right")
        far = np.column_stack([first, first + ends[first] - numbers])
        lags = distances(far)
        radius = min(reach, float(np.quantile(lags, _MOST_LISTED / total)))
        far = far[(lags > radius) & (lags <= reach)]
    # A further coordinate puts the replicates out of each other's reach.
    radius = min(radius, float(np.ptp(positions, axis=0).sum()) + 1)
    tree = KDTree(np.column_stack([positions, 2 * radius * replicate]))
    pairs = np.vstack([tree.query_pairs(radius, output_type="ndarray"), far])
    return pairs[:, 0], pairs[:, 1], distances(pairs)


def _thinned(
    first: Indices, second: Indices, lags: Floats, index: Indices, random: np.random.Generator
) -> tuple[Indices, Indices, Floats]:
    kept = random.random(len(lags)) * np.bincount(index)[index] < _MOST_IN_A_BIN
    return first[kept], second[kept], lags[kept]


def _joined(counts: Indices) -> Indices:
    """Give each step the number of its bin, from 1. `counts` has the pairs in each step.

    Few pairs in all make do with fewer in a bin. If they cannot fill one bin, all numbers are 0.
    """
    enough = np.clip(counts.sum() // 10, _FEWEST_PAIRS, _ENOUGH_PAIRS)
    numbers, full, start = np.empty(len(counts), np.intp), 0, 0
    for n in range(len(counts)):
        numbers[n] = full + 1
        if n + 1 - start >= _STEPS and counts[start : n + 1].sum() >= enough:
            full, start = full + 1, n + 1
    return np.minimum(numbers, full)
