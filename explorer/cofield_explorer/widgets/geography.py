"""Natural Earth's land, coasts and borders, cut and simplified for a chart."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Floats
from cofield.domains import prepared
from cofield.globe import KM_PER_DEGREE, unwrapped
from cofield_explorer.resources import ASSETS
from cofield_explorer.widgets.charts import Chart

DETAIL = 1200
"""Lines that are right to one part in this many look smooth on a map that fills the window."""
_EXTENTS_KM = {
    "land": (80, np.inf),
    "coasts": (80, np.inf),
    "borders": (80, 15_000),
    "lakes": (250, 15_000),
    "states": (250, 6000),
}
"""The sizes of map that each layer suits. On a smaller one its errors would show."""
_LEAST_LAKE = 0.02
"""As a share of the map's size. The shores of smaller lakes would only be clutter."""
_NOTHING = shapely.GeometryCollection()


@dataclass(frozen=True)
class Geography:
    """Shapely geometries in a chart's coordinates, any of which may be empty."""

    land: Any = _NOTHING
    coasts: Any = _NOTHING
    borders: Any = _NOTHING
    states: Any = _NOTHING

    def __bool__(self) -> bool:
        return not all(each.is_empty for each in (self.coasts, self.borders, self.states))


@functools.lru_cache(maxsize=32)
def geography(chart: Chart, detail: int) -> Geography:
    """What lies in the chart's window, right to one part in `detail` of its size."""
    extent = chart.ground_km
    if extent is None or extent < _EXTENTS_KM["land"][0]:
        return Geography()
    bounds, window = lonlat_bounds(chart), shapely.box(*np.transpose(chart.window).ravel())
    tolerance = extent / detail / KM_PER_DEGREE

    def cut(name: str) -> Any:
        least, most = _EXTENTS_KM[name]
        return _within(_layer(name), bounds, tolerance) if least <= extent <= most else []

    def placed(shapes: Any) -> Any:
        dense = shapely.segmentize(shapes, min(1, 20 * tolerance))
        moved = shapely.transform(dense, chart.from_lonlat)
        whole = [part for each in moved for part in _unbroken(each, chart.size / 2)]
        valid = shapely.make_valid(whole, method="structure", keep_collapsed=False)
        return shapely.intersection(valid, window)

    lakes = [
        lake for lake in cut("lakes") if lake.area > (_LEAST_LAKE * extent / KM_PER_DEGREE) ** 2
    ]
    water = shapely.union_all(placed(lakes))

    def lines(shapes: Any) -> Any:
        parts = shapely.get_parts(placed(shapes))
        return shapely.multilinestrings(parts[shapely.length(parts) > 0]) or _NOTHING

    return Geography(
        land=shapely.union_all(placed(cut("land"))) - water,
        coasts=lines([*cut("coasts"), *shapely.get_parts(shapely.boundary(lakes))]),
        borders=lines(cut("borders")),
        states=lines(cut("states")),
    )


def at_sea(chart: Chart, points: Floats) -> bool:
    """Whether sites keep off the land so clearly that the data must be of the sea."""
    land, region = geography(chart, DETAIL).land, chart.shape
    if region is None or land.is_empty:
        return False
    expected = len(points) * (land & region).area / region.area
    return bool(
        expected > 30 and shapely.intersects_xy(prepared(land), points).sum() < expected / 30
    )


def lonlat_bounds(chart: Chart) -> Floats:
    """The west, south, east and north of the window. Longitudes may pass ±180°."""
    middle = chart.to_lonlat(np.mean(chart.window, axis=1)[None])[0, 0]
    half_turn = 180 - 1e-6  # so that the two edges stay apart
    if chart.world:
        return np.array([middle - half_turn, -90, middle + half_turn, 90])
    axes = np.meshgrid(*(np.linspace(low, high, 41) for low, high in chart.window))
    points = chart.to_lonlat(np.column_stack([axis.ravel() for axis in axes]))
    points = unwrapped(points[np.isfinite(points).all(axis=1)], middle)
    margin = 0.02 * np.ptp(points, axis=0)
    (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
    if east - west > 270:  # the window holds a pole
        west, east = middle - half_turn, middle + half_turn
        south, north = (south, 90) if north > -south else (-90, north)
    return np.array([west, max(south, -90), east, min(north, 90)])


def _within(shapes: Any, bounds: Floats, tolerance: float) -> Any:
    """The parts of `shapes` in a box of longitude and latitude, simplified and without specks."""
    boxes, found = shapely.bounds(shapes), []
    visible = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) > 3 * tolerance
    visible |= (shapely.get_dimensions(shapes) == 1) & ~shapely.is_closed(shapes)  # part of a line
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        low, high = bounds[:2] - turn, bounds[2:] - turn
        met = visible & (boxes[:, :2] < high).all(axis=1) & (boxes[:, 2:] > low).all(axis=1)
        simple = shapely.simplify(shapes[met], tolerance, preserve_topology=False)
        valid = shapely.make_valid(simple, method="structure", keep_collapsed=False)
        parts = shapely.get_parts(shapely.intersection(valid, shapely.box(*low, *high)))
        found += list(shapely.transform(parts, lambda points, turn=turn: points + turn))
    return [each for each in found if not each.is_empty]


def _unbroken(shape: Any, jump: float) -> list[Any]:
    """Split a line where a projection tears it, or has no place for it. Drop a torn polygon."""
    points = np.nan_to_num(shapely.get_coordinates(shape), nan=np.nan, posinf=np.nan, neginf=np.nan)
    is_area = shapely.get_dimensions(shape) == 2
    rings = shapely.get_rings(shape) if is_area else [shape]
    torn = ~(np.hypot(*np.diff(points, axis=0).T) < jump)
    torn[np.cumsum(shapely.get_num_coordinates(rings))[:-1] - 1] = False  # from ring to ring
    if not torn.any():
        return [shape]
    runs = [] if is_area else np.split(points, 1 + np.flatnonzero(torn))
    return [shapely.LineString(run) for run in runs if len(run) > 1]


def _shores(polygons: Any) -> Any:
    """The polygons' edges, less the cuts along the antimeridian."""
    found = []
    for ring in shapely.get_rings(polygons):
        points = shapely.get_coordinates(ring)
        on_cut = np.abs(points[:, 0]) == 180
        runs = np.split(points, 1 + np.flatnonzero(on_cut[1:] & on_cut[:-1]))
        found += [shapely.LineString(run) for run in runs if len(run) > 1]
    return np.array(found)


@functools.cache
def _layer(name: str) -> Any:
    """An array of polygons or lines, in degrees. assets/maps/build.py writes the file."""
    if name == "coasts":
        return _shores(_layer("land"))
    with np.load(ASSETS / "maps" / "natural-earth.npz") as stored:
        points = stored[name].T.cumsum(axis=0) * stored["step"]
        offsets = [stored[key] for key in stored if key.startswith(f"{name}_offsets")]
    kind = shapely.GeometryType.POLYGON if len(offsets) == 2 else shapely.GeometryType.LINESTRING
    return shapely.from_ragged_array(kind, np.ascontiguousarray(points), offsets)
