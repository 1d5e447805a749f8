"""Where data lie: their region, and their coordinates as a model and a mesh want them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Flags, Floats
from cofield.crs import WGS84, crs_name, same_crs, transform_shapes
from cofield.data.columns import Columns
from cofield.domains import (
    Interval,
    Mesh,
    Outline,
    Region,
    Sphere,
    in_box,
    in_outline,
    polygons_of,
    triangulate,
)
from cofield.errors import CofieldError
from cofield.globe import EARTH_RADIUS_KM, degrees, to_plane, unit_vectors, unwrapped
from cofield.linalg import cache
from cofield.models import Sites

_WIDEST_PLANE_KM = 3000
"""The greatest distance from the centre that is projected. Lengths change by 3 % there."""
_MARGIN = 0.04
_NODES_PER_SITE = 3
"""With this many nodes to spare, each site gets one of its own."""


@dataclass(frozen=True)
class CoordinateSystem:
    """The data's region, and the maps between the data's coordinates and those of its meshes."""

    region: Region
    lonlat: bool
    origin: tuple[float, float] | None = None
    """The centre of the projection, if longitude and latitude are projected."""

    @classmethod
    def around(cls, points: Floats, lonlat: bool, region: Region | None) -> "CoordinateSystem":
        """Return the system for `region`, which by default is the points' hull plus a margin."""
        if region is not None:
            return cls._given(points, lonlat, region)
        origin = None
        if lonlat:
            vectors = unit_vectors(points)
            middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
            least = np.cos(_WIDEST_PLANE_KM / EARTH_RADIUS_KM) * np.linalg.norm(middle)
            if (vectors @ middle).min() <= least:
                return cls(Sphere(), lonlat)
            lon, lat = degrees(middle[None])[0].round(3)
            origin = float(lon), float(lat)
            points = to_plane(points, origin)
        margin = _MARGIN * float(np.ptp(points, axis=0).max())
        if margin == 0:
            raise CofieldError(
                "All observations are at one site. Check that the right columns were taken as the "
                "coordinates."
            )
        if points.shape[1] == 1:
            return cls(Interval(float(points.min() - margin), float(points.max() + margin)), False)
        hull = shapely.multipoints(points).convex_hull.buffer(margin, quad_segs=4)
        return cls(Outline(hull), lonlat, origin)

    @classmethod
    def _given(cls, points: Floats, lonlat: bool, region: Region) -> "CoordinateSystem":
        geographic = isinstance(region, Sphere) or (isinstance(region, Outline) and region.lonlat)
        if geographic != lonlat or len(region.bounds) != points.shape[1]:
            kinds = {True: "lon/lat", False: "projected"}
            raise CofieldError(
                f"The region has {len(region.bounds)} {kinds[geographic]} coordinate(s), but the "
                f"sites have {points.shape[1]} {kinds[lonlat]}. Give both in the same coordinates; "
                "lonlat, or --units, says which those are. If both have a CRS (crs=, or --crs), "
                "an outline is converted."
            )
        if isinstance(region, Sphere) and region != Sphere():
            raise CofieldError(f"Data lie on the Earth: the radius must be {EARTH_RADIUS_KM:g}.")
        origin = region.origin if lonlat and isinstance(region, Outline) else None
        system = cls(region, lonlat, origin)
        held = int(system.covers(points).sum()) if len(points) else 0
        if lonlat and isinstance(region, Outline) and _inside_the_long_way(region, points) > held:
            raise CofieldError(
                "The outline has an edge that spans over 180° of longitude. It was taken to go "
                "the short way round the globe, but most sites lie the long way. Add vertices "
                "along that edge, or leave the outline out to use the sphere."
            )
        if len(points) and not held:
            raise CofieldError(system._why_empty(points))
        return system

    def _why_empty(self, points: Floats) -> str:
        """Say that the region holds none of the points, and what the likely cause is."""
        outlined = isinstance(self.region, Outline)
        kind, corners = "outline" if outlined else "region", np.array(self.region.bounds).T
        if isinstance(self.region, Outline):
            corners = np.reshape(self.region.geometry.bounds, (2, 2))
        small = [
            bool((np.abs(each) <= [360, 90][: each.shape[1]]).all()) for each in (corners, points)
        ]
        if points.shape[1] == 2 and self.covers(points[:, ::-1]).mean() > 0.5:
            cause = "Its two coordinates seem to be swapped, or else those of the sites are."
        elif points.shape[1] == 2 and not self.lonlat and small[0] != small[1]:
            first, second = (f"the {kind}", "the sites")[:: 1 if small[0] else -1]
            cause = f"Those of {first} look like degrees, unlike those of {second}: convert one."
            cause += (
                " If you give the data's CRS (--crs, or crs=), cofield does that for you."
                * small[0]
            )
        else:
            cause = "Are both in the same coordinate system and unit?"
        spans = [
            " by ".join(f"{axis.min():.7g} to {axis.max():.7g}" for axis in each.T)
            for each in (corners, points)
        ]
        return (
            f"The {kind} holds none of the sites. Its coordinates run from {spans[0]}, and theirs "
            f"from {spans[1]}. {cause}"
        )

    def sites(self, points: Floats) -> Sites:
        """Return the points in the form that a model's covariance takes."""
        if not self.lonlat:
            return Sites(points)
        return Sites(None if self.origin is None else to_plane(points, self.origin), points)

    def on_mesh(self, points: Floats) -> Floats:
        """The points in the coordinates of the region and its meshes."""
        return points if self.origin is None else to_plane(points, self.origin)

    def from_mesh(self, points: Floats) -> Floats:
        """Return points of the mesh in the data's coordinates."""
        return points if self.origin is None else to_plane(points, self.origin, inverse=True)

    def boundary(self) -> Floats:
        """Points on the edge of a flat region, in the coordinates of its meshes."""
        if isinstance(self.region, Outline):
            return np.asarray(shapely.get_coordinates(self.region.shape))
        return np.array(self.region.bounds).T

    def covers(self, points: Floats) -> Flags:
        """Return, for each point in the data's coordinates, whether it lies in the region."""
        if isinstance(self.region, Sphere):
            return np.ones(len(points), dtype=bool)
        placed = self.on_mesh(points)
        if isinstance(self.region, Outline):
            return in_outline(self.region.shape, placed)
        low, high = np.array(self.region.bounds).T
        return in_box(low, high, placed)

    def mesh(self, points: Floats, nodes: int, extension: float | None) -> Mesh:
        """A mesh with a node at each site where it can: interpolation would smooth the data."""
        region = self.region
        if not isinstance(region, Outline) or _NODES_PER_SITE * len(points) > nodes:
            return region.mesh(nodes, extension)
        reach = region.size / 2 if extension is None else extension
        return cache.get(
            ("mesh through sites", self, nodes, reach, points.tobytes()),
            lambda: triangulate(region.shape, nodes, reach, self.on_mesh(points)),
        )


def outline_in(outline: Outline, columns: Columns) -> Outline:
    """Convert an outline to the data's CRS, if both are known and they differ."""
    source, target = outline.crs or (WGS84 if outline.lonlat else None), columns.known_crs
    assumed = outline.lonlat and columns.lonlat and not (outline.crs and columns.crs)
    if not (source and target) or assumed or same_crs(source, target):
        return outline
    shape = transform_shapes(valid_geometry(outline), source, target)
    moved = Outline(shape, columns.lonlat, target)
    notice = (
        f"The outline was converted from {crs_name(source)} to {crs_name(target)}. No action is "
        "needed."
    )
    object.__setattr__(moved, "notices", (*outline.notices, notice))
    return moved


def valid_geometry(outline: Outline) -> Any:
    """The outline's polygons in its own coordinates, in one piece across the antimeridian."""
    if not outline.lonlat:
        return outline.shape
    return polygonal(
        shapely.transform(outline.geometry, lambda xy: unwrapped(xy, outline.origin[0]))
    )


def polygonal(geometry: Any) -> Any:
    """The valid union of a geometry's polygons."""
    parts = shapely.make_valid(polygons_of(geometry), method="structure", keep_collapsed=False)
    return shapely.union_all(parts)


def _inside_the_long_way(outline: Outline, points: Floats) -> int:
    """Count the points in those parts of an outline that are drawn with an edge of over 180°."""
    inside = np.zeros(len(points), bool)
    for part in shapely.get_parts(outline.geometry):
        west, _, east, _ = part.bounds
        if east - west > 180 and np.abs(np.diff(shapely.get_coordinates(part)[:, 0])).max() > 180:
            inside |= shapely.contains_xy(part, (points[:, 0] - west) % 360 + west, points[:, 1])
    return int(inside.sum())
