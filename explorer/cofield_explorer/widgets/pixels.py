"""Interpolates to pixels: from a mesh's nodes, or from a coarser grid."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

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


class Projector:
    """Interpolates to points in single precision, giving NaN at those outside the region.

    `matrix` has a row for each point that is `covered`.
    """

    def __init__(self, matrix: Sparse, covered: Flags) -> None:
        self.covered = covered
        # Each other point gets a row with one NaN, which is quicker than to fill in gaps later.
        gap = sparse.csr_array(([np.nan], ([0], [0])), (1, matrix.shape[1]))
        whole = sparse.vstack([gap, matrix], format="csr")[covered.cumsum() * covered]
        indices = whole.indices.astype(np.int32), whole.indptr.astype(np.int32)
        self._matrix = sparse.csr_array((whole.data.astype(np.float32), *indices), whole.shape)

    @classmethod
    def onto(cls, points: Floats, mesh: Mesh) -> "Projector":
        covered = mesh.covers(points)
        return cls(mesh.projector(points[covered]), covered)

    @property
    def nbytes(self) -> int:
        return int(8 * self._matrix.nnz + 5 * len(self.covered))

    def __call__(self, values: Floats) -> Pixels:
        rows = values.reshape(-1, values.shape[-1]).astype(np.float32)
        projected = np.array([self._matrix @ row for row in rows])
        return projected.reshape((*values.shape[:-1], -1))
