"""Inverse Fourier transforms of isotropic functions, in one and two dimensions.

∫ f(‖k‖²) exp(i k·h) dk is summed by the trapezoid rule in log k, which converges geometrically
because f is analytic. A smooth window drops the terms that oscillate too fast for the grid:
they cancel anyway.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import erfc, j0

from cofield.arrays import Complexes, Floats, read_only
from cofield.lazy import cached_property
from cofield.linalg.cache import ByteCache
from cofield.linalg.curves import RadialCurve

SHARPEST_ANGLE = 0.03
"""Singularities nearer than this to the real k axis, in radians, are not resolved."""

_STEP = 0.04
_WINDOW_CENTRE = 50.0
_RADIUS_STRIDE = 4
_BLOCK = 64
"""Distances summed at once: enough for BLAS, few enough for the processor's cache."""
_WAVES = ByteCache(max_bytes=16 * 2**20)
"""A plot asks for the same few distances at each move, and most sliders leave the grid as it is."""


@dataclass(frozen=True)
class RadialGrid:
    """Log-spaced wavenumbers and radii that resolve f, given where f is singular."""

    d: int
    finest: float
    """The shortest length scale of f."""
    coarsest: float
    """The longest one: the transform decays at least like exp(−r / coarsest)."""
    refinement: int
    depth: float
    """The least radius, as a fraction of `finest`."""

    @classmethod
    def resolving(cls, d: int, singularities: Complexes, decay: float) -> "RadialGrid":
        """The grid for functions of λ = ‖k‖² with poles or branch points at `singularities`,
        which fall at least like k^(−`decay`)."""
        k = np.sqrt(singularities)
        refinement = math.ceil(0.6 / np.abs(np.angle(k)).min())
        # The rougher a field, the more of its variance lies at tiny scales.
        depth = 10 ** -min(12, max(8 / d, 2 + 3 / (decay - d / 2)))
        return _shared_grid(d, 1 / np.abs(k).max(), 1 / np.abs(k.imag).min(), refinement, depth)

    @cached_property
    def wavenumbers(self) -> Floats:
        """Where `transform` wants the values of f."""
        return _log_grid(1e-4 / self.coarsest, 100 / (self.depth * self.finest), self._step)

    @cached_property
    def radii(self) -> Floats:
        """From deep inside a singular peak to where the transform has vanished."""
        return _log_grid(self.depth * self.finest, 50 * self.coarsest, _RADIUS_STRIDE * self._step)

    @property
    def shell_volumes(self) -> Floats:
        """Quadrature weights for integrals over space, at `radii`."""
        return self._sphere * _RADIUS_STRIDE * self._step * self.radii**self.d

    def transform(self, values: Floats, distances: Floats, at_zero: Floats | None = None) -> Floats:
        """The transform at any `distances`; the first axis of `values` runs over `wavenumbers`.

        `at_zero` is the transform at distance 0, if that is known.
        """
        terms = self._terms(values)
        result = np.zeros((*distances.shape, *values.shape[1:]))
        near = (distances > 0) & (distances < self.radii[-1])
        if len(apart := distances[near]):
            result[near] = self._sum_waves(terms, apart).reshape(-1, *values.shape[1:])
        result[distances == 0] = self.at_zero(values) if at_zero is None else at_zero
        return result

    def at_zero(self, values: Floats) -> Floats:
        """The transform at distance 0."""
        return sum_with_tail(self._terms(values)).reshape(values.shape[1:])

    def curve(self, values: Floats) -> RadialCurve:
        """The transform of one function, tabulated."""
        return RadialCurve(self.radii, self.transform_at_radii(values), float(self.at_zero(values)))

    def transform_at_radii(self, values: Floats) -> Floats:
        """The transform at `radii`. It is cheap: the products kr lie on one lattice."""
        terms, rows = self._terms(values), self._lattice_waves
        sums = [rows[at : at + _BLOCK].copy() @ terms for at in range(0, len(rows), _BLOCK)]
        return np.concatenate(sums).reshape(-1, *values.shape[1:])

    @cached_property
    def _lattice_waves(self) -> Floats:
        """The waves at each radius and wavenumber, as a view of one vector."""
        steps = np.arange(len(self.wavenumbers) + _RADIUS_STRIDE * (len(self.radii) - 1))
        waves = self._wave(self.wavenumbers[0] * self.radii[0] * np.exp(self._step * steps))
        return sliding_window_view(waves, len(self.wavenumbers))[::_RADIUS_STRIDE]

    @property
    def _step(self) -> float:
        return _STEP / self.refinement

    @property
    def _sphere(self) -> float:
        return 2.0 if self.d == 1 else 2 * math.pi

    @cached_property
    def _weights(self) -> Floats:
        weights = self._sphere * self._step * self.wavenumbers**self.d
        # f is constant below the grid, so the missing terms are a geometric series.
        weights[0] /= -math.expm1(-self.d * self._step)
        return weights

    def _terms(self, values: Floats) -> Floats:
        """A column for each function. Columns are contiguous, which makes sums along them fast."""
        return np.multiply(values.reshape(len(values), -1), self._weights[:, None], order="F")

    def _sum_waves(self, terms: Floats, distances: Floats) -> Floats:
        if len(distances) > _BLOCK:
            blocks = np.array_split(distances, math.ceil(len(distances) / _BLOCK))
            return np.concatenate([w @ terms[: w.shape[1]] for w in map(self._waves, blocks)])
        key = self.d, self.finest, self.coarsest, self.refinement, self.depth, distances.tobytes()
        waves = _WAVES.get(key, lambda: read_only(self._waves(distances)))
        return waves @ terms[: waves.shape[1]]

    def _waves(self, distances: Floats) -> Floats:
        count = np.searchsorted(self.wavenumbers, self._window_end / max(distances.min(), 1e-200))
        return self._wave(np.outer(distances, self.wavenumbers[:count]))

    def _wave(self, kr: Floats) -> Floats:
        waves = (kr < 1e-6).astype(np.float64)
        live = (kr >= 1e-6) & (kr < self._window_end)
        phase = kr[live]
        window = erfc(5 * (phase / (_WINDOW_CENTRE * self.refinement) - 1)) / 2
        waves[live] = window * (np.cos(phase) if self.d == 1 else j0(phase))
        return waves

    @property
    def _window_end(self) -> float:
        return 2.2 * _WINDOW_CENTRE * self.refinement


_shared_grid = functools.lru_cache(maxsize=128)(RadialGrid)
"""Models with the same singularities share what is cached on their grid."""


def sum_with_tail(terms: Floats) -> Floats:
    """Sum over the first axis, continuing the last terms as a geometric series.

    On a logarithmic grid that integrates a power law. It is infinite if the terms do not shrink.
    """
    last, before = terms[-1], terms[-2]
    total = terms.sum(axis=0)
    matters = np.abs(last) > 1e-12 * np.abs(terms).max(axis=0)
    if not matters.any():
        return np.asarray(total)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = last / before
        tail = np.where(ratio < 1 - 1e-7, last * ratio / (1 - ratio), np.copysign(np.inf, last))
    return np.asarray(total + np.where(matters, tail, 0))


def _log_grid(low: float, high: float, step: float) -> Floats:
    return np.asarray(low * np.exp(step * np.arange(math.ceil(math.log(high / low) / step) + 1)))
