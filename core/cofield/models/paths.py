"""Covariances of a conditional model, as sums over pairs of paths through its graph.

A path smooths its source by each bisquare on the way and displaces it by their shifts, so a
pair of paths from one source adds an isotropic covariance about a displaced centre.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import j0, roots_legendre

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.models.links import Link, bisquare_transform, parents_first
from cofield.models.matern import matern_log_power
from cofield.models.parameters import Vector
from cofield.models.radial import RadialGrid

_MOST_PAIRS = 5000


@dataclass(frozen=True)
class Path:
    source: int
    shift: tuple[float, ...]
    radii: tuple[float, ...] = ()
    degree_radii: tuple[float, ...] = ()


def find_paths(links: Sequence[Link], p: int, km_per_degree: Floats) -> list[dict[Path, float]]:
    """For each field, the gain of each distinct path that reaches it."""
    d = len(km_per_degree)
    gains = [defaultdict(float, {Path(i, (0.0,) * d): 1.0}) for i in range(p)]
    for child in parents_first(links, p):
        for link in (link for link in links if link.child - 1 == child):
            shift = link_shift(link, km_per_degree)
            radius = (link.r,) if link.r else ()
            for path, gain in gains[link.parent - 1].items():
                longer = Path(
                    path.source,
                    tuple(map(float, path.shift + shift)),
                    path.radii + (() if link.units else radius),
                    path.degree_radii + (radius if link.units else ()),
                )
                gains[child][longer] += gain * link.gain(d)
        counts = np.bincount([path.source for paths in gains for path in paths])
        if counts @ counts > _MOST_PAIRS:
            raise CofieldError(
                f"The links make more than {_MOST_PAIRS:,} pairs of distinct paths. "
                "Use fewer links, or make more of them pointwise."
            )
    return [dict(paths) for paths in gains]


def link_shift(link: Link, km_per_degree: Floats) -> Floats:
    """The link's shift in the model's own lengths."""
    shift = np.zeros(len(km_per_degree)) if link.shift is None else np.array(link.shift)
    return shift * km_per_degree if link.units else shift


class SmoothedMatern:
    """A Matérn correlation convolved with bisquares of integral 1, as a function of the lag."""

    def __init__(
        self, kappa: float, nu: float, radii: Vector, degree_radii: Vector, km_per_degree: Floats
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
        self._ends = grid.radii[[0, -1]]
        self._peak = float(grid.transform(spectrum, np.zeros(1))[0])
        self._curve = CubicSpline(np.log(grid.radii), grid.transform_at_radii(spectrum))
        # A circle in degrees is an ellipse in km, so those bisquares are applied by quadrature.
        self._offsets: Floats = np.zeros((1, d))
        self._weights: Floats = np.ones(1)
        if degree_radii:
            fineness = kappa * sum(degree_radii) * km_per_degree.max()
            points, self._weights = _disc_quadrature(
                degree_radii, min(48, 12 + round(2 * fineness))
            )
            self._offsets = points * km_per_degree

    def __call__(self, lags: Floats) -> Floats:
        squares = sum((a[:, None] + b) ** 2 for a, b in zip(lags.T, self._offsets.T, strict=True))
        distances = np.sqrt(squares)
        values = self._curve(np.log(distances.clip(*self._ends))) * (distances < self._ends[1])
        return np.asarray(np.where(distances == 0, self._peak, values) @ self._weights)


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
