"""Polygons with their attributes, and their way into the data's coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Array, Floats
from cofield.checks import show
from cofield.crs import WGS84, could_be_degrees, crs_name, is_geographic, same_crs, transform_shapes
from cofield.data.coordinates import polygonal, valid_geometry
from cofield.data.frames import crs_of, named_columns
from cofield.data.observations import Observations, name_rows
from cofield.data.study import Study
from cofield.domains import Outline, Sphere, middle, polygons_of
from cofield.errors import CofieldError
from cofield.globe import unwrapped


@dataclass(frozen=True, eq=False)
class Areas:
    """The geometries of a file or a data frame, one for each row, and its other columns."""

    shapes: Array
    attributes: Mapping[str, Array] = field(default_factory=dict)
    crs: str | None = None
    lonlat: bool | None = None
    """Whether the file declares degrees; None if it declares nothing."""
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.shapes)


def as_areas(given: Any) -> Areas:
    """Take a GeoDataFrame, a GeoSeries, a Shapely geometry or a sequence of them."""
    if isinstance(given, Areas):
        return given
    geometry = given.geometry if hasattr(given, "geometry") else given
    listed = list(geometry) if isinstance(geometry, Iterable) else [geometry]
    if not listed or not all(isinstance(shape, shapely.Geometry | None) for shape in listed):
        raise CofieldError(
            f"areas must be a file, a GeoDataFrame or Shapely polygons, not {show(given)}."
        )
    columns = named_columns(given) or {}
    names = getattr(getattr(given, "index", None), "names", ())
    labels = {name: given.index.get_level_values(name) for name in names if name}
    attributes = {
        str(name): np.asarray(column)
        for name, column in (labels | columns).items()
        if not hasattr(column, "geom_type")
    }
    crs, shapes = crs_of(geometry), shapely.force_2d(np.array(listed, object))
    return Areas(shapes, attributes, crs, is_geographic(crs) if crs else None)


def crs_beside(areas: Areas, data: Observations) -> str | None:
    """Return the CRS that `areas` are in, or None if they are in that of `data` already.

    Polygons that declare none are in WGS 84, as GeoJSON should be, if only they look like degrees.
    """
    degrees = could_be_degrees(shapely.get_coordinates(areas.shapes))
    if areas.lonlat is None:
        projected = data.columns.crs and not could_be_degrees(data.sites)
        return WGS84 if degrees and projected else None
    if areas.lonlat and not (degrees and data.columns.crs):
        return None
    return areas.crs if data.columns.known_crs else None


def placed_shapes(areas: Areas, data: Observations, notices: list[str]) -> Array:
    """Return valid polygons in the data's coordinates. A row that has none gets an empty one."""
    source, target = crs_beside(areas, data), data.columns.known_crs
    degrees = is_geographic(source) if source else data.lonlat
    corners = shapely.get_coordinates(areas.shapes)
    if not (np.abs(corners) <= ([720, 90] if degrees else 1e12)).all():
        raise CofieldError(
            "The areas' coordinates are out of range for longitude and latitude. If they are "
            "projected, save them with their CRS, as in a GeoPackage."
            if degrees
            else "The areas' coordinates must be finite, and at most 1e12 in size."
        )
    placed, repaired = np.empty(len(areas), object), np.zeros(len(areas), bool)
    for n, shape in enumerate(areas.shapes):
        parts = [] if shape is None else polygons_of(shape)
        try:
            parts = [_continuous(part, notices) for part in parts] if degrees else parts
            repaired[n] = not shapely.is_valid(parts).all()
            moved = transform_shapes(shapely.GeometryCollection(parts), source, target)
        except CofieldError as error:
            raise CofieldError(f"Row {n + 1}: {error}".replace("outline", "area")) from None
        placed[n] = polygonal(moved)
    if source and target and not same_crs(source, target):
        notices.append(
            f"The areas were converted from {crs_name(source)} to {crs_name(target)}. No action "
            "is needed."
        )
    if repaired.any():
        rows = name_rows(np.flatnonzero(repaired) + 1)
        notices.append(
            f"Areas that crossed themselves were repaired: {rows}. Check their shapes in a GIS."
        )
    return placed


def within_region(shapes: Array, study: Study) -> Array:
    """Return the parts of the polygons that lie in the study's region."""
    frame = study.coordinates
    if isinstance(region := frame.region, Sphere):
        return shapes
    if not isinstance(region, Outline):
        inside = shapely.box(*np.ravel(region.bounds, order="F"))
    elif region.lonlat or not frame.origin:
        inside = valid_geometry(region)
    else:  # the sites' hull, in the plane that they are projected to
        dense, centre = shapely.segmentize(region.shape, region.size / 200), frame.origin[0]
        inside = _unprojected(dense, frame.from_mesh, centre)
    if frame.lonlat:  # the polygons' longitudes may follow any convention
        turns = [
            shapely.transform(inside, lambda xy, n=n: xy + np.array([360 * n, 0]))
            for n in range(-2, 3)
        ]
        inside = shapely.union_all(turns)
    shapely.prepare(inside)
    cut, found = ~shapely.covers(inside, shapes), shapes.copy()
    found[cut] = [polygonal(part) for part in shapely.intersection(shapes[cut], inside)]
    return found


def _unprojected(shape: Any, to_degrees: Callable[[Floats], Floats], centre: float) -> Any:
    """Return a convex polygon in degrees. One around a pole becomes a cap."""
    ring = unwrapped(to_degrees(shapely.get_coordinates(shape)), centre)
    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    return polygonal(shapely.Polygon(ring))


def _continuous(polygon: Any, notices: list[str]) -> Any:
    """Undo the jump in a polygon's longitudes where it crosses the antimeridian."""
    edges = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    if not (edges > 180).any():
        return polygon
    try:
        (centre, _), assumed = middle([polygon])
    except CofieldError:
        if (edges[edges > 180] > 359.99).all():  # a band or a cap, which goes all the way round
            return polygon
        raise
    notices += [text.replace("The outline", "An area") for text in assumed]
    return shapely.transform(polygon, lambda points: unwrapped(points, centre))
