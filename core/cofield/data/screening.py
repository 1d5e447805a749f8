"""Looks for slips that would spoil a fit: gross outliers, stray sites, and degrees on a plane.

Nothing is removed. The rules are strict enough that skewed data and clustered designs pass.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from cofield.arrays import Flags, Floats
from cofield.checks import show

if TYPE_CHECKING:
    from cofield.data.observations import Columns, Observations

_FEWEST = 10
"""Fewer distinct values or sites than this say too little about what is usual."""
_JUMP = 5
"""An outlier or a stray site is this many times as far from the middle as the rest."""
_LEVEL = 1e-3


def suspects(data: "Observations") -> list[tuple[str, Flags]]:
    """Describe each kind of likely slip in `data`, and flag the observations that show it."""
    found = []
    for field, name in enumerate(data.variables):
        own = data.field == field
        flagged = np.zeros(len(data), bool)
        flagged[own] = gross_outliers(data.value[own])
        if flagged.any():
            value = data.value[flagged][np.argmax(np.abs(data.value[flagged]))]
            text = (
                f"Check {show(name)} for outliers; {value:.10g} is far from the rest, and is kept"
            )
            found.append((text, flagged))
    # As complex numbers, points sort several times faster than as rows.
    codes = data.sites @ np.array([1, 1j])[: data.d]
    _, first, site = np.unique(codes, return_index=True, return_inverse=True)
    if (flagged := stray_sites(data.sites[first], data.lonlat)[site]).any():
        place = ", ".join(f"{value:.10g}" for value in data.sites[flagged][0])
        found.append(
            (f"Check for stray sites; ({place}) is far from the rest, and is kept", flagged)
        )
    return found


def degree_notices(sites: Floats, columns: "Columns") -> list[str]:
    """Say so if coordinates that are taken as projected look like degrees."""
    if columns.lonlat or not look_like_degrees(sites):
        return []
    return [
        f"{' and '.join(map(show, columns.coords))} look like degrees, but were taken as lengths "
        "on a plane. If they are longitude and latitude, set the units to lon/lat (--units lonlat, "
        "or lonlat=True)."
    ]


def gross_outliers(values: Floats) -> Flags:
    """Find the few values that are far beyond all others, on a log scale too."""
    # Ties, such as the zeros of rainfall, would hide the spread.
    distinct = np.unique(values)
    if len(distinct) < _FEWEST:
        return np.zeros(len(values), bool)
    return np.asarray(
        (values > _highest_usual(distinct)) | (-values > _highest_usual(-distinct[::-1]))
    )


def _highest_usual(ordered: Floats) -> float:
    middle = np.median(ordered)
    quartile_range = np.ptp(np.quantile(ordered, [0.25, 0.75]))
    for count in range(_most_suspects(len(ordered)), 0, -1):
        rest, suspect = ordered[:-count], ordered[-count]
        if suspect - middle < _JUMP * max(rest[-1] - middle, quartile_range):
            continue
        # Grubbs's test on logarithms, from an origin just below the data, allows for any skew.
        origin = 2 * rest[0] - rest[max(1, len(rest) // 20)]
        logs = np.log(np.maximum(rest - origin, np.finfo(float).tiny))
        critical = -stdtrit(len(rest) - 1, _LEVEL / len(ordered))
        if np.log(suspect - origin) > logs.mean() + critical * logs.std(ddof=1):
            return float(rest[-1])
    return float(ordered[-1])


def stray_sites(sites: Floats, lonlat: bool) -> Flags:
    """Find the few among the distinct `sites` that lie far from all the others."""
    if len(sites) < _FEWEST:
        return np.zeros(len(sites), bool)
    points = sites
    if lonlat:
        lon, lat = np.radians(sites.T)
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    ordered = np.sort(distances)
    for count in range(_most_suspects(len(sites)), 0, -1):
        if ordered[-count] > _JUMP * ordered[-count - 1]:
            return np.asarray(distances >= ordered[-count])
    # A blank that became 0 is a common slip, so it takes less to suspect the origin.
    return np.asarray(~sites.any(axis=1) & (distances > 2 * ordered[-2]))


def _most_suspects(count: int) -> int:
    """More than this are a part of the design or of the distribution."""
    return min(1 + count // 25, 20)


def look_like_degrees(sites: Floats) -> bool:
    """Tell whether projected `sites`, of shape (n, 2), are more likely longitudes and latitudes.

    A local grid starts near its origin. Degrees cover the globe, or a box well away from 0.
    """
    if sites.shape[1] != 2 or len(sites) < 3:
        return False
    low, high = sites.min(axis=0), sites.max(axis=0)
    reach, extent = np.maximum(-low, high), high - low
    if reach.min() > 90 or reach.max() > 360 or low.min() < -180 or not extent.all():
        return False
    global_cover = extent.max() > 330 and extent.min() > 100
    offset = np.maximum(low, -high).max()
    return bool(global_cover or (offset > max(extent.max(), 5) and (sites % 1).any()))
