"""Checks standard errors, which rest on a parabola, against the likelihood itself."""

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.errors import CofieldError
from cofield.inference.fitting.diagnostics import FLAT_ERROR, covariance_at
from cofield.inference.fitting.optimiser import Objective, Optimum, quasi_newton
from cofield.models import NUGGET

_STAGE = "Checking the intervals"
_EXPECTED_DROP = 1.96**2 / 2
_SURE_ERROR = 0.05
"""In the coordinates. So short an interval stays on the parabola."""


def flat_intervals(objective: Objective, peak: Optimum) -> Flags:
    """For each coordinate, whether the likelihood has hardly fallen at an end of its interval.

    That happens at a kink, and along a ridge that bends.
    """
    unknowns, x, covariance = objective.unknowns, peak.coordinates, covariance_at(peak)
    height = objective.value(x, _STAGE)

    def is_level(n: int, end: Floats) -> bool:
        if not unknowns.bounds[n, 0] <= end[n] <= unknowns.bounds[n, 1]:
            return False
        end = end.clip(*unknowns.bounds.T)
        try:
            if abs(unknowns.reached(end)[n] - end[n]) > 1e-3:  # it was steered back, or wrapped
                return False
            drop = height - objective.value(end, _STAGE)
            if drop > 4 * _EXPECTED_DROP:  # the straight line has left the ridge
                rest = objective.over(unknowns.holding([unknowns.axes[n].scalar], end))
                drop = height - quasi_newton(rest, np.delete(end, n), least_gain=0.02)[1]
        except CofieldError:
            return False
        return drop < _EXPECTED_DROP / 5

    level = np.zeros(len(x), dtype=bool)
    for n, (axis, error) in enumerate(
        zip(unknowns.axes, np.sqrt(np.diag(covariance)), strict=True)
    ):
        # A nugget's coordinate is mirrored at 0, so its interval may well end as high as it starts.
        if _SURE_ERROR < error <= FLAT_ERROR and axis.scalar.parameter != NUGGET:
            reach = 1.96 * covariance[n] / error
            level[n] = is_level(n, x + reach) or is_level(n, x - reach)
    return level
