"""Values at the nodes, as pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofield import Mesh, cache
from cofield.arrays import Floats
from cofield.domains import Region
from cofield.linalg import Sparse

Pixels = NDArray[np.float32]

_FIELD_PIXELS = {1: 1024, 2: 192}
_UNSATURATED = 0.998


@dataclass(frozen=True, eq=False)
class Pictures:
    values: Pixels
    """Of shape (p, rows, columns), or (p, columns) on a line."""
    limits: Floats
    """For each field, the size of value at the ends of its colour scale."""


def pictures(sample: Floats, mesh: Mesh, region: Region) -> Pictures:
    values = to_pixels(sample, mesh, region, _FIELD_PIXELS[mesh.d])
    sizes = np.abs(sample[:, mesh.inside])
    # One spike of heavy-tailed noise should not wash out a whole map.
    rank = int(_UNSATURATED * (sizes.shape[1] - 1))
    limits = np.partition(sizes, rank)[:, rank] if mesh.d == 2 else 1.05 * sizes.max(axis=1)
    return Pictures(values, limits)


def pixel_centres(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def to_pixels(values: Floats, mesh: Mesh, region: Region, count: int) -> Pixels:
    """Interpolate the last axis of `values` to `count` pixels along each side of the region."""

    def build() -> Projector:
        axes = np.meshgrid(*(pixel_centres(low, high, count) for low, high in region.bounds))
        return Projector(mesh.projector(np.column_stack([axis.ravel() for axis in axes])))

    pixels = cache.get(("pixels", mesh.key, region, count), build)(values)
    return pixels.astype(np.float32).reshape((*values.shape[:-1], *[count] * mesh.d))


@dataclass(frozen=True, eq=False)
class Projector:
    """An interpolation matrix that the cache can weigh."""

    matrix: Sparse

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.matrix.data, self.matrix.indices, self.matrix.indptr))

    def __call__(self, values: Floats) -> Floats:
        rows = [self.matrix @ row for row in values.reshape(-1, values.shape[-1])]
        return np.reshape(rows, (*values.shape[:-1], -1))
