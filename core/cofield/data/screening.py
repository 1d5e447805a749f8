"""Looks for slips that would spoil a fit: fill codes, outliers, stray sites, degrees on a plane.

Nothing is removed. The rules are strict enough that skewed data and clustered designs pass.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from cofield.arrays import Flags, Floats, Indices
from cofield.checks import show
from cofield.data.codes import fill_codes
from cofield.globe import unit_vectors

if TYPE_CHECKING:
    from cofield.data.columns import Columns
    from cofield.data.observations import Observations

_FEWEST = 10
"""Fewer distinct values or sites than this say too little about what is usual."""
_JUMP = 5
"""An outlier or a stray site is this many times as far from the middle as the rest."""
_LOCAL_JUMP = 2.5
"""A local outlier is this many times as far from its neighbours as any other value is."""
_LEVEL = 1e-3
_NEIGHBOURS = 6
_MOST_COMPARED = 50_000
"""With more values, one slip hardly moves a fit, and the search would slow the reading."""


def suspects(data: "Observations") -> list[tuple[str, Flags]]:
    """Describe each kind of likely slip in `data`, and flag the observations that show it."""
    found = []
    for field, name in enumerate(data.variables):
        for text, at in _suspect_values(data, name, np.flatnonzero(data.field == field)):
            found.append((text, np.isin(np.arange(len(data)), at)))
    once = np.unique(data.rows, return_index=True)[1]
    others = (*data.columns.coords, *data.columns.covariates), (*data.sites.T, *data.covariates.T)
    for n, (name, column) in enumerate(zip(*others, strict=True)):
        coded = np.any(fill_codes(column[once], usual_only=n < data.d), axis=0)
        if len(codes := column[once][coded]):
            found.append((_fill_code_text(name, codes), np.isin(column, codes)))
    # As complex numbers, points sort several times faster than as rows.
    codes = data.sites @ np.array([1, 1j])[: data.d]
    _, first, site = np.unique(codes, return_index=True, return_inverse=True)
    if (flagged := stray_sites(data.sites[first], data.lonlat)[site]).any():
        place = ", ".join(f"{value:.10g}" for value in data.sites[flagged][0])
        found.append(
            (f"Check for stray sites; ({place}) is far from the rest, and is kept", flagged)
        )
    return found


def _suspect_values(data: "Observations", name: str, own: Indices) -> Iterator[tuple[str, Indices]]:
    """Describe the likely slips among the observations `own`, each under its likeliest cause."""
    coded = np.any(fill_codes(data.value[own]), axis=0)
    if coded.any():
        yield _fill_code_text(name, data.value[own[coded]]), own[coded]
    own = own[~coded]
    values, others = data.value[own], "the rest"
    if not (far := gross_outliers(values)).any():
        points = _in_space(data.sites[own], data.lonlat)
        far, others = local_outliers(values, points, data.replicate[own]), "its neighbours"
    if far.any():
        value = values[far][np.argmax(np.abs(values[far]))]
        text = f"Check {show(name)} for outliers; {value:.10g} is far from {others}, and is kept"
        yield text, own[far]


def _fill_code_text(name: str, codes: Floats) -> str:
    listed = " or ".join(f"{code:.10g}" for code in np.unique(codes)[:3])
    return (
        f"In {show(name)}, {listed} may be a code for a missing value, but was taken for a value. "
        "If it is a code, empty these cells"
    )


def degree_notices(sites: Floats, columns: "Columns") -> list[str]:
    """Say so if coordinates that are taken as projected look like degrees."""
    if columns.lonlat or columns.crs or not look_like_degrees(sites):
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
    far = (values > _highest_usual(distinct)) | (-values > _highest_usual(-distinct[::-1]))
    # A value in the wrong unit can be far too small. Ties there are a detection limit instead.
    if distinct[0] > 0 and not _at_a_floor(values).any():
        far |= -np.log(values) > _highest_usual(-np.log(distinct)[::-1])
    return np.asarray(far)


def local_outliers(values: Floats, points: Floats, replicates: Indices) -> Flags:
    """Find the few values that differ from their neighbours far more than all others do."""
    far = np.zeros(len(values), bool)
    if not 3 * _FEWEST <= len(values) <= _MOST_COMPARED or len(np.unique(values)) < _FEWEST:
        return far
    from scipy.spatial import KDTree  # slow to import

    apart = np.column_stack([points, 10 * np.ptp(points) * replicates])
    distances, nearest = KDTree(apart).query(apart, range(2, 2 + _NEIGHBOURS))
    scaled = _symmetric(values)
    around = scaled[nearest]
    steps = np.abs(scaled - np.median(around, axis=1))
    # Neighbours say little about a lone site, or about a field with no spatial correlation.
    steps[distances[:, _NEIGHBOURS // 2] > 3 * np.median(distances[:, _NEIGHBOURS // 2])] = 0
    usual = np.quantile(steps, 0.8)
    if not 0 < usual < 0.8 * np.quantile(np.abs(scaled - np.median(scaled)), 0.8):
        return far
    ordered = np.sort(steps)
    for count in range(_most_suspects(len(values)), 0, -1):
        if ordered[-count] > max(_JUMP * usual, _LOCAL_JUMP * ordered[-count - 1]):
            # At a cliff or a hot spot, the neighbours differ among themselves too.
            far = (steps >= ordered[-count]) & (steps > 2 * np.ptp(around, axis=1))
            break
    return np.asarray(far & ~_at_a_floor(values))


def _at_a_floor(values: Floats) -> Flags:
    least = values == values.min()
    return np.asarray(least & (least.sum() > 1))


def _symmetric(values: Floats) -> Floats:
    """Return the values, or their logarithms if those are less skewed."""

    def skew(own: Floats) -> float:
        low, middle, high = np.quantile(np.unique(own), [0.1, 0.5, 0.9])
        return float(abs(low + high - 2 * middle) / (high - low))

    # The origin lies below the data by enough that the least values do not stand out.
    low, tenth = np.quantile(np.unique(values), [0, 0.1])
    logs = np.log(values if low > 0 else values - low + (tenth - low))
    return logs if np.ptp(logs) and skew(logs) < skew(values) else values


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
    points = _in_space(sites, lonlat)
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    ordered = np.sort(distances)
    for count in range(_most_suspects(len(sites)), 0, -1):
        if ordered[-count] > _JUMP * ordered[-count - 1]:
            return np.asarray(distances >= ordered[-count])
    # A blank that became 0 is a common slip, so it takes less to suspect the origin.
    return np.asarray(~sites.any(axis=1) & (distances > 2 * ordered[-2]))


def _in_space(sites: Floats, lonlat: bool) -> Floats:
    return unit_vectors(sites) if lonlat else sites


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
