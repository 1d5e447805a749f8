"""Longitude and latitude, in degrees, on the Earth."""

import math

import numpy as np

from cofield.arrays import Floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180


def unit_vectors(points: Floats) -> Floats:
    """Rows of (longitude, latitude) as points on the unit sphere."""
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def degrees(vectors: Floats) -> Floats:
    """The (longitude, latitude) towards which each row points."""
    x, y, z = vectors.T
    return np.column_stack(
        [np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))]
    )


def unwrapped(points: Floats, longitude: float) -> Floats:
    """With longitudes within 180° of `longitude`, so that the antimeridian is no break."""
    return np.asarray(points - np.round((points[:, :1] - longitude) / 360) * [360, 0])


def central_longitude(longitudes: Floats) -> float:
    """The middle of the shortest arc that holds all `longitudes`, in their own convention."""
    around = np.unique(longitudes % 360)
    gaps = np.diff(around, append=around[0] + 360)
    middle = around[gaps.argmax()] + gaps.max() / 2 + 180
    return float((middle - longitudes.min()) % 360 + longitudes.min())


def to_plane(points: Floats, origin: tuple[float, float], *, inverse: bool = False) -> Floats:
    """Lambert's equal-area projection about `origin`, in km."""
    import pyproj  # slow to import, and not always needed

    lon, lat = origin
    laea = pyproj.Proj(proj="laea", lon_0=lon, lat_0=lat, R=1e3 * EARTH_RADIUS_KM, units="km")
    return np.column_stack(laea(points[:, 0], points[:, 1], inverse=inverse))
