"""The regions that the page offers, at any size."""

import functools

import shapely
from shapely import affinity

from cofield import Outline, Sphere
from cofield.domains import Region, box_from_origin
from cofield_explorer.resources import ASSETS

UPLOADED = "uploaded"
AROUND_DATA = "data"
SHAPES = {
    "square": "Square",
    "line": "Line",
    **{path.stem: path.stem.capitalize() for path in sorted((ASSETS / "outlines").glob("*.wkt"))},
    "sphere": "Sphere",
}


@functools.lru_cache(maxsize=64)
def built_in_region(shape: str, size: float) -> Region:
    if shape in ("square", "line"):
        return box_from_origin(2 if shape == "square" else 1, size)
    if shape == "sphere":
        return Sphere(size / 3)
    unit = shapely.from_wkt((ASSETS / "outlines" / f"{shape}.wkt").read_text(encoding="utf-8"))
    return Outline(affinity.scale(unit, size, size, origin=(0, 0)))


@functools.lru_cache(maxsize=16)
def near_origin(region: Region) -> Region:
    """National grids have coordinates too long for an axis."""
    if not isinstance(region, Outline) or region.lonlat:
        return region
    (x, _), (y, _) = region.bounds
    far = max(abs(x), abs(y)) > max(400, region.size)
    return Outline(affinity.translate(region.geometry, -x, -y)) if far else region
