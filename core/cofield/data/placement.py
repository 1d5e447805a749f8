"""Checks that sites suit their CRS, and measures how that CRS distorts lengths among them."""

import numpy as np

from cofield.arrays import Floats
from cofield.crs import (
    WGS84,
    crs_name,
    is_geographic,
    length_unit,
    metres_per_unit,
    parse_crs,
    transform_points,
)
from cofield.data.screening import look_like_degrees
from cofield.errors import CofieldError

_MOST_CHECKED = 200
_OUTSIDE, _FAR_OUTSIDE = 0.5, 30
"""In degrees past a CRS's area of use. A UTM zone is often used well beyond its own."""
_DISTORTED = 0.02
_STEP_METRES = 10
_SLIPS = {1000: "km", 0.3048: "feet", 1: "metres"}


def placement_notices(sites: Floats, crs: str | None) -> list[str]:
    """Warn if `sites` lie outside the area of `crs`, or if it distorts their distances."""
    if not crs or not _on_earth(crs) or crs == WGS84:
        return []
    sites, notices = _some(sites), []
    if is_outside(sites, crs):
        notices.append(
            f"Warning: The sites lie outside the area that {crs_name(crs)} is meant for"
            f"{_whereabouts(sites, crs)}. {_likely_slip(sites, crs)}"
        )
    low, high = _scale_range(sites, crs)
    if max(1 - low, high - 1) > _DISTORTED:
        name = "Web Mercator" if "Pseudo-Mercator" in crs_name(crs) else crs_name(crs)
        factors = " to ".join(dict.fromkeys(f"{scale:.2f}" for scale in (low, high)))
        notices.append(
            f"{name} {'stretches' if high - 1 > 1 - low else 'shrinks'} lengths: at these sites "
            f"they are {factors} times the true ones, and so are the ranges. To get true ranges, "
            "convert the data to longitude and latitude."
        )
    return notices


def is_outside(sites: Floats, crs: str) -> bool:
    """Return whether most of `sites` lie outside the area that `crs` is meant for."""
    return _on_earth(crs) and _degrees_outside(_some(sites), crs) > _OUTSIDE


def check_placement(sites: Floats, crs: str) -> None:
    """Refuse a CRS that the user gave, if `sites` cannot be in it."""
    if sites.shape[1] != 2:
        raise CofieldError("Sites on a line have no CRS. Leave it out, or give two coordinates.")
    if (fault := misplacement(sites, crs)) is not None:
        raise CofieldError(f"The sites cannot be in {crs_name(crs)}: {fault}")


def misplacement(sites: Floats, crs: str) -> str | None:
    """Say why `sites` cannot be in `crs`, or return None if they can."""
    if not _on_earth(crs) or not len(sites := _some(sites)):
        return None
    x, y = np.median(sites, axis=0)
    if is_geographic(crs):
        if abs(x) <= 720 and abs(y) <= 90:
            return None
        advice = "Put the longitude first" if abs(x) <= 90 else "Give the projected CRS they are in"
        return f"it is in degrees, and they lie around ({x:.8g}, {y:.8g}). {advice}."
    outside = _degrees_outside(sites, crs)
    if look_like_degrees(sites) and metres_per_unit(crs) <= 1 and parse_crs(crs).area_of_use:
        return (
            f"its unit is {length_unit(crs)}, and they look like degrees, around ({x:.5g}, "
            f"{y:.5g}). For longitude and latitude, give EPSG:4326."
        )
    if outside > _FAR_OUTSIDE:
        return (
            f"they would lie far outside it{_whereabouts(sites, crs)}. {_likely_slip(sites, crs)}"
        )
    return None


def area_scales(points: Floats, crs: str) -> Floats:
    """Return the ratio of an area in `crs` to the true one at each point, or NaN off the Earth."""
    (a, b), (c, d) = np.moveaxis(_jacobians(points, crs), 0, -1)
    return np.asarray(1 / np.abs(a * d - b * c).clip(1e-18))


def _scale_range(sites: Floats, crs: str) -> tuple[float, float]:
    """The least and greatest ratio of a length in `crs` to the true one, in any direction."""
    jacobians = _jacobians(sites, crs)
    jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
    scales = 1 / np.linalg.svd(jacobians, compute_uv=False).clip(1e-9)
    return (float(scales.min()), float(scales.max())) if scales.size else (1, 1)


def _jacobians(points: Floats, crs: str) -> Floats:
    """The true steps east and north for a unit step along each axis, of shape (m, 2, 2)."""
    if not parse_crs(crs).is_projected:
        return np.tile(np.eye(2), (len(points), 1, 1))
    step, ellipsoid = _STEP_METRES / metres_per_unit(crs), parse_crs(WGS84).get_geod()
    assert ellipsoid
    here = transform_points(points, crs, WGS84, strict=False).T.tolist()
    steps = []
    for offset in step * np.eye(2):
        there = transform_points(points + offset, crs, WGS84, strict=False).T.tolist()
        azimuths, _, lengths = ellipsoid.inv(here[0], here[1], there[0], there[1])
        angles = np.radians(azimuths)
        steps.append(lengths * np.array([np.sin(angles), np.cos(angles)]))
    return np.array(steps).T / _STEP_METRES


def _on_earth(crs: str) -> bool:
    """A site's own grid, for one, has a unit but no place."""
    return is_geographic(crs) or parse_crs(crs).is_projected


def _some(sites: Floats) -> Floats:
    sites = sites[np.isfinite(sites).all(axis=1)]
    return sites[:: 1 + len(sites) // _MOST_CHECKED]


def _degrees_outside(sites: Floats, crs: str) -> float:
    """How far the median site is from the area of use. One with no place at all counts as 180."""
    lon, lat = transform_points(sites, crs, WGS84, strict=False).T
    west, south, east, north = getattr(parse_crs(crs).area_of_use, "bounds", (-180, -90, 180, 90))
    half = ((east - west) % 360 or 360) / 2
    across = (np.abs((lon - west - half + 180) % 360 - 180) - half) * np.cos(np.radians(lat))
    outside = np.max([across, south - lat, lat - north], axis=0)
    return float(np.median(np.nan_to_num(outside, nan=180)))


def _whereabouts(sites: Floats, crs: str) -> str:
    lon, lat = transform_points(np.median(sites, axis=0)[None], crs, WGS84, strict=False)[0]
    if np.isnan(lon):
        return ""
    return f", around {abs(lat):.1f}° {'NS'[int(lat < 0)]}, {abs(lon):.1f}° {'EW'[int(lon < 0)]}"


def _likely_slip(sites: Floats, crs: str) -> str:
    """Name a reading of the coordinates that would put the sites inside the area of use."""
    if _degrees_outside(sites[:, ::-1], crs) <= 0:
        return "They would lie inside it if the two coordinates were swapped: x comes first."
    for metres, unit in () if is_geographic(crs) else _SLIPS.items():
        if _degrees_outside(sites * metres / metres_per_unit(crs), crs) <= 0:
            return f"Its unit is {length_unit(crs)}: are they in {unit}, or in another CRS?"
    return "Is that their CRS?"
