"""Decides which longitudes an outline in degrees covers.

An edge from 170° to −170° may cross the antimeridian, or run 340° the other way. Such a ring is
read as crossing only where its shape says so, and is otherwise refused.
"""

from typing import Any

import numpy as np
import shapely

from cofield.arrays import Floats
from cofield.errors import CofieldError

_NARROWEST, _NARROW, _WIDEST_CROSSING = 20, 60, 150
"""Widths, in degrees, of rings that are taken to cross on weak, fair and strong evidence."""
_AROUND = (
    "The outline encloses a pole or goes round the globe, so it cannot be projected to a plane. "
    "Leave it out, and use the sphere."
)


def middle(polygons: list[Any]) -> tuple[tuple[float, float], list[str]]:
    """Return the centre of the polygons' longitudes and of their latitudes, and any notices."""
    points = shapely.get_coordinates(polygons)
    if np.abs(points[:, 1]).max() > 90 or np.abs(points[:, 0]).max() > 720:
        raise CofieldError(
            "These coordinates are out of range for longitude and latitude. If they are projected, "
            "save them with their CRS, as in a GeoPackage."
        )
    notices: list[str] = []
    west, _, east, _ = shapely.bounds(polygons).T
    for n in np.flatnonzero(east - west > 180):
        longitudes = _continuous(shapely.get_coordinates(polygons[n].exterior), notices)
        west[n], east[n] = longitudes.min(), longitudes.max()
    order = np.argsort(west % 360)
    starts, stops = (west % 360)[order], (east - 360 * (west // 360))[order]
    reached = np.maximum(np.maximum.accumulate(stops), stops.max() - 360)
    gaps = np.r_[starts[1:], starts[0] + 360] - reached
    if gaps.max() < 1e-2:
        raise CofieldError(_AROUND)
    opposite = reached[gaps.argmax()] + gaps.max() / 2
    latitude = float(points[:, 1].min() + points[:, 1].max()) / 2
    return (float(opposite % 360 - 180), latitude), notices[:1]


def _continuous(ring: Floats, notices: list[str]) -> Floats:
    """Return a ring's longitudes, without the jumps where it crosses the antimeridian."""
    drawn, latitudes = ring.T
    short: Floats = np.unwrap(drawn, period=360)
    long_edges = np.abs(np.diff(drawn)) > 180
    if not long_edges.any():
        return np.asarray(drawn)
    width = np.ptp(short)
    if width < 1e-2 or (abs(short[-1] - short[0]) > 180 and np.ptp(drawn) > 359):
        raise CofieldError(_AROUND)
    if abs(short[-1] - short[0]) < 180:
        # A box has no vertices between its sides, so only conventions tell which way it runs.
        detailed = np.abs(np.diff(short))[long_edges].max() < width / 2
        anticlockwise = shapely.is_ccw(shapely.linearrings(short, latitudes))
        starts_in_the_west = drawn[0] > (drawn.min() + drawn.max()) / 2
        conventions = int(anticlockwise) + int(starts_in_the_west)
        narrow = width <= _NARROW
        tangled = not shapely.is_simple(shapely.linearrings(ring))
        untangled = tangled and shapely.is_simple(shapely.linearrings(short, latitudes))
        if detailed or untangled or (narrow and (tangled or conventions == 2)):
            return short
        compact = width < _NARROWEST and np.ptp(latitudes) <= 2 * width
        if (conventions == 2 and width <= _WIDEST_CROSSING) or (conventions == 1 and compact):
            notices.append(
                f"The outline was taken to cross longitude {180 if drawn.min() < 0 else 0}°, and "
                f"to be {width:g}° wide. If it runs the other way, add vertices to its long edges."
            )
            return short
    start, stop = drawn[long_edges.argmax() :][:2]
    raise CofieldError(
        f"The outline's edge from longitude {start:g} to {stop:g} could run either way round the "
        "globe. Add vertices along it, or write a crossing of the antimeridian as 170 to 190. "
        "Around a pole, use the sphere."
    )
