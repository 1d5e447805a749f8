"""The points of a GeoJSON file, with their properties."""

import json
import re
from typing import Any

import numpy as np

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import Contents, check_size, typed_column
from cofield.io.tables.formats.geometries import not_points, with_points
from cofield.io.tables.formats.signatures import not_read


def holds_points(content: bytes) -> bool:
    """Tell, without parsing it, whether a JSON file is a table of points and not an outline."""
    kinds = set(
        re.findall(rb'"type"\s*:\s*"(?:Multi)?(Point|Polygon)"', content.replace(b"\0", b""))
    )
    return kinds == {b"Point"}


def read_geojson(text: str) -> Contents:
    """Read a collection of point features."""
    try:
        document = json.loads(text, parse_int=_number)
    except json.JSONDecodeError as error:
        raise CofieldError(f"This JSON file is damaged in line {error.lineno}.") from None
    except RecursionError:
        raise CofieldError("This JSON file is nested too deeply.") from None
    kind = document.get("type") if isinstance(document, dict) else None
    if kind in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        raise not_points(kind, 1)
    if kind not in ("FeatureCollection", "Feature"):
        raise not_read("JSON without GeoJSON features")
    try:
        return _features(document)
    except CofieldError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise CofieldError("The features of this GeoJSON file are damaged.") from None


def _number(digits: str) -> float | str:
    """Long identifiers stay text, as a float would lose their last digits."""
    return float(digits) if len(digits) < 16 else digits


def _features(document: dict[str, Any]) -> Contents:
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    properties = [feature.get("properties") or {} for feature in features]
    names = list(dict.fromkeys(name for own in properties for name in own))
    check_size(len(features), len(names))
    points = np.array(
        [_point(feature.get("geometry"), row) for row, feature in enumerate(features, 1)],
        np.float64,
    ).reshape(-1, 3)
    crs, notices = None, []
    if declared := document.get("crs"):
        given = declared["properties"]
        crs = str(given["name"]) if "name" in given else f"EPSG:{int(given['code'])}"
    elif (np.abs(points[:, :2]) > [360, 90]).any(axis=1).sum() <= len(points) / 2:
        crs = "OGC:CRS84"  # as the standard says
    else:
        notices = [
            "The file names no CRS and its points are not in degrees, so they are projected. If "
            "you know their CRS, give it."
        ]
    columns = [typed_column([own.get(name) for own in properties]) for name in names]
    return with_points(Contents(names, columns, tuple(notices)), points, crs)


def _point(geometry: Any, row: int) -> list[float]:
    if not geometry:
        return [np.nan] * 3
    kind, position = geometry["type"], geometry.get("coordinates")
    if kind == "MultiPoint" and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        raise not_points(str(kind), row)
    if not isinstance(position, list) or len(position) == 1:
        raise CofieldError(f"Row {row} has {show(position)} for the coordinates of its point.")
    return [*position, np.nan, np.nan, np.nan][:3]
