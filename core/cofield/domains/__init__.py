"""Region → mesh → finite element matrices, and projection to points."""

from cofield.domains.mesh import Mesh
from cofield.domains.regions import MAX_NODES, Box, Interval, Rectangle, Region

__all__ = ["MAX_NODES", "Box", "Interval", "Mesh", "Rectangle", "Region"]
