"""Reads outlines from GeoJSON or WKT."""

import json
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cofield.domains import Outline
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited

MAX_OUTLINE_BYTES = 10 * 2**20


def load_outline(path: str | os.PathLike[str], *, lonlat: bool | None = None) -> Outline:
    """Read an outline from a GeoJSON or WKT file.

    Parameters
    ----------
    path : str or path-like
        The file, of at most 10 MiB.
    lonlat : bool, optional
        Whether the coordinates are longitude and latitude in degrees. By default they are taken for
        degrees if they are in that range and the file names no projected system.

    Returns
    -------
    Outline
        The union of the file's polygons.

    Examples
    --------
    >>> from pathlib import Path
    >>> import cofield
    >>> _ = Path("plot.wkt").write_text("POLYGON ((0 0, 40 0, 0 30, 0 0))")
    >>> cofield.load_outline("plot.wkt", lonlat=False).size
    40.0
    """
    content = read_limited(Path(path), MAX_OUTLINE_BYTES)
    with naming(path):
        return parse_outline(content, lonlat)


def parse_outline(content: bytes, lonlat: bool | None = None) -> Outline:
    if len(content) > MAX_OUTLINE_BYTES:
        raise CofieldError(f"An outline file may hold at most {MAX_OUTLINE_BYTES >> 20} MiB.")
    # Only names and properties can be in a legacy code page, and they are not used.
    text = content.decode(json.detect_encoding(content), errors="replace").strip()
    if not text:
        raise CofieldError("The outline is empty.")
    system: Any = None
    try:
        with np.errstate(all="ignore"):
            if text.startswith("{"):
                document = json.loads(text)
                geometry, system = _from_geojson(document), document.get("crs")
            else:
                if text.upper().startswith("SRID="):
                    system, _, text = text.partition(";")
                if text.upper().count("COLLECTION") > 100:
                    raise ValueError("too many nested collections")
                geometry = shapely.from_wkt(text, on_invalid="fix")  # closes open rings
                if geometry is None:
                    shapely.from_wkt(text)  # raises the cause
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        RecursionError,
        NotImplementedError,
        shapely.errors.ShapelyError,
    ) as error:
        cause = " ".join(str(error).split())[:100]
        raise CofieldError(f"Not an outline in GeoJSON or WKT ({cause}).") from None
    if lonlat is None:
        lon, lat = shapely.get_coordinates(geometry).T
        could_be = bool(((lon >= -180.001) & (lon <= 360) & (np.abs(lat) <= 90)).all())
        lonlat = could_be and (not system or _is_geographic(system))
    return Outline(shapely.force_2d(geometry), lonlat)


def _is_geographic(system: Any) -> bool:
    """Ask pyproj about a GeoJSON "crs" or an SRID. An unknown system is a local one."""
    import pyproj  # slow to import, and not always needed

    if isinstance(system, dict) and isinstance(stated := system.get("properties"), dict):
        system = (
            stated.get("name") or stated.get("href") or f"{system.get('type')}:{stated.get('code')}"
        )
    name = str(system)[:10_000]
    codes = re.findall(r"(?:EPSG|SRID)\D*(?:[\d.]+[:/])?(\d{4,6})\b", name, re.IGNORECASE)
    for candidate in (name, *(f"EPSG:{code}" for code in codes[-1:])):
        with suppress(pyproj.exceptions.CRSError), warnings.catch_warnings(action="ignore"):
            crs = pyproj.CRS.from_user_input(candidate)
            break
    else:
        return "CRS84" in name.upper()
    if crs.is_geographic and not (unit := crs.axis_info[0].unit_name).lower().startswith("degree"):
        raise CofieldError(f"The outline's angles are in the unit {unit!r}: convert it to degrees.")
    return bool(crs.is_geographic)


def _from_geojson(item: Any) -> Any:
    if item is None:  # a feature with no geometry
        return shapely.GeometryCollection()
    if item["type"] == "FeatureCollection":
        return shapely.GeometryCollection([_from_geojson(feature) for feature in item["features"]])
    if item["type"] == "Feature":
        return _from_geojson(item["geometry"])
    return shapely.geometry.shape(item)
