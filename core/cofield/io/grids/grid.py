"""Regular grids, and the one that covers the region of a study."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from cofield.arrays import Floats, Indices
from cofield.checks import finite_array, show
from cofield.crs import is_geographic, transform_points
from cofield.data import Study
from cofield.domains import Outline, Sphere
from cofield.errors import CofieldError
from cofield.globe import unwrapped
from cofield.io.tables.formats.bands import Transform

MAX_CELLS = 20_000_000
_SLACK = 1e-6
"""The share of a cell that is only a rounding error."""


@dataclass(frozen=True)
class Grid:
    """Cells in rows and columns, numbered row by row. On a line there is one row."""

    transform: Transform
    shape: tuple[int, int]
    crs: str | None
    d: int = 2
    copied: bool = False
    """Whether it is that of a user's raster, whose CRS must then be kept as it is."""

    @classmethod
    def covering(cls, study: Study, step: float) -> Grid:
        """Return the north-up grid of square cells that covers the study's region.

        The edges are multiples of `step`, so that the grids of several studies line up. Degrees
        count from 180° W and 90° N. A grid across the antimeridian runs on past 180°.
        """
        size, data = finite_array("The grid's step", step), study.data
        if size.ndim or size <= 0:
            raise CofieldError(f"The grid's step must be a positive number, not {show(step)}.")
        step, ends = float(size), extent(study)
        if (count := math.prod(max(float(s) / step, 1) for s in np.ptp(ends, axis=1))) > MAX_CELLS:
            least = 1.06 * float(np.prod(np.ptp(ends, axis=1)) / MAX_CELLS) ** (1 / data.d)
            unit = "degrees" if data.lonlat else data.columns.length_unit
            raise CofieldError(
                f"A step of {step:g} gives {count:.3g} cells, and the limit is {MAX_CELLS:,}. Use "
                f"a step of at least {f'{least:.2g} {unit}'.strip()}."
            )
        origin = np.array([-180, 90] if data.lonlat else [0] * data.d)
        low, high = (ends.T - origin) / step
        first = np.floor(low + _SLACK)
        counts = np.maximum(np.ceil(high - _SLACK) - first, 1).astype(int).tolist()
        left, top = (origin + step * first)[0], (origin + step * (first + counts))[-1]
        shape = counts[1] if data.d == 2 else 1, counts[0]
        return cls(
            (step, 0, float(left), 0, -step, float(top)), shape, data.columns.known_crs, data.d
        )

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.shape[0] * self.shape[1]

    @property
    def lonlat(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return bool(self.crs and is_geographic(self.crs))

    @property
    def rotated(self) -> bool:
        """Whether the rows are at an angle to the x axis."""
        return bool(self.transform[1] or self.transform[3])

    @property
    def middle(self) -> float:
        """The x or longitude of the middle of the grid."""
        a, b, c = self.transform[:3]
        return c + (a * self.shape[1] + b * self.shape[0]) / 2

    @property
    def axes(self) -> list[Floats]:
        """The centres of the columns and, in the plane, of the rows. The grid is not rotated."""
        a, _, c, _, e, f = self.transform
        column, row = (np.arange(count) + 0.5 for count in self.shape[::-1])
        return [c + a * column, f + e * row][: self.d]

    def centres(self, cells: Indices, crs: str | None) -> Floats:
        """Return the centres of some cells in `crs`, with NaN where there is no such place."""
        a, b, c, d, e, f = self.transform
        row, column = (index + 0.5 for index in np.divmod(cells, self.shape[1]))
        points = np.column_stack([a * column + b * row + c, d * column + e * row + f][: self.d])
        if self.lonlat:
            points[np.abs(points[:, 1]) > 90 + 1e-9] = np.nan
            points[:, 1] = points[:, 1].clip(-90, 90)
        return transform_points(points, self.crs, crs, longitude=0, strict=False)

    def places(self, points: Floats, crs: str | None) -> Floats:
        """Return the row and column of points in `crs`, in cells from the first corner."""
        a, b, c, d, e, f = self.transform
        own = transform_points(points, crs, self.crs or crs, longitude=self.middle, strict=False)
        return np.asarray((own - [c, f]) @ np.linalg.inv([[b, e], [a, d]]))


def extent(study: Study) -> Floats:
    """Return the ends of each coordinate in the region, as rows. Longitudes may pass 180°."""
    frame, region = study.coordinates, study.coordinates.region
    if isinstance(region, Sphere):
        return np.array([[-180.0, 180], [-90, 90]])
    if frame.origin is None or not isinstance(region, Outline):
        return np.array(region.bounds, float)
    # An outline in degrees already has enough vertices; a hull's long edges bend.
    edge = region.shape if region.lonlat else shapely.segmentize(region.shape, region.size / 200)
    points = unwrapped(frame.from_mesh(shapely.get_coordinates(edge)), frame.origin[0])
    ends = np.array([points.min(axis=0), points.max(axis=0)]).T
    ends[0] -= 360 * math.floor((ends[0, 0] + 180 + 1e-7) / 360)
    pole = math.copysign(90, frame.origin[1])
    if frame.covers(np.array([[0, pole]]))[0]:
        return np.array([[-180, 180], [min(ends[1, 0], pole), max(ends[1, 1], pole)]])
    return ends
