"""Reads outlines: the union of a file's polygons."""

import os
from collections.abc import Mapping
from typing import Any

import shapely

from cofield.crs import checked_crs, could_be_degrees, is_geographic
from cofield.data import Areas, Observations, crs_beside, outline_in
from cofield.domains import Outline
from cofield.errors import CofieldError
from cofield.io.files import naming
from cofield.io.geo.polygons import parse_polygons
from cofield.io.tables.reading import read_with_sidecars

MAX_OUTLINE_BYTES = 10 * 2**20


def load_outline(
    path: str | os.PathLike[str], *, lonlat: bool | None = None, crs: Any = None
) -> Outline:
    """Read an outline from a file of polygons.

    A `Study` converts it to the data's CRS, if both are known.

    Parameters
    ----------
    path : str or path-like
        GeoJSON or WKT, of at most 10 MiB. With the extra ``geo``, also a GeoPackage or a shapefile.
    lonlat : bool, optional
        Whether the coordinates are longitude and latitude in degrees. By default they are taken for
        degrees if they are in that range and the file names no projected system.
    crs : str, int or pyproj.CRS, optional
        The CRS of the coordinates, such as "EPSG:28992". The default is the file's own, if any.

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
    content, sidecars = read_with_sidecars(path, MAX_OUTLINE_BYTES)
    with naming(path):
        return _outline(_polygons(content, sidecars), lonlat, crs)


def load_outline_for(path: str | os.PathLike[str], data: Observations) -> Outline:
    """Read an outline for `data`, in their CRS."""
    content, sidecars = read_with_sidecars(path, MAX_OUTLINE_BYTES)
    with naming(path):
        return parse_outline_for(content, data, sidecars)


def parse_outline(content: bytes, lonlat: bool | None = None) -> Outline:
    """Read the bytes of an outline's file."""
    return _outline(_polygons(content, {}), lonlat, None)


def parse_outline_for(
    content: bytes, data: Observations, sidecars: Mapping[str, bytes] | None = None
) -> Outline:
    """Read the bytes of an outline for `data`, and return it in their CRS."""
    found = _polygons(content, sidecars or {})
    if crs := crs_beside(found, data):
        return outline_in(_outline(found, None, crs), data.columns)
    return Outline(_joined(found), data.lonlat)


def _polygons(content: bytes, sidecars: Mapping[str, bytes]) -> Areas:
    if len(content) > MAX_OUTLINE_BYTES:
        raise CofieldError(
            f"An outline file may hold at most {MAX_OUTLINE_BYTES >> 20} MiB. Simplify the "
            "polygons in a GIS."
        )
    if not content.strip():
        raise CofieldError("The outline is empty.")
    return parse_polygons(content, sidecars, "an outline")


def _outline(found: Areas, lonlat: bool | None, crs: Any) -> Outline:
    if crs is not None:
        crs = checked_crs(crs)
        return Outline(_joined(found), is_geographic(crs) if lonlat is None else lonlat, crs)
    if lonlat is None:
        degrees = could_be_degrees(shapely.get_coordinates(found.shapes))
        lonlat = degrees and found.lonlat is not False
    return Outline(_joined(found), lonlat, found.crs if found.lonlat == lonlat else None)


def _joined(found: Areas) -> Any:
    one = len(found) == 1 and found.shapes[0] is not None
    return found.shapes[0] if one else shapely.GeometryCollection(list(filter(None, found.shapes)))
