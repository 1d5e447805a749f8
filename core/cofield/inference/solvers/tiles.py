"""Simple cokriging from a Cholesky factor, at a few points or at a million.

With K = L Lᵀ and c(t) the covariances of a target t with the n observations, all follows from
L⁻¹ c(t), which costs n² for each target. Over a small tile of targets, though, the covariances with
distant observations are smooth. There c(t) = B u(t), where u holds Chebyshev polynomials and the
covariances with the few near observations. Then L⁻¹ B is computed once for the tile.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.linalg import solve_triangular

from cofield.arrays import Flags, Floats, Indices
from cofield.data import Study
from cofield.interrupts import checkpoint
from cofield.models import Model, SitePairs

_ENTRIES_AT_ONCE = 250_000
"""Few enough that the page can abandon a map within some tens of milliseconds."""
_MOST_IN_A_TILE = 5_000
_LEAST_TILED = 20_000
_TERMS = 12
"""Chebyshev polynomials along each axis."""
_TOLERANCE = 1e-9
"""For the coefficients of the two highest degrees, as correlations. One alone may vanish."""
_LEAST_OWN_SHARE = 1e-2
"""Interpolation needs each observation to have this share of its sd for its own, since a nearly
singular K would magnify the error."""


class _Basis(NamedTuple):
    """The covariances of a tile's points with the observations, in few terms."""

    terms: list[Floats]
    """For each field, u(t) as a row for each point."""
    far: Floats
    """The polynomials' coefficients, of shape (p, polynomials, n), and 0 where `near`."""
    near: Flags


class DenseKriging:
    """Kriges the `columns` of the observations in `span`, whose covariance has the root `lower`."""

    def __init__(
        self, study: Study, model: Model, span: slice, lower: Floats, columns: Floats
    ) -> None:
        self._model, self._lower, self._place = model, lower, study.coordinates.sites
        self._observed, self._field = self._place(study.data.sites[span]), study.data.field[span]
        self._whitened = self._whiten(columns)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the kriged columns, of shape (p, points, columns), and the covariance that the
        observations explain, of shape (points, p, p)."""
        p = self._model.p
        values = np.empty((p, len(points), self._whitened.shape[1]))
        explained = np.empty((len(points), p, p))
        for at, basis in self._parts(points):
            found = self._interpolated(basis) if basis else self._exact(points[at])
            values[:, at], explained[at] = found
        return values, explained

    def values(self, points: Floats) -> Floats:
        """Return the kriged columns alone. That costs n for each point, and not n²."""
        weights = solve_triangular(self._lower, self._whitened, trans="T", lower=True)
        values = np.empty((self._model.p, len(points), weights.shape[1]))
        for at, basis in self._parts(points):
            if basis is None:
                values[:, at] = self._covariances(points[at], np.ones(len(weights), bool)) @ weights
                continue
            for j, (terms, far) in enumerate(zip(basis.terms, basis.far, strict=True)):
                values[j, at] = terms @ np.vstack([far @ weights, weights[basis.near]])
        return values

    def _parts(self, points: Floats) -> Iterator[tuple[Indices, _Basis | None]]:
        """Yield the indices of some points at a time, with their basis if they form a tile."""
        p, n = self._model.p, len(self._field)
        tiled = len(points) >= _LEAST_TILED and n > _TERMS**2 and self._well_conditioned()
        everywhere, step = np.arange(len(points)), max(128, _ENTRIES_AT_ONCE // (n * p))
        for tile in _tiles(points, everywhere) if tiled else [everywhere]:
            if tiled and (basis := self._basis(points[tile])):
                yield tile, basis
            else:
                yield from ((tile[at : at + step], None) for at in range(0, len(tile), step))

    def _exact(self, points: Floats) -> tuple[Floats, Floats]:
        across = self._covariances(points, np.ones(len(self._field), bool))
        gains = self._whiten(across.reshape(-1, across.shape[-1]).T).T.reshape(across.shape)
        return gains @ self._whitened, np.einsum("itn,jtn->tij", gains, gains)

    def _basis(self, points: Floats) -> _Basis | None:
        """Return B and u(t) for a tile, or None if too few covariances are smooth on it."""
        d, n = points.shape[1], len(self._field)
        middle, half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
        nodes, to_coefficients, highest = _chebyshev(d)
        nodes = middle + half * nodes
        coefficients = to_coefficients @ self._covariances(nodes, np.ones(n, bool))
        sds = self._model.sd()
        errors = np.abs(coefficients[:, highest]).max(axis=1) / np.outer(sds, sds[self._field])
        near = (errors.max(axis=0) > _TOLERANCE) | self._may_peak_among(nodes)
        if 2 * near.sum() > n:
            return None
        polynomials = _polynomials((points - middle) / np.where(half > 0, half, 1))
        terms = [np.hstack([polynomials, own]) for own in self._covariances(points, near)]
        return _Basis(terms, coefficients * ~near, near)

    def _interpolated(self, basis: _Basis) -> tuple[Floats, Floats]:
        """Return what `_exact` would."""
        p, (terms, far, near) = self._model.p, basis
        units = np.zeros((len(near), near.sum()))
        units[near] = np.eye(near.sum())
        of_near = self._whiten(units)
        gains = [np.hstack([self._whiten(own.T), of_near]) for own in far]
        explained = np.empty((len(terms[0]), p, p))
        for i, j in itertools.combinations_with_replacement(range(p), 2):
            products = np.einsum("tr,tr->t", terms[i] @ (gains[i].T @ gains[j]), terms[j])
            explained[:, i, j] = explained[:, j, i] = products
        return np.array([terms[j] @ (gains[j].T @ self._whitened) for j in range(p)]), explained

    def _may_peak_among(self, nodes: Floats) -> Flags:
        """Flag the observations whose covariance could peak between the nodes, unseen by them."""
        positions = self._place(nodes).positions
        centre = positions.mean(axis=0)
        reach = 1.1 * np.linalg.norm(positions - centre, axis=1).max()
        reach += np.linalg.norm(self._model.offset)
        return np.asarray(np.linalg.norm(self._observed.positions - centre, axis=1) <= reach)

    def _covariances(self, points: Floats, chosen: Flags) -> Floats:
        """Those of each field at `points` with the chosen observations, as (p, points, chosen)."""
        checkpoint()
        model, targets, field = self._model, self._place(points), self._field[chosen]
        found, observed = np.empty((model.p, len(points), len(field))), np.flatnonzero(chosen)
        for i in np.unique(field).tolist():
            own = slice(*np.searchsorted(field, [i, i + 1]))
            pairs = SitePairs(targets, self._observed[observed[own]])
            for j in range(model.p):
                found[j, :, own] = model.covariance_at(j, i, pairs)
        return found

    def _whiten(self, columns: Floats) -> Floats:
        return np.asarray(solve_triangular(self._lower, columns, lower=True, check_finite=False))

    def _well_conditioned(self) -> bool:
        own = np.diag(self._lower) / self._model.sd()[self._field]
        return bool(own.min() > _LEAST_OWN_SHARE)


def _tiles(points: Floats, which: Indices) -> Iterator[Indices]:
    """Halve the points across their longer side, until the parts are small."""
    if len(which) <= _MOST_IN_A_TILE:
        yield which
        return
    along = points[which, np.ptp(points[which], axis=0).argmax()]
    for part in np.array_split(which[np.argpartition(along, (len(which) - 1) // 2)], 2):
        yield from _tiles(points, part)


def _polynomials(points: Floats) -> Floats:
    """The products of Chebyshev polynomials at points of [−1, 1]ᵈ, a row for each point."""
    first, *others = (chebvander(axis, _TERMS - 1) for axis in points.T)
    return (first[:, :, None] * others[0][:, None]).reshape(len(points), -1) if others else first


@functools.cache
def _chebyshev(d: int) -> tuple[Floats, Floats, Flags]:
    """The nodes, the matrix from values there to coefficients, and which are of high degree."""
    nodes = np.array(list(itertools.product(chebpts1(_TERMS), repeat=d)))
    highest = np.indices((_TERMS,) * d).reshape(d, -1).max(axis=0) >= _TERMS - 2
    return nodes, np.linalg.inv(_polynomials(nodes)), highest
