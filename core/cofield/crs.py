"""Coordinate reference systems, and the transformations between them.

A CRS is passed around as text, which is hashable and can be stored. Only its horizontal part
counts. The first coordinate is always x or the longitude, whatever order the CRS declares.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from cofield.arrays import Floats, first_true
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.globe import EARTH_RADIUS_KM, unwrapped

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"
_LONGEST_TEXT = 20_000
_UNITS = {1: "m", 1000: "km", 0.3048: "ft", 0.9144: "yd", 1609.344: "mi", 0.01: "cm", 0.001: "mm"}
_PIECES = 64
"""Before a shape is transformed, its edges are cut to this fraction of its size."""


@lru_cache(maxsize=64)
def parse_crs(text: str) -> pyproj.CRS:
    """Return the horizontal part of the CRS that a code, a name, WKT or a PROJ string describes."""
    import pyproj  # slow to import, and not always needed

    crs, plain = None, re.sub(r"(?i)^(?:epsg|srid)?[\s:=]*(\d+)$", r"EPSG:\1", text.strip())
    names_files = re.search(r"(?i)(init|grids|file)\s*=(?!epsg:|@null\b)", plain)  # PROJ opens them
    if len(plain) <= _LONGEST_TEXT and not names_files:
        faults = pyproj.exceptions.CRSError, ValueError, RecursionError
        with suppress(*faults), warnings.catch_warnings(action="ignore"):
            crs = pyproj.CRS.from_user_input(plain)
    # PROJ takes a bare word for the nearest name that it knows, which may be anything.
    if crs is None or not (re.search(r"[:=\[(]", plain) or _letters(plain) == _letters(crs.name)):
        raise CofieldError(
            f"The CRS {show(text)} is not known. Give a code such as EPSG:28992, WKT, or a PROJ "
            "string that names no file."
        )
    return crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs


def is_known(text: str) -> bool:
    """Return whether `text` describes a CRS. A GeoPackage without one has an "undefined" one."""
    try:
        return not parse_crs(text).name.lower().startswith("undefined")
    except CofieldError:
        return False


def checked_crs(given: Any) -> str:
    """Return the code of a CRS that data can be in, such as "EPSG:28992", or else its WKT."""
    crs = parse_crs(given.to_wkt() if hasattr(given, "to_wkt") else str(given))
    if len(crs.axis_info) != 2:
        raise CofieldError(
            f"The CRS {show(crs.name)} does not describe a map. Give one that is projected, or in "
            "longitude and latitude."
        )
    if crs.is_geographic and not math.isclose(_unit_size(crs), math.pi / 180, rel_tol=1e-6):
        raise CofieldError(
            f"The CRS {show(crs.name)} is not in degrees, but in "
            f"{show(crs.axis_info[0].unit_name)}. Convert it to one that is."
        )
    radius = crs.ellipsoid.semi_major_metre / 1000 if crs.ellipsoid else EARTH_RADIUS_KM
    if crs.is_geographic and not math.isclose(radius, EARTH_RADIUS_KM, rel_tol=0.01):
        raise CofieldError(
            f"The CRS {show(crs.name)} is not on the Earth. Project the coordinates first."
        )
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.to_wkt()


def matching_crs(given: Any, lonlat: bool) -> str:
    """Return `checked_crs(given)`, unless it contradicts `lonlat`."""
    if is_geographic(crs := checked_crs(given)) != lonlat:
        kinds = "projected", "in longitude and latitude"
        raise CofieldError(
            f"{crs_name(crs)} is {kinds[not lonlat]}, but the coordinates are said to be "
            f"{kinds[bool(lonlat)]}. Leave out the CRS, or the units (--units, or lonlat=)."
        )
    return crs


def crs_name(crs: str) -> str:
    """Name a CRS in one short line, such as "EPSG:28992 (Amersfoort / RD New)"."""
    parsed = parse_crs(crs)
    name = " ".join(parsed.name.split())[:80]
    if re.fullmatch(r"\w+:\w+", crs):
        return f"{crs} ({name})"
    method = ((parsed.is_bound and parsed.source_crs) or parsed).coordinate_operation
    return f"a custom {method.method_name} system" if name == "unknown" and method else name


def is_geographic(crs: str) -> bool:
    """Return whether a CRS has longitude and latitude for its coordinates."""
    return crs == WGS84 or parse_crs(crs).is_geographic


def same_crs(first: str, second: str) -> bool:
    """Return whether two texts describe one CRS, apart from the order of its axes."""
    return first == second or parse_crs(first).equals(parse_crs(second), ignore_axis_order=True)


def metres_per_unit(crs: str) -> float:
    """Return the size of the unit of length in metres. With longitude and latitude it is the km."""
    return 1000.0 if is_geographic(crs) else _unit_size(parse_crs(crs))


def length_unit(crs: str) -> str:
    """Return the unit of length, such as "m". The feet of all surveys are "ft"."""
    size = metres_per_unit(crs)
    known = [name for metres, name in _UNITS.items() if math.isclose(size, metres, rel_tol=1e-4)]
    return known[0] if known else re.sub(r"[^\w ]", "", parse_crs(crs).axis_info[0].unit_name)[:20]


def could_be_degrees(points: Floats) -> bool:
    """Return whether all points are in the range of longitude and latitude."""
    return not ((points < [-180.001, -90]) | (points > [360, 90])).any()


def transform_points(
    points: Floats,
    source: str | None,
    target: str | None,
    *,
    longitude: float | None = None,
    strict: bool = True,
) -> Floats:
    """Convert points, of shape (m, 2), from one CRS to another. Rows with NaN stay NaN.

    If either CRS is None, both are taken to be the same. Longitudes come out within 180° of
    `longitude`, if that is given: 180 gives 0 to 360. A point that has no place in `target` is
    an error, or becomes NaN if `strict` is false.
    """
    moved = given = np.asarray(points, np.float64)
    if source and target and not same_crs(source, target):
        wrapped = unwrapped(given, 0) if is_geographic(source) else given
        with _offline():
            # pyproj takes an array of one number for a scalar, of which NumPy warns.
            x, y = wrapped.T.tolist() if len(wrapped) == 1 else wrapped.T
            moved = np.column_stack(_transformer(source, target).transform(x, y))
        lost = ~np.isfinite(moved).all(axis=1)
        at = first_true(np.asarray(lost & np.isfinite(given).all(axis=1)))
        if strict and at is not None:
            raise CofieldError(
                f"The point ({given[at, 0]:.8g}, {given[at, 1]:.8g}) cannot be converted from "
                f"{crs_name(source)} to {crs_name(target)}. Is its CRS right, and does x or the "
                "longitude come first?"
            )
        moved[lost] = np.nan
    if longitude is not None and target and is_geographic(target):
        return unwrapped(moved, longitude)
    return moved


def transform_shapes(
    shapes: Any, source: str | None, target: str | None, *, longitude: float | None = None
) -> Any:
    """Convert a Shapely geometry, or an array of them, as `transform_points` does points.

    Edges are straight in `source`, and gain vertices so that they bend as they should. A shape
    stays in one piece across the antimeridian, with its middle within 180° of `longitude`.
    """
    if not (source and target):
        return shapes
    if not isinstance(shapes, shapely.Geometry | None):
        moved = [transform_shapes(one, source, target, longitude=longitude) for one in shapes]
        return np.array(moved, dtype=object)
    if shapes is None or shapes.is_empty:
        return shapes
    same = same_crs(source, target)
    if not same and (size := np.ptp(np.reshape(shapes.bounds, (2, 2)), axis=0).max()) > 0:
        shapes = shapely.segmentize(shapes, size / _PIECES)

    def convert(points: Floats) -> Floats:
        moved = transform_points(points, source, target).copy()
        if is_geographic(target) and not same:
            moved[:, 0] -= 360 * np.r_[0, np.cumsum(np.round(np.diff(moved[:, 0]) / 360))]
        if is_geographic(target) and (longitude is not None or not same):
            middle = (moved[:, 0].min() + moved[:, 0].max()) / 2
            moved[:, 0] -= 360 * round((middle - (longitude or 0)) / 360)
        return moved

    try:
        return shapely.transform(shapes, convert)
    except shapely.errors.GEOSException:  # a ring came back 360° from where it began
        raise CofieldError(
            "A polygon encloses a pole, so it cannot be drawn in longitude and latitude. Split "
            "it, or work in a polar projection."
        ) from None


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise CofieldError(
            f"No conversion is known from {crs_name(source)} to {crs_name(target)}. Check both, "
            "or convert the coordinates in a GIS first."
        ) from None


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from fetching grids, even where the user lets other programs do so."""
    import pyproj

    network: Any = pyproj.network
    if not network.is_network_enabled():
        yield
        return
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(True)


def _unit_size(crs: pyproj.CRS) -> float:
    return float(crs.axis_info[0].unit_conversion_factor)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
