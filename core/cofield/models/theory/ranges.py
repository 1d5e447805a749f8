"""Correlation ranges, found numerically."""

import math

import numpy as np
from scipy.special import k1

from cofield.arrays import Floats

RANGE_CORRELATION = float(math.sqrt(8) * k1(math.sqrt(8)))
"""About 0.14: the correlation of a Matérn field with ν = 1 at distance √(8ν)/κ."""

_BETWEEN = np.linspace(1, 0, 65)
_QUINTIC = np.vander(_BETWEEN, 6) @ np.linalg.inv(np.vander(np.arange(-2.0, 4)))
"""Interpolates from the points −2, …, 3 to `_BETWEEN`."""


def ranges_from(radii: Floats, correlations: Floats) -> Floats:
    """The range of each column of `correlations`, given at log-spaced `radii`."""
    log_radii = np.log(radii)
    return np.exp([_last_crossing(log_radii, np.abs(curve)) for curve in correlations.T])


def _last_crossing(log_radii: Floats, correlation: Floats) -> float:
    """The log of the last radius at which `correlation` falls through RANGE_CORRELATION."""
    above = np.flatnonzero(correlation[:-3] >= RANGE_CORRELATION)
    if len(above) == 0 or above[-1] < 2:
        return float(log_radii[0])
    step, at = log_radii[1] - log_radii[0], above[-1]
    curve = _QUINTIC @ correlation[at - 2 : at + 4]
    return float(log_radii[at] + step * np.interp(RANGE_CORRELATION, curve, _BETWEEN))
