"""Empirical variograms of the ordinary residuals, and what a model expects of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats, Indices
from cofield.checks import show, whole_number
from cofield.data.observations import Observations
from cofield.data.study import Study, as_study
from cofield.errors import CofieldError
from cofield.models import Model, SitePairs, Vector, as_nugget

_Kind = Literal["variogram", "pseudo-variogram", "correlation"]
_MOST_PAIRS = 3_000_000
_LEAST_PAIRS = 5
_TOLERANCE = math.radians(30)


@dataclass(frozen=True, eq=False)
class Variogram:
    """The empirical variogram, or cross-dependence, of variables i and j.

    With x for the residuals and z for the residuals divided by `spread`, the kinds are:

        variogram          ½ E (x_i(s + h) − x_i(s)) (x_j(s + h) − x_j(s))
        pseudo-variogram   ½ E (z_j(s + h) − z_i(s))², if the variables share few sites
        correlation        E z_i(s) z_j(s + h), at signed lags along a direction

    Attributes
    ----------
    fields : tuple of (int, int)
        The indices i and j, from 0.
    kind : {"variogram", "pseudo-variogram", "correlation"}
        Which quantity was estimated.
    direction : float or None
        The direction in radians from the first axis, or None for all directions.
    lags : ndarray, shape (bins,)
        The mean lag in each bin, in the coordinates' unit (km for longitude and latitude).
    values : ndarray, shape (bins,)
        The estimates. A variogram has the product of the transformed variables' units, and the
        other kinds have no unit.
    counts : ndarray of int, shape (bins,)
        The number of pairs in each bin. Bins with fewer than five are left out.
    spread : ndarray, shape (p,)
        Each variable's root mean square residual.
    error_variances : ndarray, shape (p,)
        The mean variance of each variable's known errors, which `expected` adds to the nugget's.
    """

    fields: tuple[int, int]
    kind: _Kind
    direction: float | None
    lags: Floats
    values: Floats
    counts: Indices
    spread: Floats
    error_variances: Floats

    def expected(
        self,
        model: Model,
        nuggets: Vector | Floats,
        lags: ArrayLike,
        *,
        nugget_correlation: Vector | float | None = None,
    ) -> Floats:
        """Compute a model's curve for this variogram, averaged over the directions used.

        Parameters
        ----------
        model : Model
            The model of the fields.
        nuggets : sequence of float, shape (p,)
            The standard deviations of the measurement errors, in the units of the transformed
            variables.
        lags : array_like, shape (m,)
            Lags other than 0, in the unit of the attribute `lags`.
        nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
            The correlation of the errors within a sample, for the pairs of variables (2, 1),
            (3, 1), (3, 2) and so on, or one for all. The default is 0.

        Returns
        -------
        ndarray, shape (m,)
            The curve, in the unit of `values`.
        """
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
        nugget = as_nugget(nuggets, model.p, nugget_correlation)
        together = model.covariance(0.0) + nugget.covariance + np.diag(self.error_variances)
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
    """Estimate the variograms and cross-variograms of the ordinary least squares residuals.

    This is the method of moments (Matheron 1962), over pairs of sites within a replicate.
    `Variogram` gives the formulas. Large data are thinned to about three million pairs, always in
    the same way.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are studied with the defaults of `Study`.
    direction : float, optional
        Only pairs within 30° of this direction count. It is in radians from the first axis. By
        default all pairs count.
    reach : float, optional
        The greatest lag, in the coordinates' unit (km for longitude and latitude). The default is a
        third of the region's size, or of a group's if the sites lie in groups far apart.
    bins : int, default 14
        The number of bins, which are narrower at short lags.

    Returns
    -------
    dict of (int, int) to Variogram
        The variogram of each pair of variables i ≤ j, counted from 0.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> found = cofield.variograms(data)
    >>> sorted(found), found[0, 1].kind
    ([(0, 0), (0, 1), (1, 1)], 'variogram')
    """
    study = as_study(study)
    reach = study.scales.size / 3 if reach is None else reach
    bins = whole_number("bins", bins, 1, 1000)
    if not reach > 0:
        raise CofieldError(f"reach must be positive, not {show(reach)}.")
    data = study.data
    first, second, lags = _pairs(study, direction, reach)
    table = residual_table(study)
    # Narrower bins at short lags, where the smoothness and the nugget show.
    edges = reach * np.linspace(0, 1, bins + 1) ** 1.4
    found = {}
    kind: _Kind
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
            found[i, j] = Variogram(
                (i, j), kind, direction, *binned, study.spread, study.mean_error_variances
            )
    return found


def residual_table(study: Study) -> Floats:
    """Tabulate the ordinary residuals, with a column for each site in each replicate.

    A missing value is NaN, and repeated values are averaged.
    """
    data = study.data
    table = np.full((data.p, int(data.visits.max()) + 1), np.nan)
    cell = data.field * table.shape[1] + data.visits
    totals = np.bincount(cell, study.ordinary.residuals)
    table.ravel()[cell] = totals[cell] / np.bincount(cell)[cell]
    return table


def colocated_correlation(study: Study) -> Floats:
    """Return the residuals' correlation matrix, shrunk towards 0 where few sites are shared."""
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
