"""The sphere, meshed by subdividing an icosahedron."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from cofield.domains.mesh import Mesh
from cofield.domains.regions import Region
from cofield.errors import CofieldError
from cofield.globe import EARTH_RADIUS_KM


@dataclass(frozen=True)
class Sphere(Region):
    """The whole sphere, for the SPDE families. Points are (longitude, latitude) in degrees.

    Parameters
    ----------
    radius : float, optional
        The radius, whose unit is that of the model's lengths. By default the Earth's, in
        kilometres.

    Examples
    --------
    >>> import cofield
    >>> cofield.Sphere().mesh(nodes=1000).coordinates.shape
    (1002, 2)
    """

    radius: float = EARTH_RADIUS_KM

    def __post_init__(self) -> None:
        if not 1e-9 <= self.radius <= 1e12:
            raise CofieldError(f"radius must be from 1e-9 to 1e12, not {self.radius:g}.")

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return (-180.0, 180.0), (-90.0, 90.0)

    @property
    def size(self) -> float:
        """The distance from pole to pole along the surface."""
        return math.pi * self.radius

    def _build_mesh(self, nodes: int, extension: float) -> Mesh:
        golden = (1 + math.sqrt(5)) / 2
        signs = itertools.product((-1, 1), (-golden, golden))
        corners = np.array([np.roll([0, a, b], turn) for a, b in signs for turn in range(3)])
        parts = max(2, round(math.sqrt(nodes / 10)))
        i, j = np.triu_indices(parts + 1)
        # Weighting by sines spaces the points evenly along great circles, not along chords.
        weights = np.sin(np.column_stack([i, j - i, parts - j]) / parts * math.atan(2))
        points = (weights @ corners[ConvexHull(corners).simplices]).reshape(-1, 3)
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        points = points[np.unique(points.round(9) + 0.0, axis=0, return_index=True)[1]]
        return Mesh(
            nodes=self.radius * points,
            cells=ConvexHull(points).simplices.astype(np.intp),
            inside=np.ones(len(points), dtype=bool),
            spacing=self.radius * math.sqrt(4 * math.pi / len(points)),
            extension=math.inf,
            radius=self.radius,
        )
