"""Checks the Wald intervals, which assume a quadratic log-likelihood, against its profile."""

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.errors import CofieldError
from cofield.inference.fitting.diagnostics import FLAT_ERROR, covariance_at
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import Optimum, quasi_newton
from cofield.inference.fitting.scoring import fisher_scoring

_STAGE = "Checking the intervals"
_EXPECTED_DROP = 1.96**2 / 2
_SMALL_ERROR = 0.05
"""A standard error, in the coordinates, below which the quadratic approximation is trusted."""


def flat_intervals(objective: Objective, optimum: Optimum) -> Flags:
    """For each coordinate, whether the likelihood has hardly fallen at an end of its interval.

    That happens at a kink, and along a ridge that bends.
    """
    parameters, x, covariance = objective.parameters, optimum.coordinates, covariance_at(optimum)
    maximum = objective.value(x, _STAGE)

    def is_flat(n: int, end: Floats) -> bool:
        if not parameters.bounds[n, 0] <= end[n] <= parameters.bounds[n, 1]:
            return False
        end = parameters.clip(end)
        try:
            if abs(parameters.projected(end)[n] - end[n]) > 1e-3:  # projected back, or wrapped
                return False
            drop = maximum - objective.value(end, _STAGE)
            # A curved ridge may lie nearby, so profile the others out.
            if drop > 4 * _EXPECTED_DROP:
                rest = objective.over(parameters.with_fixed([parameters.free[n].scalar], end))
                drop = maximum - _profiled(rest, np.delete(end, n), maximum - _EXPECTED_DROP / 2)
        except CofieldError:
            return False
        return drop < _EXPECTED_DROP / 5

    flat = np.zeros(len(x), dtype=bool)
    for n, error in enumerate(np.sqrt(np.diag(covariance)) * ~parameters.sills.used):
        # The likelihood need not fall across the point at which a coordinate is mirrored.
        # The same holds for the factor of a sill.
        mirrored = parameters.free[n].is_nugget or parameters.free[n].is_correlation
        if _SMALL_ERROR < error <= FLAT_ERROR and not mirrored:
            step = 1.96 * covariance[n] / error
            flat[n] = is_flat(n, x + step) or is_flat(n, x - step)
    return flat


def _profiled(objective: Objective, x: Floats, hopeful: float) -> float:
    """Return about the maximum. Only one that comes above `hopeful` is worth refining."""
    if objective.has_information:
        x = fisher_scoring(objective, x)
        if (value := objective.value(x, _STAGE)) < hopeful:
            return value
    return quasi_newton(objective, x, least_gain=0.02)[1]
