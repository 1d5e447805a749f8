"""Regions bounded by polygons, with holes and several parts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Floats
from cofield.crs import matching_crs
from cofield.domains.longitudes import middle
from cofield.domains.mesh import Mesh
from cofield.domains.regions import Region
from cofield.domains.triangulation import polygons_of, triangulate
from cofield.errors import CofieldError
from cofield.globe import to_plane, unwrapped

_MAX_VERTICES = 500_000
_FARTHEST_KM = 9000


@dataclass(frozen=True)
class Outline(Region):
    """A region bounded by polygons, which may have holes and several parts.

    A mesh with an extension of 0 makes the outline a hard edge, which correlation must go around.
    `load_outline` reads an outline from a file.

    Parameters
    ----------
    geometry : shapely.Geometry
        A geometry that holds at least one polygon, with at most 500,000 vertices.
    lonlat : bool, default False
        Whether its coordinates are longitude and latitude in degrees. They are then projected to
        kilometres, by Lambert's equal-area projection about the outline's centre.
    crs : str, optional
        The coordinate reference system, such as "EPSG:28992". By default it is WGS 84 if `lonlat`,
        and otherwise that of the data. A `Study` converts the outline to the data's.

    Attributes
    ----------
    shape : shapely.Geometry
        The valid polygons, in the coordinates of the mesh.
    origin : tuple of two float
        The longitude and latitude that are projected to (0, 0).
    notices : tuple of str
        What had to be repaired, assumed or left out.

    Examples
    --------
    >>> import shapely
    >>> import cofield
    >>> cofield.Outline(shapely.Polygon([(0, 0), (4, 0), (0, 3)])).bounds
    ((0.0, 4.0), (0.0, 3.0))
    """

    geometry: Any
    lonlat: bool = False
    crs: str | None = field(default=None, compare=False, repr=False)
    shape: Any = field(init=False, compare=False, repr=False)
    origin: tuple[float, float] = field(init=False, compare=False, default=(0.0, 0.0))
    notices: tuple[str, ...] = field(init=False, compare=False, default=())

    def __post_init__(self) -> None:
        parts, notices = _checked_polygons(self.geometry)
        if self.crs is not None:
            object.__setattr__(self, "crs", matching_crs(self.crs, self.lonlat))
        if self.lonlat:
            origin, assumed = middle(parts)
            notices += assumed
            object.__setattr__(self, "origin", origin)
            parts = shapely.transform(parts, lambda points: unwrapped(points, self.origin[0]))
        if not shapely.is_valid(parts).all():
            notices.append(
                "The outline crossed itself, and was repaired. Check that its shape is still right."
            )
            parts = polygons_of(shapely.make_valid(parts, method="structure", keep_collapsed=False))
        shape = shapely.union_all(parts)
        if not shape.area > 0:
            raise CofieldError("The outline encloses no area.")
        if self.lonlat:
            shape = shapely.transform(shapely.segmentize(shape, 0.5), self.project)
            if np.hypot(*shapely.get_coordinates(shape).T).max() > _FARTHEST_KM:
                raise CofieldError(
                    "The outline spans too much of the globe for a plane: use the sphere."
                )
            shape = shapely.union_all(polygons_of(shapely.make_valid(shape)))
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "notices", tuple(notices))
        self._check_bounds()

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        x_min, y_min, x_max, y_max = self.shape.bounds
        return (x_min, x_max), (y_min, y_max)

    def project(self, points: Floats) -> Floats:
        """Convert points from the coordinates of the geometry to those of the mesh.

        Parameters
        ----------
        points : ndarray, shape (m, 2)
            Points in the geometry's coordinates: longitude and latitude in degrees, if `lonlat`.

        Returns
        -------
        ndarray, shape (m, 2)
            The points in kilometres from `origin` if `lonlat`, and otherwise unchanged.
        """
        if not self.lonlat:
            return np.asarray(points, dtype=np.float64)
        return to_plane(np.asarray(points, dtype=np.float64), self.origin)

    def _build_mesh(self, nodes: int, extension: float) -> Mesh:
        return triangulate(self.shape, nodes, extension)


def _checked_polygons(geometry: Any) -> tuple[list[Any], list[str]]:
    if not isinstance(geometry, shapely.Geometry):
        raise CofieldError(f"An outline needs a Shapely geometry, not a {type(geometry).__name__}.")
    if geometry.is_empty:
        raise CofieldError("The outline is empty.")
    if (count := shapely.get_num_coordinates(geometry)) > _MAX_VERTICES:
        raise CofieldError(
            f"The outline has {count:,} vertices, and the limit is {_MAX_VERTICES:,}. Simplify it "
            "in a GIS."
        )
    if not (np.abs(shapely.get_coordinates(geometry)) <= 1e12).all():
        raise CofieldError("The outline's coordinates must be finite, and at most 1e12 in size.")
    parts = polygons_of(geometry)
    if not parts:
        raise CofieldError("The outline holds only points or lines; it needs a polygon.")
    others = shapely.get_num_coordinates(parts).sum() < count
    return parts, [
        "The outline's points and lines were left out, as only polygons can bound a region."
    ] if others else []
