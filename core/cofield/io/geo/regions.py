"""Regions as JSON."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import shapely

from cofield.checks import one_of
from cofield.domains import Interval, Outline, Rectangle, Region, Sphere
from cofield.io.geo.outlines import parse_outline

_PLAIN = {"interval": Interval, "rectangle": Rectangle, "sphere": Sphere}


def region_to_dict(region: Region) -> dict[str, Any]:
    if isinstance(region, Outline):
        return {
            "kind": "outline",
            "wkt": shapely.to_wkt(region.geometry, -1),
            "lonlat": region.lonlat,
        }
    assert isinstance(region, Interval | Rectangle | Sphere)
    return {"kind": type(region).__name__.lower(), **dataclasses.asdict(region)}


def region_from_dict(entries: Mapping[str, Any]) -> Region:
    kind = one_of("kind", entries["kind"], ["outline", *_PLAIN])
    if kind == "outline":
        return parse_outline(entries["wkt"].encode(), bool(entries["lonlat"]))
    region: Region = _PLAIN[kind](**{key: float(v) for key, v in entries.items() if key != "kind"})
    return region
