"""Regions as JSON."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from cofield.checks import one_of
from cofield.domains import Interval, Outline, Rectangle, Region, Sphere
from cofield.errors import CofieldError
from cofield.globe import unwrapped
from cofield.io.geo.outlines import parse_outline

_PLAIN = {"interval": Interval, "rectangle": Rectangle, "sphere": Sphere}


def region_to_dict(region: Region) -> dict[str, Any]:
    if isinstance(region, Outline):
        return {
            "kind": "outline",
            "wkt": shapely.to_wkt(region.geometry, -1),
            "lonlat": region.lonlat,
        } | ({"crs": region.crs} if region.crs else {})
    assert isinstance(region, Interval | Rectangle | Sphere)
    return {"kind": type(region).__name__.lower(), **dataclasses.asdict(region)}


def region_from_dict(entries: Mapping[str, Any]) -> Region:
    kind = one_of("kind", entries["kind"], ["outline", *_PLAIN])
    if kind == "outline":
        outline = _stored_outline(entries["wkt"], bool(entries["lonlat"]))
        return dataclasses.replace(outline, crs=crs) if (crs := entries.get("crs")) else outline
    region: Region = _PLAIN[kind](**{key: float(v) for key, v in entries.items() if key != "kind"})
    return region


def _stored_outline(wkt: str, lonlat: bool) -> Outline:
    """Format 1 may hold an outline whose way round the globe is unclear. It meant the shorter."""
    try:
        return parse_outline(wkt.encode(), lonlat)
    except CofieldError:
        if not lonlat:
            raise
    geometry = parse_outline(wkt.encode(), lonlat=False).geometry
    longitudes = np.unique(shapely.get_coordinates(geometry)[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    centre = (longitudes[gaps.argmax()] + gaps.max() / 2) % 360 - 180
    return Outline(shapely.transform(geometry, lambda points: unwrapped(points, centre)), lonlat)
