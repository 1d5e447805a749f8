"""How a region is laid flat on the page: the projection, the outline and the window of its maps."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import shapely

from cofield import CofieldError, Interval, Mesh, Outline, Rectangle, Sphere, Study
from cofield.arrays import Flags, Floats
from cofield.crs import WGS84, length_unit, metres_per_unit, transform_points
from cofield.domains import Region, prepared
from cofield.globe import EARTH_RADIUS_KM, degrees, to_plane, unit_vectors, unwrapped
from cofield.lazy import cached_property
from cofield_explorer.state.domain import AROUND_DATA, UPLOADED, Window
from cofield_explorer.state.settings import Settings

_MARGIN = 0.025
_TALLNESS = 0.35, 1.4
"""A window is widened or heightened to these limits, so that its labels have room."""
_WIDEST_KM = 5500
"""Sites that lie further than this from their centre are shown on a map of the world."""


@dataclass(frozen=True)
class Chart:
    """The plane that a region's maps are drawn in. Equal lengths on its two axes look equal.

    The sphere is drawn in the Equal Earth projection, and other longitudes and latitudes in
    Lambert's azimuthal one. Both keep areas, and are in km. Other coordinates stay as they are.
    """

    region: Region
    """The sphere, or a region in the chart's own coordinates."""
    origin: tuple[float, float] | None = None
    """The longitude and latitude at (0, 0), if it is the chart that projects them."""
    crs: str | None = None
    """The CRS of coordinates that came projected."""
    offset: tuple[float, ...] = (0, 0)
    """Where (0, 0) lies in that CRS."""

    @property
    def world(self) -> bool:
        return isinstance(self.region, Sphere)

    @property
    def unit(self) -> str:
        """The unit of length, or nothing if that is unknown."""
        return "km" if self.origin else length_unit(self.crs) if self.crs else ""

    @cached_property
    def shape(self) -> shapely.Geometry | None:
        """The region's polygons, or None if it fills the window."""
        if not self.world:
            return self.region.shape if isinstance(self.region, Outline) else None
        edge = shapely.segmentize(shapely.box(-180, -90, 180, 90), 2)
        return shapely.transform(edge, _equal_earth)

    @cached_property
    def window(self) -> Window:
        if self.shape is None:
            return self.region.bounds
        low, high = np.reshape(self.shape.bounds, (2, 2))
        width, height = high - low + (high - low).max() * (0.005 if self.world else 2 * _MARGIN)
        reach = np.array([max(width, height / _TALLNESS[1]), max(height, width * _TALLNESS[0])]) / 2
        middle = (low + high) / 2
        return tuple((float(m - r), float(m + r)) for m, r in zip(middle, reach, strict=True))

    @property
    def size(self) -> float:
        """The window's longer side."""
        return max(high - low for low, high in self.window)

    @property
    def tallness(self) -> float:
        """The window's height over its width."""
        sides = np.ptp(self.window, axis=1)
        return float(sides[-1] / sides[0])

    def place(self, points: Floats) -> Floats:
        """Convert rows of the data's coordinates to the chart's."""
        if self.origin is None:
            return points
        if self.world:
            return _equal_earth(unwrapped(points - self.origin, 0))
        return to_plane(points, self.origin)

    def locate(self, points: Floats) -> Floats:
        """Convert rows of the chart's coordinates to the data's."""
        if self.origin is None:
            return points
        if self.world:
            return unwrapped(_equal_earth(points, inverse=True) + self.origin, 0)
        return to_plane(points, self.origin, inverse=True)

    def from_lonlat(self, points: Floats) -> Floats:
        """Place longitudes and latitudes, on a chart that has an origin or a CRS."""
        if self.origin:
            return self.place(points)
        return transform_points(points, WGS84, self.crs, strict=False) - self.offset

    def to_lonlat(self, points: Floats) -> Floats:
        """The inverse of `from_lonlat`. What has no place on the Earth is not finite."""
        if self.origin:
            return self.locate(points)
        try:
            return transform_points(points + self.offset, self.crs, WGS84, strict=False)
        except CofieldError:  # a local grid, or another planet's
            return points * np.nan

    @cached_property
    def ground_km(self) -> float | None:
        """How long `size` is on the ground, at the scale of the middle; None if off the Earth."""
        if self.origin or not self.crs:
            return self.size if self.origin else None
        step = np.array([[0, 0], [1e-3 * self.size, 0]])
        ends = unit_vectors(self.to_lonlat(np.mean(self.window, axis=1) + step))
        length = 1e3 * EARTH_RADIUS_KM * float(np.linalg.norm(ends[1] - ends[0]))
        return length if length > 0 else None

    @property
    def true_to_scale(self) -> bool:
        """Whether one scale bar serves the map to about 5 %. On Mercator's it seldom does."""
        if not self.ground_km:
            return False
        stated = self.size * (metres_per_unit(self.crs) / 1000 if self.crs else 1)
        return stated < 7500 and math.isclose(stated, self.ground_km, rel_tol=0.05)

    def holds(self, point: Floats) -> bool:
        """Whether a point of the chart's window lies in the region."""
        return self.shape is None or bool(shapely.intersects_xy(self.shape, *point))

    def pixels(self, counts: tuple[int, ...]) -> tuple[Flags, Floats]:
        """Flag the pixels in or beside the region, row by row, and give a point of it for each.

        That point is the centre, or else the region's nearest. So the colours reach past the edge
        everywhere, and a mask can cut them cleanly. `counts` are the pixels along each axis.
        """
        sides = zip(self.window, counts, strict=True)
        axes = np.meshgrid(*(pixel_centres(*ends, count) for ends, count in sides))
        points = np.column_stack([axis.ravel() for axis in axes])
        if self.shape is None:
            return np.ones(len(points), bool), points
        reach = float(np.hypot(*np.ptp(self.window, axis=1) / counts))
        shape = prepared(self.shape)
        touching = np.asarray(shapely.intersects_xy(shape, points))
        near = np.flatnonzero(~touching)
        near = near[shapely.dwithin(shape, shapely.points(points[near]), reach)]
        paths = shapely.shortest_line(shape, shapely.points(points[near]))
        points[near], touching[near] = shapely.get_coordinates(paths)[::2], True
        return touching, points[touching]


_WORLD = Chart(Sphere(), (0.0, 0.0))


def pixel_centres(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def study_chart(study: Study) -> Chart:
    """The chart of the Data tab's maps."""

    def build() -> Chart:
        frame = study.coordinates
        if isinstance(frame.region, Sphere):
            return _wide_chart(study.data.sites)
        crs = None if frame.lonlat or study.data.d == 1 else study.data.columns.known_crs
        return _shared(Chart(frame.region, frame.origin, crs))

    return study.memo("chart", None, build)


def explore_chart(settings: Settings) -> Chart:
    """The chart of the Explore tab's maps. Off the sphere, its coordinates are the mesh's."""
    region = settings.region
    if isinstance(region, Sphere):
        return _WORLD
    if isinstance(region, Outline) and region.lonlat:
        return _shared(Chart(region, region.origin))
    source, analysis = Chart(region), settings.data.analysis
    if settings.domain.shape == AROUND_DATA:
        source = study_chart(settings.loaded.study)
    elif settings.domain.shape == UPLOADED and (upload := settings.domain.upload):
        mapped = study_chart(analysis.study) if analysis else source
        source = mapped if mapped.region == upload else Chart(upload, crs=upload.crs)
    offset = np.subtract(source.region.centre, region.centre)  # the page may have moved it
    return _shared(Chart(region, source.origin, source.crs, tuple(offset.tolist())))


def mesh_chart(mesh: Mesh) -> Chart:
    """The chart of a mesh whose region is not at hand."""
    if mesh.radius:
        return _WORLD
    if mesh.outline is not None:
        return Chart(Outline(mesh.outline))
    nodes = mesh.nodes[mesh.inside]
    corners = np.r_[nodes.min(axis=0), nodes.max(axis=0)].tolist()
    return Chart(Interval(*corners) if mesh.d == 1 else Rectangle(*corners))


@functools.lru_cache(maxsize=32)
def _shared(chart: Chart) -> Chart:
    """The first of equal charts, which has its shape and window already."""
    return chart


def _wide_chart(sites: Floats) -> Chart:
    """The chart of sites that are modelled on the sphere. It shows the part that they span."""
    vectors = unit_vectors(sites)
    middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
    if (vectors @ middle).min() > math.cos(_WIDEST_KM / EARTH_RADIUS_KM) * np.linalg.norm(middle):
        lon, lat = degrees(middle[None])[0].round().tolist()
        placed = to_plane(sites, (lon, lat))
        hull = shapely.multipoints(placed).convex_hull
        return Chart(Outline(hull.buffer(0.04 * np.ptp(placed, axis=0).max())), (lon, lat))
    # The world is cut at 180°, unless clearly fewer sites lie near another meridian.
    cuts = np.arange(-180, 180, 10)
    counts = np.histogram(sites[:, 0], 36, (-180, 180))[0]
    near = np.sum([np.roll(counts, shift) for shift in (-1, 0, 1, 2)], axis=0)
    clearly = near[0] - near.min() > 4 * math.sqrt(near[0])
    return Chart(Sphere(), (float(cuts[near.argmin()] + 180) if clearly else 0.0, 0.0))


def _equal_earth(points: Floats, inverse: bool = False) -> Floats:
    import pyproj  # slow to import, and not always needed

    # With `over`, a point on the map's edge stays on its own side.
    projection = pyproj.Proj(proj="eqearth", R=1e3 * EARTH_RADIUS_KM, units="km", over=True)
    x, y = points.T.tolist()
    return np.column_stack(projection(x, y, inverse=inverse))
