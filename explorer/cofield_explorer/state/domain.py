"""The region and mesh of the Explore tab, and the regions that the page offers."""

import functools
from dataclasses import dataclass
from typing import Annotated

import shapely
from shapely import affinity

from cofield import CofieldError, Model, Outline, Sphere
from cofield.domains import Region, box_from_origin
from cofield_explorer.resources import ASSETS
from cofield_explorer.state.declarations import KEPT_BY_PRESET, KEPT_WITH_DATA, STORED, UNDOABLE

UPLOADED = "uploaded"
AROUND_DATA = "data"
SHAPES = {
    "square": "Square",
    "line": "Line",
    **{path.stem: path.stem.capitalize() for path in sorted((ASSETS / "outlines").glob("*.wkt"))},
    "sphere": "Sphere",
}

NODE_LIMITS = 100, 40_000
Window = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Domain:
    """Where fields are simulated, and on how fine a mesh."""

    shape: Annotated[str, STORED, UNDOABLE, KEPT_WITH_DATA]
    """A key of SHAPES, UPLOADED or AROUND_DATA."""
    size: Annotated[float, STORED, UNDOABLE, KEPT_WITH_DATA]
    extension: Annotated[float, STORED, UNDOABLE, KEPT_WITH_DATA]
    nodes: Annotated[int, STORED, UNDOABLE]
    upload: Annotated[Outline | None, UNDOABLE, KEPT_BY_PRESET] = None
    """The outline that was last opened."""
    unit: Annotated[str, STORED, KEPT_WITH_DATA] = ""
    reference: Annotated[tuple[float, float], STORED] = (0.5, 0.5)
    """The reference point of the correlations, as fractions of the region's sides."""

    def __post_init__(self) -> None:
        check_nodes(self.nodes)
        if not all(0 <= share <= 1 for share in self.reference):
            raise CofieldError(
                "The reference point lies outside the region. Choose a point inside it."
            )


def check_nodes(nodes: int) -> None:
    low, high = NODE_LIMITS
    if not low <= nodes <= high:
        raise CofieldError(f"nodes must be from {low} to {high:,} here, not {nodes:g}.")


def default_nodes(model: Model) -> int:
    """Fewer for a non-stationary model, where each move factorises the joint precision."""
    return 2_000 if model.d == 1 else 10_000 if model.stationary else 5_000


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
    """Move a far outline to the origin: a national grid's numbers are too long for an axis."""
    if not isinstance(region, Outline) or region.lonlat:
        return region
    (x, _), (y, _) = region.bounds
    far = max(abs(x), abs(y)) > max(400, region.size)
    return Outline(affinity.translate(region.geometry, -x, -y)) if far else region
