"""Empirical variograms of the ordinary residuals, and what a model expects of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats, Indices
from cofield.checks import show, whole_number
from cofield.data.observations import Observations
from cofield.data.study import Study, as_study
from cofield.errors import CofieldError
from cofield.models import Model, SitePairs, Vector

_MOST_PAIRS = 3_000_000
_LEAST_PAIRS = 5
_TOLERANCE = math.radians(30)


@dataclass(frozen=True, eq=False)
class Variogram:
    """Of fields i and j. With x for the residuals, and z for them over their `spread`:

    - "variogram": ½ E (x_i(s + h) − x_i(s)) (x_j(s + h) − x_j(s)).
    - "pseudo-variogram", if they share few sites: ½ E (z_j(s + h) − z_i(s))².
    - "correlation", along a direction, at signed lags: E z_i(s) z_j(s + h).
    """

    fields: tuple[int, int]
    kind: str
    direction: float | None
    lags: Floats
    values: Floats
    counts: Indices
    spread: Floats

    def expected(self, model: Model, nuggets: Vector | Floats, lags: ArrayLike) -> Floats:
        """The model's curve at `lags` other than 0, averaged over the directions that were used."""
        h, (i, j) = np.asarray(lags, np.float64), self.fields
        angles = np.zeros(1)
        if model.d == 2 and (model.elongation > 1 or not model.symmetric):
            angles = np.arange(4) * math.pi / 4
            if self.direction is not None:
                angles = self.direction + _TOLERANCE * np.array([-2, 0, 2]) / 3
        signs = (1,) if model.symmetric or self.kind == "correlation" else (1, -1)
        apart = np.mean(
            [model.covariance(s * h, a)[..., i, j] for a in angles for s in signs], axis=0
        )
        together = model.covariance(0.0) + np.diag(np.square(nuggets))
        if self.kind == "variogram":
            return np.asarray(together[i, j] - apart)
        correlation = apart / (self.spread[i] * self.spread[j])
        sills = (np.diag(together) / self.spread**2)[[i, j]].mean()
        return np.asarray(correlation if self.kind == "correlation" else sills - correlation)


def variograms(
    study: Study | Observations,
    *,
    direction: float | None = None,
    reach: float | None = None,
    bins: int = 14,
) -> dict[tuple[int, int], Variogram]:
    """For each i ≤ j, from pairs within a replicate, out to `reach` (a third of the region).

    With `direction`, in radians from the first axis, only pairs within 30° of it count. Large data
    are thinned, always in the same way.
    """
    study = as_study(study)
    reach = study.coordinates.region.size / 3 if reach is None else reach
    bins = whole_number("bins", bins, 1, 1000)
    if not reach > 0:
        raise CofieldError(f"reach must be positive, not {show(reach)}.")
    data = study.data
    first, second, lags = _pairs(study, direction, reach)
    table = residual_table(study)
    # Narrower bins at short lags, where the smoothness and the nugget show.
    edges = reach * np.linspace(0, 1, bins + 1) ** 1.4
    found = {}
    for j in range(data.p):
        for i in range(j + 1):
            x, y = table[i], table[j]
            u, v = x / study.spread[i], y / study.spread[j]
            both_ways = np.r_[lags, -lags]
            if i != j and direction is not None:
                products = np.r_[u[first] * v[second], u[second] * v[first]]
                kind = "correlation"
                binned = _binned(both_ways, products, np.r_[-edges[:0:-1], edges])
            elif np.isfinite(x * y).sum() >= min(np.isfinite(x).sum(), np.isfinite(y).sum()) / 3:
                products = (x[first] - x[second]) * (y[first] - y[second]) / 2
                kind, binned = "variogram", _binned(np.abs(lags), products, edges)
            else:
                squares = np.r_[u[first] - v[second], u[second] - v[first]] ** 2 / 2
                kind, binned = "pseudo-variogram", _binned(np.abs(both_ways), squares, edges)
            found[i, j] = Variogram((i, j), kind, direction, *binned, study.spread)
    return found


def residual_table(study: Study) -> Floats:
    """The ordinary residual of each variable at each visit: NaN if none, the mean if several."""
    data = study.data
    table = np.full((data.p, int(data.visits.max()) + 1), np.nan)
    cell = data.field * table.shape[1] + data.visits
    table.ravel()[cell] = (
        np.bincount(cell, study.ordinary.residuals)[cell] / np.bincount(cell)[cell]
    )
    return table


def colocated_correlation(study: Study) -> Floats:
    """Of the residuals, shrunk towards 0 where few sites are shared."""
    table = residual_table(study) / study.spread[:, None]
    seen, table = np.isfinite(table).astype(np.float64), np.nan_to_num(table)
    correlation = (table @ table.T / (seen @ seen.T + 1)).clip(-0.999, 0.999)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def _pairs(study: Study, direction: float | None, reach: float) -> tuple[Indices, Indices, Floats]:
    """Pairs of visits, and the distance from first to second, signed along `direction`."""
    data = study.data
    _, starts = np.unique(data.visits, return_index=True)
    counts = np.bincount(data.replicate[starts]).astype(np.float64)
    share = min(1.0, math.sqrt(2 * _MOST_PAIRS / (counts @ counts)))
    kept = np.random.default_rng(0).random(len(starts)) < share
    found = []
    for replicate in range(len(counts)):
        visits = np.flatnonzero(kept & (data.replicate[starts] == replicate))
        points = data.sites[starts[visits]]
        sites = study.coordinates.sites(points)
        distances = SitePairs(sites, sites).distances
        a, b = np.nonzero(np.triu(distances <= reach, 1))
        lags = distances[a, b]
        if direction is not None:
            steps = points[b] - points[a]
            if data.lonlat:
                east = (steps[:, 0] + 180) % 360 - 180
                steps[:, 0] = east * np.cos(np.radians(points[a, 1] + points[b, 1]) / 2)
            unit = [math.cos(direction), math.sin(direction)] if data.d == 2 else [1.0]
            cosines = steps @ unit / (np.linalg.norm(steps, axis=1) + 1e-300)
            near = np.abs(cosines) >= math.cos(_TOLERANCE)
            a, b, lags = a[near], b[near], np.copysign(lags, cosines)[near]
        found.append((visits[a], visits[b], lags))
    first, second, lags = map(np.concatenate, zip(*found, strict=True))
    return first, second, lags


def _binned(lags: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats, Indices]:
    known = np.isfinite(values)
    index = np.searchsorted(edges, lags[known])
    counts = np.bincount(index)
    enough = counts >= _LEAST_PAIRS
    centres, means = (np.bincount(index, a[known])[enough] / counts[enough] for a in (lags, values))
    return centres, means, counts[enough]
