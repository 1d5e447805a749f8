"""Polygons to predict over, with their attributes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import shapely

from cofield.arrays import Array
from cofield.crs import WGS84, could_be_degrees
from cofield.data.observations import Observations


@dataclass(frozen=True, eq=False, repr=False)
class Areas:
    """Polygons with their attributes, as `load_areas` returns them.

    Attributes
    ----------
    shapes : ndarray of shapely.Geometry, shape (m,)
        The geometry of each row, or None if it has none.
    attributes : mapping of str to ndarray
        The file's other columns, each of shape (m,).
    crs : str or None
        The coordinate reference system, if the file declares one.
    lonlat : bool or None
        Whether the file declares degrees; None if it declares nothing.
    notices : tuple of str
        What was assumed in reading the file.
    """

    shapes: Array
    attributes: Mapping[str, Array] = field(default_factory=dict)
    crs: str | None = None
    lonlat: bool | None = None
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.shapes)

    def __repr__(self) -> str:
        return f"<{len(self):,} area(s)>"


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
