"""Interpolates to pixels: from a mesh's nodes, or from a coarser grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofield import Mesh, cache
from cofield.arrays import Flags, Floats
from cofield.linalg import Sparse
from cofield_explorer.widgets.charts import Chart, pixel_centres

Pixels = NDArray[np.float32]


def to_pixels(values: Floats, mesh: Mesh, chart: Chart, count: int) -> Pixels:
    """Interpolate the last axis of `values` to `count` pixels along each side of the chart."""

    def build() -> Projector:
        covered, points = chart.pixels((count,) * mesh.d)
        points = chart.locate(points) if chart.world else points
        reached = mesh.reaches(points)  # a hard edge is meshed without its smallest islands
        covered[covered] = reached
        return Projector(mesh.projector(points[reached]), covered)

    pixels = cache.get(("pixels", mesh.key, chart, count), build)(values)
    return pixels.reshape((*values.shape[:-1], *[count] * mesh.d))


def refined(grid: Floats, side: float) -> Floats:
    """Interpolate a grid bilinearly, to about `side`² pixels. Gaps stay gaps.

    Bokeh draws each pixel as a square, and those of a coarse grid would show.
    """
    factor = max(1, round(side / grid.size**0.5))
    up, across = (_linear_weights(count, factor) for count in grid.shape)
    known = np.isfinite(grid)
    total, weight = (up @ each @ across.T for each in (np.where(known, grid, 0), known))
    kept = known.repeat(factor, axis=0).repeat(factor, axis=1)
    return np.asarray(total / np.where(kept, weight, np.nan))


def _linear_weights(count: int, factor: int) -> Floats:
    centres = pixel_centres(-0.5, count - 0.5, count * factor)
    return np.asarray((1 - np.abs(centres[:, None] - np.arange(count))).clip(0))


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
