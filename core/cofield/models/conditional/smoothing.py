"""A Matérn correlation convolved with the bisquares of two paths, each of integral 1."""

import functools
import math
import weakref

import numpy as np
from scipy.special import j0, roots_legendre

from cofield.arrays import Floats, read_only
from cofield.globe import KM_PER_DEGREE
from cofield.lazy import cached_property
from cofield.linalg import cache
from cofield.linalg.curves import CurveFamily
from cofield.models.conditional.links import bisquare_transform
from cofield.models.conditional.paths import Path
from cofield.models.parameters import Vector
from cofield.models.theory.matern import matern_log_power
from cofield.models.theory.radial import RadialGrid
from cofield.models.theory.sites import SitePairs

_STEP = 0.25
_ANGLES = (np.arange(4) + 0.5) * math.pi / 8
_ASPECTS = (1 + np.cos((np.arange(4) + 0.5) * math.pi / 4)) * 0.4 + 0.2
"""Of a degree of longitude to one of latitude: Chebyshev points from the equator to 78°."""


class SmoothedMatern:
    """A circle in degrees is an ellipse in km, so those bisquares are applied by quadrature."""

    def __init__(
        self, kappa: float, nu: float, radii: Vector, degree_radii: Vector, km_per_degree: Vector
    ) -> None:
        d = len(km_per_degree)
        lengths = np.array([1 / kappa, *(r / 2 for r in radii)])
        # A bisquare's transform oscillates, which takes a finer grid than the Matérn's alone.
        depth = 10 ** -min(12, max(4, 3 / nu))
        grid = RadialGrid(d, lengths.min(), lengths.sum(), 2 if radii else 1, depth)
        k = grid.wavenumbers
        spectrum = np.exp(matern_log_power(k**2, kappa, nu, d)) / (2 * math.pi) ** d
        for r in radii:
            spectrum = spectrum * bisquare_transform(k * r, d)
        self.curve, self._km_per_degree = grid.curve(spectrum), np.array(km_per_degree)
        self._reach = sum(degree_radii) * KM_PER_DEGREE
        self._vanishes = 25 * lengths.sum() * (1 + nu) ** 0.5 + self._reach
        self._rules: list[tuple[Floats, Floats]] = [(np.zeros((1, d)), np.ones(1))] * 2
        if degree_radii:  # lags within reach have the Matérn's cusp under the bisquare
            rings = min(48, 12 + round(2 * kappa * self._reach))
            self._rules = [_disc_quadrature(tuple(degree_radii), n) for n in (rings, rings // 2)]

    def __call__(self, lags: Floats) -> Floats:
        return self._averaged(lags, self._km_per_degree)

    def between(self, pairs: SitePairs, a: Path, b: Path) -> Floats:
        """For path a to the first sites and b to the second. On the Earth, degrees are as long
        as they are at each site."""
        if not self._reach:
            return self._between(pairs, a, b)
        # Most parameters leave this costly matrix as it was.
        key = "smoothed Matérn", self, weakref.ref(pairs), a, b
        return cache.get(key, lambda: read_only(self._between(pairs, a, b)), fleeting=True)

    def _between(self, pairs: SitePairs, a: Path, b: Path) -> Floats:
        shifts = np.array([a.shift, b.shift])
        if not pairs.on_earth:
            moved = pairs.displaced(*shifts)
            if not self._reach:
                return self.curve(moved.distances)
            east, north = np.moveaxis(moved.lags, -1, 0)
            return self._elliptical(moved.distances, east, north, self._km_per_degree[0])
        turns = np.array([a.degree_shift, b.degree_shift])
        moved = pairs.turned(*turns).displaced(*(shifts - turns * self._km_per_degree).round(9))
        if not self._reach:
            return self.curve(moved.distances)
        assert moved.first.lonlat is not None and moved.second.lonlat is not None
        (lon_a, lat_a), (lon_b, lat_b) = (
            map(moved.spread, moved.first.lonlat.T),
            moved.second.lonlat.T,
        )
        cos_a, cos_b = (np.abs(np.cos(np.radians(lat))) for lat in (lat_a, lat_b))
        east = lon_b - lon_a
        east = (east - 360 * np.rint(east / 360)) * (cos_a + cos_b) / 2
        spread_a, spread_b = (sum(r * r for r in path.degree_radii) for path in (a, b))
        width = np.sqrt((spread_a * cos_a**2 + spread_b * cos_b**2) / (spread_a + spread_b))
        return self._elliptical(moved.distances, east, lat_b - lat_a, KM_PER_DEGREE * width)

    def _averaged(self, lags: Floats, km_per_degree: Floats) -> Floats:
        values = np.empty(len(lags))
        near = np.linalg.norm(lags, axis=1) < 1.5 * self._reach
        for which, (offsets, weights) in zip((near, ~near), self._rules, strict=True):
            parts = zip(lags[which].T, (offsets * km_per_degree).T, strict=True)
            squares = sum((a[:, None] + b) ** 2 for a, b in parts)
            values[which] = self.curve(np.sqrt(squares)) @ weights
        return values

    def _elliptical(self, distances: Floats, east: Floats, north: Floats, width: Floats) -> Floats:
        """From a table over the distance, cos 2θ and the ellipse's aspect."""
        turn = (east**2 - north**2) / (east**2 + north**2 + 1e-300)
        return self._table(
            np.arcsinh(2 * distances / self._reach) / _STEP, width / KM_PER_DEGREE, turn
        )

    @cached_property
    def _table(self) -> CurveFamily:
        steps = np.arange(0, math.asinh(2 * self._vanishes / self._reach), _STEP)
        rays = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        lags = (self._reach / 2 * np.sinh(steps)[:, None, None] * rays).reshape(-1, 2)
        values = [self._averaged(lags, KM_PER_DEGREE * np.array([a, 1])) for a in _ASPECTS]
        by_distance = np.reshape(values, (len(_ASPECTS), len(steps), len(rays))).swapaxes(0, 1)
        return CurveFamily(by_distance, _ASPECTS, np.cos(2 * _ANGLES))


smoothed_matern = functools.lru_cache(maxsize=64)(SmoothedMatern)


@functools.lru_cache(maxsize=64)
def _disc_quadrature(radii: Vector, rings: int) -> tuple[Floats, Floats]:
    """Points and weights that average against the convolution of bisquares in the plane."""
    nodes, weights = roots_legendre(rings)
    distances = sum(radii) * (nodes + 1) / 2
    if len(radii) == 1:
        kernel = (1 - (distances / radii[0]) ** 2) ** 2
    else:
        k = (np.arange(400) + 0.5) * 0.2 / max(radii)
        transform = np.prod([bisquare_transform(k * r, 2) for r in radii], axis=0)
        kernel = j0(np.outer(distances, k)) @ (transform * k)
    angles = (np.arange(2 * rings) + 0.5) * math.pi / rings
    points = distances[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    masses = np.repeat(weights * distances * kernel, len(angles))
    return points.reshape(-1, 2), masses / masses.sum()
