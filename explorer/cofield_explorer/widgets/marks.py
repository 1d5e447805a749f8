"""Which sites to mark on a map, and how large, so that the field stays in sight."""

import math
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, Indices
from cofield_explorer.widgets.charts import Chart

_CARD, _FULL_WINDOW = (500, 220), (1250, 620)
"""About the width that a row of maps shares, and its height, in pixels."""
_WORLD_WIDTH = 880
"""The same width in the wide card of the world."""
_COVERED = 0.1
"""The share of the region that marks may cover."""
_LEAST_COLOURED, _LARGEST = 3, {False: 6, True: 9}
"""Diameters, in pixels."""
_DOT, _DOT_SPACING = 1.5, 7
_MOST_ON_A_LINE = 3000


@dataclass(frozen=True, eq=False)
class Marks:
    kept: Indices
    points: Floats
    """Those of the sites that are kept."""
    total: int
    size: float
    coloured: bool
    """Whether they are large enough to show their values."""


def site_marks(points: Floats, chart: Chart, full: bool, panels: int = 2) -> Marks:
    """Shrink the marks as they grow in number. Then make them dots, and thin those that crowd.

    `points` are in the chart's coordinates, and `full` says whether the row of `panels` maps
    fills the window.
    """
    count, window = len(points), np.array(chart.window)
    if len(window) == 1:
        kept = np.arange(0, count, math.ceil(count / _MOST_ON_A_LINE) or 1)
        return Marks(kept, points[kept], count, 3, False)
    width, height = _FULL_WINDOW if full else _CARD
    if chart.world:  # three of these go in two rows if they fill the window
        width, panels = max(width, _WORLD_WIDTH), 2 if full else panels
    sides = np.ptp(window, axis=1)
    pixel = max(sides / [width / panels, height])
    area = (sides.prod() if chart.shape is None else chart.shape.area) / pixel**2
    size = math.sqrt(_COVERED * area / max(count, 1) * 4 / math.pi)
    if size >= 1.5 * _DOT:
        coloured = size >= _LEAST_COLOURED
        size = min(size, _LARGEST[full]) if coloured else _DOT
        return Marks(np.arange(count), points, count, size, coloured)
    # One site stays in each cell, so that a lone site is never lost. A fixed shuffle chooses
    # it, as the first in a sorted table would draw the cells.
    order = np.random.default_rng(0).permutation(count)
    x, y = ((points[order] - window[:, 0]) // (_DOT_SPACING * pixel)).T
    kept = np.sort(order[np.unique(x + 1j * y, return_index=True)[1]])
    return Marks(kept, points[kept], count, _DOT, False)
