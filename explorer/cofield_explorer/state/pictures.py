"""Values at the nodes, as pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofield import Field, Mesh, cache
from cofield.arrays import Flags, Floats, read_only
from cofield.linalg import Sparse
from cofield_explorer.state.settings import Settings, Window

Pixels = NDArray[np.float32]

_FIELD_PIXELS = {1: 1024, 2: 192}
_UNSATURATED = 0.998


@dataclass(frozen=True, eq=False)
class Pictures:
    values: Pixels
    """Of shape (p, rows, columns), or (p, columns) on a line; NaN outside the region."""
    pinned: Pixels | None
    """The same for the pinned model, on the same draws."""
    limits: Floats
    """For each field, the ends of its colour scale."""
    edges: Floats | None
    """The mesh, if it is shown, as one path with a break after each edge."""


def pictures(field: Field, sample: Floats, settings: Settings) -> Pictures:
    mesh, pinned = field.mesh, settings.compared
    values, centre = (_sd_ratio(field), 1) if settings.sd_shown else (sample, 0)
    layers = values[None]
    if pinned:
        other = Field(pinned, mesh, route="shifts")
        layers = np.array(
            [values, _sd_ratio(other) if settings.sd_shown else other.sample(settings.seed)]
        )
    sizes = np.abs(layers[:, :, mesh.inside] - centre)
    # One spike of heavy-tailed noise should not wash out a whole map.
    rank = int(_UNSATURATED * (sizes.shape[-1] - 1))
    reach = np.partition(sizes, rank)[..., rank] if mesh.d == 2 else 1.05 * sizes.max(axis=-1)
    least = max(reach.max(), 0.05) if settings.sd_shown else 0  # ratios share one scale
    limits = centre + np.outer(reach.max(axis=0).clip(least), [-1, 1])
    if settings.limits and len(settings.limits) == len(limits) and not settings.sd_shown:
        limits = np.array(settings.limits)
    pixels = to_pixels(layers, mesh, settings.window, _FIELD_PIXELS[mesh.d])
    return Pictures(
        values=pixels[0],
        pinned=pixels[1] if pinned else None,
        limits=limits,
        edges=cache.get(("edges", mesh.key), lambda: _edges(mesh)) if settings.mesh_shown else None,
    )


def pixel_centres(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def to_pixels(values: Floats, mesh: Mesh, window: Window, count: int) -> Pixels:
    """Interpolate the last axis of `values` to `count` pixels along each side of the window."""

    def build() -> Projector:
        axes = np.meshgrid(*(pixel_centres(low, high, count) for low, high in window))
        return Projector.onto(np.column_stack([axis.ravel() for axis in axes]), mesh)

    pixels = cache.get(("pixels", mesh.key, window, count), build)(values)
    return pixels.reshape((*values.shape[:-1], *[count] * mesh.d))


@dataclass(frozen=True, eq=False)
class Projector:
    """Interpolates to points, giving NaN at those outside the region."""

    matrix: Sparse
    covered: Flags

    @classmethod
    def onto(cls, points: Floats, mesh: Mesh) -> "Projector":
        covered = mesh.covers(points)
        return cls(mesh.projector(points[covered]), covered)

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.matrix.data, self.matrix.indices, self.matrix.indptr))

    def __call__(self, values: Floats) -> Pixels:
        rows = values.reshape(-1, values.shape[-1])
        projected = np.full((len(rows), len(self.covered)), np.nan, np.float32)
        for row, target in zip(rows, projected, strict=True):
            target[self.covered] = self.matrix @ row
        return projected.reshape((*values.shape[:-1], -1))


def _sd_ratio(field: Field) -> Floats:
    """The mesh's standard deviation over that of the mesh-free, locally stationary model."""
    positions = np.linspace(-1, 1, 1 if field.model.stationary else 17)
    exact = np.array([np.diag(field.exact_covariance(0, position=t)) for t in positions])
    local = np.exp([np.interp(field.positions(), positions, np.log(v)) for v in exact.T])
    return np.asarray(np.sqrt(field.variance() / local))


def _edges(mesh: Mesh) -> Floats:
    pairs = np.stack([mesh.cells, np.roll(mesh.cells, 1, axis=1)], axis=-1).reshape(-1, 2)
    ends = mesh.coordinates[np.unique(np.sort(pairs), axis=0)]
    if mesh.radius:  # an edge across the antimeridian would be drawn the long way round
        ends = ends[np.ptp(ends[:, :, 0], axis=1) < 90]
    return read_only(np.concatenate([ends, ends[:, :1] * np.nan], axis=1).reshape(-1, mesh.d))
