"""Fisher scoring (Guinness 2021), which needs far fewer passes over the data than L-BFGS."""

import math

import numpy as np
from scipy.optimize import lsq_linear

from cofield.arrays import Flags, Floats
from cofield.errors import CofieldError
from cofield.inference.fitting.objective import Objective

_MOST_STEPS = 25
_LONGEST_STEP = 1.0
_NEAR_ENOUGH = 0.3
"""A predicted gain below which L-BFGS takes over: scoring is slow at the very end."""
_LEAST_CURVATURE = 0.1
_MOST_SHRINKAGE = 0.99
"""Of a nugget's variance in one step. At exactly 0 it would have no gradient to return by."""


def fisher_scoring(objective: Objective, x: Floats) -> Floats:
    """Return a point near a local maximum, by damped steps along information⁻¹ × gradient.

    A nugget steps in its variance, which is the square of its coordinate. The covariance is linear
    in that, so a nugget that belongs at 0 gets there at once.
    """
    parameters, longest, squared = objective.parameters, _LONGEST_STEP, _nuggets(objective)
    value, gradient = objective.with_gradient(x)
    information = curvature(objective, x, nuggets=False)
    for _ in range(_MOST_STEPS):
        room = parameters.bounds - x[:, None]
        room[squared] = np.sort(x[squared, None] * [-_MOST_SHRINKAGE / 2, 100])
        step = _damped_step(gradient, information, room, longest)
        predicted = step @ gradient - step @ information @ step / 2
        if predicted < _NEAR_ENOUGH:
            break
        trial = np.where(squared, np.copysign(np.abs(x * (x + 2 * step)) ** 0.5, x), x + step)
        try:
            trial = parameters.projected(parameters.clip(trial))
            gain = objective.value(trial) - value
        except CofieldError:
            gain = -math.inf
        length = float(np.abs(step).max())
        longest = length / 3 if gain < predicted / 4 else min(2 * longest, 2 * _LONGEST_STEP)
        if gain > 0:
            x, (value, gradient) = trial, objective.with_gradient(trial)
            information = curvature(objective, x, nuggets=False)
    return x


def curvature(objective: Objective, x: Floats, nuggets: bool = True) -> Floats:
    """Return the expected information, with the curvature that squaring gives a coordinate near 0.

    The diagonal of a sill's factor is squared, and so are the `nuggets`.
    """
    squared = (_nuggets(objective) & nuggets | objective.parameters.sills.at_diagonal) & (x != 0)
    bend = np.divide(-objective.with_gradient(x)[1], x, out=np.zeros(len(x)), where=squared).clip(0)
    # So has a correlation near ±1, which is the sine of its coordinate.
    sines = np.array([free.is_correlation for free in objective.parameters.free], dtype=bool)
    bend += (sines * objective.with_gradient(x)[1] * np.tan(x)).clip(0)
    return objective.expected_information(x) + np.diag(bend)


def _nuggets(objective: Objective) -> Flags:
    return np.array([free.is_nugget for free in objective.parameters.free], dtype=bool)


def whitening_basis(information: Floats, gradient: Floats) -> Floats:
    """Return a basis in which the curvature is even, and the scoring step has length 1."""
    curvatures, directions = np.linalg.eigh(information)
    basis = directions / np.sqrt(curvatures.clip(0) + 10 * _LEAST_CURVATURE)
    return np.asarray(basis * np.clip(np.linalg.norm(gradient @ basis), 1e-3, 1))


def _damped_step(gradient: Floats, information: Floats, room: Floats, longest: float) -> Floats:
    """Return Levenberg's step within `room`, with the least damping that keeps it short enough."""
    damping, identity = _LEAST_CURVATURE, np.eye(len(gradient))
    bounds = room[:, 0] - 1e-12, room[:, 1] + 1e-12
    while True:
        lower = np.linalg.cholesky(information + (damping + 1e-12 * information.max()) * identity)
        step = lsq_linear(lower.T, np.linalg.solve(lower, gradient), bounds, "bvls").x
        if not np.abs(step).max() > longest:
            return np.asarray(step)
        damping *= 2
