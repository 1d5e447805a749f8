"""Reads what users pass for columns: arrays, masked arrays, mappings and data frames."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Array, Flags, Floats
from cofield.checks import show
from cofield.crs import WGS84, checked_crs, could_be_degrees, is_geographic, transform_points
from cofield.errors import CofieldError

_DEGREES = "lon long lng longitude", "lat latitude"
_LENGTHS = "x e east easting", "y n north northing"


def named_columns(given: Any) -> dict[Any, Any] | None:
    """Return the columns of a mapping, a data frame or a structured array, or else None."""
    if isinstance(given, Mapping):
        return dict(given)
    names = getattr(
        given, "column_names" if hasattr(type(given), "column_names") else "columns", None
    )
    if names is None and isinstance(given, np.ndarray | np.void):
        names = given.dtype.names
    return None if names is None else {name: given[name] for name in names}


def find_name(name: str, among: Collection[Any]) -> Any:
    """Return `name` as `among` spells it, in any letter case, or None if it is not there."""
    if name in among:
        return name
    alike = [other for other in among if str(other).casefold() == str(name).casefold()]
    return alike[0] if len(alike) == 1 else None


def gaps_in(column: Any) -> Flags:
    """Flag the entries that are masked, None, NaN or missing in pandas's sense."""
    if hasattr(column, "isna"):
        return np.asarray(column.isna(), bool)
    array = np.asarray(column)
    gaps = np.ma.getmaskarray(column if np.ma.isMaskedArray(column) else array)
    if array.dtype.kind == "O":
        missing = [item is None or str(item) in ("nan", "<NA>", "NaT") for item in array.flat]
        return np.asarray(gaps | np.array(missing, bool).reshape(array.shape))
    return np.asarray(gaps | np.isnan(array) if array.dtype.kind == "f" else gaps)


def with_nan(given: Any) -> Floats:
    """Convert to floats, with NaN for every kind of gap. Raises ValueError or TypeError."""
    if isinstance(given, list | tuple) and any(map(np.ma.isMaskedArray, given)):
        return np.array([with_nan(item) for item in given])
    array: Array = np.asarray(given)
    gaps = gaps_in(given)
    if array.dtype.kind in "OU":
        array = array.astype(object)
        array[gaps] = None
        array[array == ""] = None
    return np.where(gaps, np.nan, np.asarray(array, np.float64))


def read_sites(
    given: Any,
    lonlat: bool,
    wanted: Sequence[str] = (),
    others: Collection[str] = (),
    crs: str | None = None,
) -> tuple[Any, tuple[str, ...], dict[Any, Any]]:
    """Return the coordinates in `given`, their names if they have any, and all named columns.

    A frame's coordinates are the columns named `wanted`, or else those with the usual names, or
    else its point geometry. A frame of only coordinates and `others` may be read by position.
    Geometry in another system, and longitudes and latitudes, are converted to `crs` if it is given.
    """
    frame = named_columns(given)
    if frame is None and hasattr(given, "geom_type"):
        return _of_geometry(given, lonlat, crs), (), {}
    if frame is None and hasattr(given, "to_dict") and set(map(type, given.index)) == {str}:
        frame = given.to_dict() if len(wanted) == 2 else None  # one row of a frame
    if frame is None:
        return given, (), {}
    plain = [name for name in frame if name not in others or name in wanted]
    for name in getattr(getattr(given, "index", None), "names", ()):
        if name is not None and name not in frame:
            frame[name] = given.index.get_level_values(name)
    names = [find_name(name, frame) for name in wanted]
    if not names or None in names:
        names = _usual_names(frame, lonlat, wanted)
    if not names and hasattr(given, "geom_type"):
        return _of_geometry(given.geometry, lonlat, crs), (), frame
    if not names and crs and not lonlat:
        names = _usual_names(frame, True, wanted)
    names = names or _by_position(plain, wanted)
    try:
        points = np.column_stack([with_nan(frame[name]) for name in names])
    except (TypeError, ValueError):
        raise CofieldError(
            f"The coordinates {show(names)} must be columns of numbers, all of one length."
        ) from None
    degrees = [_axis(name, [_DEGREES]) for name in names] == [0, 1] and could_be_degrees(points)
    if degrees and crs and not lonlat:
        return transform_points(points, WGS84, crs), (), frame
    return points, tuple(names) if all(isinstance(name, str) for name in names) else (), frame


def _axis(name: object, kinds: Sequence[tuple[str, str]] = (_DEGREES, _LENGTHS)) -> int | None:
    """Return 0 for a usual name of the eastward coordinate, and 1 for one of the northward."""
    word = str(name).strip().casefold()
    return next((n for kind in kinds for n in (0, 1) if word in kind[n].split()), None)


def _usual_names(frame: Collection[Any], lonlat: bool, wanted: Sequence[str]) -> list[Any]:
    if len(wanted) == 1:
        return []
    # Beside other columns, a pair of the other kind is more likely a mistake than a habit.
    kinds = (_DEGREES, _LENGTHS) if len(frame) == 2 else (_DEGREES if lonlat else _LENGTHS,)
    found = [[name for name in frame if _axis(name, kinds) == axis] for axis in (0, 1)]
    if [len(names) for names in found] != [1, 1]:
        return []
    pair = [names[0] for names in found]
    return pair[::-1] if wanted and (_axis(wanted[0]) == 1 or _axis(wanted[1]) == 0) else pair


def _by_position(names: list[Any], wanted: Sequence[str]) -> list[Any]:
    if len(names) not in ([len(wanted)] if wanted else [1, 2]):
        expected = " and ".join(map(show, wanted)) or "x and y, or lon and lat with lonlat=True"
        raise CofieldError(f"The sites need the columns {expected}, but have {show(names)}.")
    if len(names) == 2:  # one name that is known settles the order
        for own, other in zip(names, reversed(wanted or ("x", "y")), strict=True):
            if find_name(other, [own]) or (_axis(own) is not None and _axis(own) == _axis(other)):
                return names[::-1]
    return names


def crs_of(given: Any) -> str | None:
    """Return the CRS of a GeoDataFrame or a GeoSeries, or None."""
    own = getattr(given, "crs", None) if hasattr(type(given), "geom_type") else None
    return None if own is None else checked_crs(own)


def _of_geometry(geometry: Any, lonlat: bool, crs: str | None) -> Floats:
    source = crs_of(geometry)
    if source and not crs and is_geographic(source) != lonlat:
        own = "in longitude and latitude" if is_geographic(source) else "projected"
        raise CofieldError(
            f"The sites are {own}, but the data have lonlat={lonlat}. Convert the sites with "
            f"to_crs, or make the data with their crs or with lonlat={not lonlat}."
        )
    shapes = np.array(geometry, dtype=object, ndmin=1)
    if (shapely.get_type_id(shapes) > 0).any():
        raise CofieldError(
            "The sites' geometry must be points. Take the centroids of other shapes."
        )
    shapes[shapely.is_empty(shapes)] = None
    points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
    return transform_points(points, source, crs)
