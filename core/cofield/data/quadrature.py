"""Points and weights for integrals over polygons, and the polygons' true areas."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from cofield.arrays import Array, Floats, Indices
from cofield.crs import WGS84, parse_crs
from cofield.data.columns import Columns
from cofield.data.placement import area_scales

_DISTORTED = 0.01
_SPARE_CELLS = 200
_CELLS_FOR_SIZE = 100


@dataclass(frozen=True)
class Measure:
    """How area is measured: on the WGS 84 ellipsoid, in the plane, or through a projection."""

    lonlat: bool = False
    distorting_crs: str | None = None
    """A projection whose own areas are too far from the true ones."""

    @classmethod
    def of(cls, shapes: Array, columns: Columns) -> "Measure":
        """Choose the measure for polygons in the coordinates of `columns`."""
        if columns.lonlat or not (crs := columns.crs):
            return cls(columns.lonlat)
        corners = shapely.get_coordinates(shapely.envelope(shapes))
        wrong = np.abs(area_scales(corners, crs) - 1) > _DISTORTED
        return cls(False, crs if wrong.any() else None)

    def sizes(self, shapes: Array) -> Floats:
        """Return the areas, in the square of the CRS's unit, or in km² for degrees."""
        if self.lonlat:
            return np.array([_on_ellipsoid(shape) for shape in shapes])
        if self.distorting_crs:
            sizes = np.zeros(len(shapes))
            for n in np.flatnonzero(shapely.area(shapes) > 0):
                sizes[n] = self.cells(shapes[[n]], _CELLS_FOR_SIZE)[0][1].sum()
            return sizes
        return np.asarray(shapely.area(shapes))

    def cells(self, shapes: Array, count: int) -> list[tuple[Floats, Floats]]:
        """Cut each polygon into about `count` cells. Return a point in each, and its weight.

        The cells are those of a grid, clipped to the polygon, so no hole or narrow part is missed.
        """
        parts, owner = shapely.get_parts(shapes, return_index=True)
        hulls = shapely.convex_hull(parts)
        narrowing = self._narrowing(parts)
        areas = np.bincount(owner, shapely.area(parts) * narrowing, len(shapes))
        # Square cells of a thin or sparse shape would be far too many.
        least = shapely.length(hulls) / 4 / count, np.sqrt(shapely.area(hulls) / 16 / count)
        steps = np.maximum(np.sqrt(areas / count)[owner], narrowing * np.maximum(*least))
        strips, part = _cut(parts, steps, axis=1)
        cells, strip = _cut(strips, steps[part] / self._narrowing(strips), axis=0)
        points = shapely.get_coordinates(shapely.centroid(cells))
        astray = ~shapely.intersects_xy(cells, points)  # the centroid may be in a hole
        points[astray] = shapely.get_coordinates(shapely.point_on_surface(cells[astray]))
        weights = shapely.area(cells) * self._density(points)
        ends = np.searchsorted(owner[part][strip], np.arange(1, len(shapes)))
        most = 3 * count // 2 + _SPARE_CELLS
        pairs = zip(np.split(points, ends), np.split(weights, ends), strict=True)
        return [_thinned(*pair, most) for pair in pairs]

    def _narrowing(self, shapes: Array) -> Floats:
        """The length of a unit of x, in units of y."""
        middles = shapely.bounds(shapes)[:, 1::2].mean(axis=1)
        return np.cos(np.radians(middles)).clip(1e-9) if self.lonlat else np.ones(len(shapes))

    def _density(self, points: Floats) -> Floats:
        """True area per unit of the coordinates' own, up to a constant for degrees."""
        if self.lonlat:
            latitudes = np.radians(points[:, 1])
            return np.asarray(
                np.cos(latitudes) / (1 - _ellipsoid()[1] * np.sin(latitudes) ** 2) ** 2
            )
        if self.distorting_crs:
            return np.nan_to_num(1 / area_scales(points, self.distorting_crs))
        return np.ones(len(points))


def _cut(shapes: Array, steps: Floats, axis: int) -> tuple[Array, Indices]:
    """Cut each polygon into equal slices along an axis. Return the pieces, and whose each is."""
    bounds = shapely.bounds(shapes)
    widths = bounds[:, axis + 2] - bounds[:, axis]
    counts = np.ceil(widths / steps * (1 - 1e-9)).clip(1).astype(np.intp)
    owner = np.repeat(np.arange(len(shapes)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    boxes, step = bounds[owner], (widths / counts)[owner]
    boxes[:, axis + 2] = boxes[:, axis] + (place + 1) * step
    boxes[:, axis] += place * step
    pieces = shapely.box(*boxes.T)
    shapely.prepare(shapes)
    crossing = ~shapely.covers(shapes[owner], pieces)
    pieces[crossing] = shapely.intersection(shapes[owner[crossing]], pieces[crossing])
    pieces, slice_of = shapely.get_parts(pieces, return_index=True)
    kept = shapely.area(pieces) > 0
    return pieces[kept], owner[slice_of[kept]]


def _thinned(points: Floats, weights: Floats, most: int) -> tuple[Floats, Floats]:
    """Keep at most `most` cells, by systematic sampling. An archipelago has one for each island."""
    if len(points) <= most:
        return points, weights
    marks = (np.arange(most) + 0.5) * weights.sum() / most
    kept, times = np.unique(np.searchsorted(np.cumsum(weights), marks), return_counts=True)
    return points[kept], times * weights.sum() / most


def _ellipsoid() -> tuple[float, float]:
    """The polar radius in km, and the squared eccentricity."""
    geod = parse_crs(WGS84).get_geod()
    assert geod
    return geod.b / 1000, geod.es


def _on_ellipsoid(shape: object) -> float:
    """The area in km², by the cylindrical equal-area projection. Edges are straight in degrees."""
    radius, squared = _ellipsoid()
    eccentricity = math.sqrt(squared)

    def project(points: Floats) -> Floats:
        longitudes, sines = np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))
        heights = sines / (1 - squared * sines**2) + np.arctanh(eccentricity * sines) / eccentricity
        return np.column_stack([longitudes, heights * radius**2 / 2])

    return float(shapely.transform(shapely.segmentize(shape, 0.1), project).area)
