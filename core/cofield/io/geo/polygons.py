"""Reads polygons and their attributes from GeoJSON, WKT, a GeoPackage or a shapefile."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Array
from cofield.checks import show
from cofield.crs import WGS84, checked_crs, is_geographic, is_known
from cofield.data import Areas
from cofield.errors import CofieldError
from cofield.io.files import naming
from cofield.io.tables.formats.contents import Contents, check_size
from cofield.io.tables.formats.files import unpacked
from cofield.io.tables.formats.isolation import RASTER_FORMATS, read_isolated
from cofield.io.tables.formats.signatures import format_of
from cofield.io.tables.reading import read_with_sidecars

POLYGON_ENDINGS = ".geojson", ".json", ".wkt", ".txt", ".gpkg", ".zip", ".gz"
_FAULTS = (
    *(ValueError, LookupError, TypeError, AttributeError, RecursionError, NotImplementedError),
    shapely.errors.ShapelyError,
)


def load_areas(path: str | os.PathLike[str]) -> Areas:
    """Read a file of polygons, with their attributes and their CRS."""
    content, sidecars = read_with_sidecars(path)
    with naming(path):
        return parse_polygons(content, sidecars)


def parse_polygons(
    content: bytes, sidecars: Mapping[str, bytes] | None = None, what: str = "polygons"
) -> Areas:
    """Read the bytes of a file. `what` is what an error says that they are not."""
    content, sidecars, notices = unpacked(content, sidecars or {})
    if (kind := format_of(content)) in ("GeoPackage", "shapefile"):
        found = read_isolated(f"{kind} of polygons", content, sidecars)
        assert isinstance(found, Contents)
        shapes = shapely.from_wkb(found.shapes, on_invalid="fix")
        attributes, system = dict(zip(found.names, found.columns, strict=True)), found.crs
        notices += found.notices
    elif kind in (*RASTER_FORMATS, "Parquet"):
        raise CofieldError(
            f"This {kind} file cannot give {what}. Use GeoJSON, WKT, a GeoPackage or a shapefile."
        )
    else:
        try:
            with np.errstate(all="ignore"):
                shapes, attributes, system = _from_text(content)
        except CofieldError:
            raise
        except _FAULTS as error:
            cause = " ".join(str(error).split())[:100]
            raise CofieldError(f"Not {what} in GeoJSON or WKT ({cause}).") from None
    crs = _declared(system) if system else None
    if system and not crs:
        notices += (
            f"The file's CRS, {show(system)}, is not known, so it was not used. Check that the "
            "polygons are in the data's coordinates.",
        )
    lonlat = bool(crs and is_geographic(crs)) if system else None
    return Areas(shapely.force_2d(np.array(shapes, dtype=object)), attributes, crs, lonlat, notices)


def _from_text(content: bytes) -> tuple[list[Any], dict[str, Array], Any]:
    """Return the geometries, their attributes, and what the text says of its CRS."""
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding).strip()
    except UnicodeDecodeError:  # names in a legacy code page
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace").strip()
    if text.startswith("{"):
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        shapes = list(map(_from_geojson, features))
        return shapes, _properties(features), document.get("crs")
    if text.upper().count("COLLECTION") > 100:
        raise ValueError("too many nested collections")
    systems = set(re.findall(r"(?i)(SRID=[^;]*);", text))
    if len(systems) > 1:
        raise CofieldError("The polygons have different SRIDs. Convert them to one.")
    lines = re.split(r"(?<=\))\s*\n\s*(?=[A-Za-z])", re.sub(r"(?i)SRID=[^;]*;", "", text))
    shapes = [shapely.from_wkt(line, on_invalid="fix") for line in lines]  # closes open rings
    if None in shapes:
        shapely.from_wkt(lines[shapes.index(None)])  # raises the cause
    return shapes, {}, next(iter(systems), None)


def _from_geojson(item: Any) -> Any:
    if item is None:  # a feature with no geometry
        return shapely.GeometryCollection()
    if item["type"] == "FeatureCollection":
        return shapely.GeometryCollection([_from_geojson(feature) for feature in item["features"]])
    if item["type"] == "Feature":
        return _from_geojson(item["geometry"])
    return shapely.geometry.shape(item)


def _properties(features: list[Any]) -> dict[str, Array]:
    """A column for each property, and for the features' own ids."""
    rows = []
    for feature in (feature or {} for feature in features):
        own, label = feature.get("properties"), {"id": feature["id"]} if "id" in feature else {}
        rows.append(label | own if isinstance(own, dict) else label)
    names = dict.fromkeys(name for row in rows for name in row)
    check_size(len(rows), len(names))
    return {_text(name): _column([row.get(name) for row in rows]) for name in names}


def _column(values: list[Any]) -> Array:
    """Keep whole numbers whole and text as text. Anything else becomes its JSON."""
    kinds = set(map(type, values))
    # A float would lose the last digits of a long identifier.
    short = all(abs(value) < 2**53 for value in values if isinstance(value, int))
    if short and (kinds <= {int, float, type(None)} or kinds == {bool}):
        return np.array(values, float if type(None) in kinds else None)
    return np.array([None if value is None else _text(value) for value in values], object)


def _text(value: Any) -> str:
    """A lone surrogate, which JSON allows, could not be written again."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="replace").decode()


def _declared(system: Any) -> str | None:
    """Look up a GeoJSON "crs", an SRID or a layer's CRS. Return None if it is not known."""
    if isinstance(system, dict) and isinstance(stated := system.get("properties"), dict):
        system = (
            stated.get("name") or stated.get("href") or f"{system.get('type')}:{stated.get('code')}"
        )
    name = str(system)[:20_000]
    codes = re.findall(r"(?:EPSG|SRID)\D*(?:[\d.]+[:/])?(\d{4,6})\b", name, re.IGNORECASE)
    for candidate in (name, *codes[-1:]):
        if is_known(candidate):
            return checked_crs(candidate)
    return WGS84 if "CRS84" in name.upper() else None
