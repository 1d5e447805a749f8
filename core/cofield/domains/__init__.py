"""Regions and their meshes.

- `regions`, `outline` and `sphere`: the regions, each of which builds a `Mesh`.
- `triangulation`: meshes of polygons.
- `mesh`: `Mesh`, with matrices from `elements` and interpolation from `projection`.
"""

from cofield.domains.longitudes import middle
from cofield.domains.mesh import Mesh
from cofield.domains.outline import Outline
from cofield.domains.projection import in_box, in_outline, prepared
from cofield.domains.regions import MAX_NODES, Interval, Rectangle, Region, box_from_origin
from cofield.domains.sphere import Sphere
from cofield.domains.triangulation import polygons_of, triangulate

__all__ = [
    "MAX_NODES",
    "Interval",
    "Mesh",
    "Outline",
    "Rectangle",
    "Region",
    "Sphere",
    "box_from_origin",
    "in_box",
    "in_outline",
    "middle",
    "polygons_of",
    "prepared",
    "triangulate",
]
