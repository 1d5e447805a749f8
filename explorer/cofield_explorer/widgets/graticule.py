"""The meridians and parallels of a chart, and the ticks where they meet its frame."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cofield.arrays import Floats
from cofield_explorer.widgets.charts import Chart
from cofield_explorer.widgets.geography import lonlat_bounds

_STEPS = [*(m * 10.0**power for power in range(-6, 1) for m in (1, 2, 5)), 10, 15, 30, 60]
_MOST_LINES = 5.5


class GridLine(NamedTuple):
    """A meridian, whose tick is on the x axis, or a parallel, whose tick is on the y axis."""

    label: str
    along: list[float]
    """Its points' coordinates along that axis."""
    across: list[float]


@functools.lru_cache(maxsize=32)
def graticule(chart: Chart) -> tuple[list[GridLine], list[GridLine]]:
    """The meridians and the parallels. On the world they run on past its edge, to the axes."""
    ends = lonlat_bounds(chart).reshape(2, 2).T
    found: tuple[list[GridLine], list[GridLine]] = [], []
    for axis, (low, high) in enumerate(ends):
        step = next((step for step in _STEPS if (high - low) / step <= _MOST_LINES), 30)
        step = (60, 30)[axis] if chart.world else step
        for value in step * np.arange(np.ceil(low / step), high / step):
            if axis == 1 and abs(value) == 90:
                continue
            lonlat = np.full((121, 2), value)
            lonlat[:, 1 - axis] = np.linspace(ends[1 - axis, 0], ends[1 - axis, 1], len(lonlat))
            points = chart.from_lonlat(lonlat)
            points = points[np.isfinite(points).all(axis=1)]
            along, across = points[:, axis].tolist(), points[:, 1 - axis].tolist()
            if chart.world:
                along, across = [along[0], *along], [-chart.size, *across]
            found[axis].append(GridLine(_label(value, axis), along, across))
    return found


def graticule_path(chart: Chart) -> Floats:
    """All the lines as one path with breaks."""
    meridians, parallels = graticule(chart)
    lines = [(x, y) for _, x, y in meridians] + [(x, y) for _, y, x in parallels]
    return np.vstack([np.vstack([np.transpose(line), [np.nan] * 2]) for line in lines])


def degree_ticks(lines: Sequence[GridLine], edge: float) -> dict[float, str]:
    """Where lines cross the frame's side at `edge`. degrees.js does the same during a zoom."""
    ticks = {}
    for label, along, across in lines:
        for n in np.flatnonzero(np.diff(np.less(across, edge))):
            share = (edge - across[n]) / (across[n + 1] - across[n])
            ticks[along[n] + share * (along[n + 1] - along[n])] = label
    return ticks


def _label(value: float, axis: int) -> str:
    value = round((value + 180) % 360 - 180, 6)
    side = "" if value in (0, -180) else ("WE", "SN")[axis][int(value > 0)]
    return f"{abs(value):.9g}°{side}"
