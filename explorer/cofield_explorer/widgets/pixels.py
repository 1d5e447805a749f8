"""Interpolates values at a mesh's nodes to pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofield import Mesh, cache
from cofield.arrays import Flags, Floats
from cofield.linalg import Sparse
from cofield_explorer.state.domain import Window

Pixels = NDArray[np.float32]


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
