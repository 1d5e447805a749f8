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

Kind = Literal["variogram", "pseudo-variogram", "correlation"]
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
    unit : str
        The unit of `lags`, such as "m". It is empty if it is not known.
    """

    fields: tuple[int, int]
    kind: Kind
    direction: float | None
    lags: Floats
    values: Floats
    counts: Indices
    spread: Floats
    error_variances: Floats
    unit: str = ""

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
    `Variogram` gives the formulas. Large data are thinned to about three million pairs, and the
    same data always give the same pairs.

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
    reach, bins = checked_reach(study, reach), whole_number("bins", bins, 1, 1000)
    data = study.data
    first, second, lags = _pairs(study, direction, reach)
    table = residual_table(study)
    # Narrower bins at short lags, where the smoothness and the nugget show.
    edges = reach * np.linspace(0, 1, bins + 1) ** 1.4
    found = {}
    for j in range(data.p):
        for i in range(j + 1):
            kind = kind_of(table, i, j, direction)
            a, b, own = pairs_for(kind, first, second, lags)
            terms = pair_terms(kind, table[i], table[j], study.spread[[i, j]], a, b)
            binned = _binned(
                own, terms, np.r_[-edges[:0:-1], edges] if kind == "correlation" else edges
            )
            found[i, j] = Variogram(
                (i, j),
                kind,
                direction,
                *binned,
                study.spread,
                study.mean_error_variances,
                study.data.columns.length_unit,
            )
    return found


def checked_reach(study: Study, reach: float | None) -> float:
    """Return the greatest lag: `reach`, or its default for these sites."""
    if reach is not None and not reach > 0:
        raise CofieldError(f"reach must be positive, not {show(reach)}.")
    return study.scales.size / 3 if reach is None else reach


def kind_of(table: Floats, i: int, j: int, direction: float | None) -> Kind:
    """Return what can be estimated for the variables i and j of a `residual_table`."""
    if i != j and direction is not None:
        return "correlation"
    seen = np.isfinite(table[[i, j]])
    shared = seen.all(axis=0).sum() >= seen.sum(axis=1).min() / 3
    return "variogram" if shared else "pseudo-variogram"


def pairs_for(
    kind: Kind, first: Indices, second: Indices, lags: Floats
) -> tuple[Indices, Indices, Floats]:
    """Return the pairs and lags that `kind` averages over. It may take each pair both ways."""
    if kind != "variogram":
        first, second, lags = np.r_[first, second], np.r_[second, first], np.r_[lags, -lags]
    return first, second, lags if kind == "correlation" else np.abs(lags)


def pair_terms(
    kind: Kind, x: Floats, y: Floats, spreads: Floats, first: Indices, second: Indices
) -> Floats:
    """Return what each pair adds to the estimate, from two variables' residuals by visit."""
    if kind == "variogram":
        rise = x[first] - x[second]
        return np.asarray(rise * (rise if y is x else y[first] - y[second]) / 2)
    u, v = x[first] / spreads[0], y[second] / spreads[1]
    return np.asarray(u * v if kind == "correlation" else (u - v) ** 2 / 2)


def headings(first: Floats, second: Floats, lonlat: bool) -> Floats:
    """Return unit vectors from the `first` sites to the `second`; on the Earth, east and north."""
    steps = second - first
    if lonlat:
        east = (steps[:, 0] + 180) % 360 - 180
        steps[:, 0] = east * np.cos(np.radians(first[:, 1] + second[:, 1]) / 2)
    return np.asarray(steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300))


def along(
    direction: float, units: Floats, first: Indices, second: Indices, lags: Floats
) -> tuple[Indices, Indices, Floats]:
    """Keep the pairs whose headings, `units`, are near `direction`, and sign their lags."""
    cosines = units @ ([math.cos(direction), math.sin(direction)] if units.shape[1] == 2 else [1])
    near = np.abs(cosines) >= math.cos(_TOLERANCE)
    return first[near], second[near], np.copysign(lags, cosines)[near]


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
            a, b, lags = along(direction, headings(points[a], points[b], data.lonlat), a, b, lags)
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
