"""Maximises the log-likelihood, or the log posterior, and finds the information at the optimum.

`maximise` is the whole algorithm. Each of its rounds has three steps:

    1. Run L-BFGS (`quasi_newton`), after Fisher scoring if the data are many.
    2. Find the observed information where that stopped, by differencing the gradient.
    3. Try Newton's step, a step off a saddle point, and a step back from each boundary.

If a trial is better, the next round starts from it. Otherwise the optimum has been found.
Throughout, `x` holds the coordinates of `FreeParameters`.
"""

import itertools
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cofield.arrays import Flags, Floats
from cofield.errors import CofieldError
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.scoring import curvature, fisher_scoring, whitening_basis

_LEAST_GAIN = 0.005
"""A smaller gain in log-likelihood is not worth another round."""
_ROUNDS = 4
_MOST_EVALUATIONS = 200
_HESSIAN_STEP = 2e-3
_MOST_CONDITION_NUMBER = 900
"""The preconditioner evens out curvatures that differ by up to this factor."""
_LARGE = 20_000
"""For more observations, the expected information stands in for the observed, at far less cost."""
_LEAST_CURVATURE = 0.1
"""A smaller curvature is too uncertain to set the length of a step."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum of an objective, with the observed information there."""

    coordinates: Floats
    information: Floats
    """Minus the Hessian, in the coordinates that are not `at_edge` of the valid models."""
    converged: bool
    at_edge: Flags


def maximise(objective: Objective, x: Floats) -> Optimum:
    """Find a local maximum, starting from `x`. The module's docstring lists the steps."""
    parameters = objective.parameters
    for _ in range(_ROUNDS):
        x, value = quasi_newton(objective, x, 1e-5)
        outwards = _boundary_sides(parameters, x)
        interior = np.eye(len(x))[outwards == 0]  # a row for each coordinate that can move freely
        # A point just past a boundary is projected onto it, so differences there follow it.
        centre = parameters.clip(x + 0.05 * outwards)
        if not outwards.any() or objective.value(centre) < value - _LEAST_GAIN:
            centre = x
        gradient, information = _gradient_and_information(objective, centre, interior)
        steps, predicted_gain = _newton_steps(gradient, information)
        trials = [centre + size * step @ interior for step in steps for size in (1, 0.3, 0.1, 0.02)]
        trials += [x - 0.02 * step for step in np.diag(outwards) if step.any()]
        clipped = map(parameters.clip, trials)
        better = next((t for t in clipped if objective.value(t) > value + _LEAST_GAIN), None)
        converged = better is None and predicted_gain < 100 * _LEAST_GAIN
        optimum = Optimum(x, information, converged, at_edge=outwards != 0)
        if better is None:
            break
        x = better
    return optimum


def quasi_newton(objective: Objective, x: Floats, least_gain: float = 1e-6) -> tuple[Floats, float]:
    """Run L-BFGS from a valid `x` until a step gains less than `least_gain`.

    Returns the best point that was seen, and its value. SciPy minimises the loss per observation
    over z, where the point is x + basis z.
    """
    count, parameters = len(objective.study.data), objective.parameters
    if objective.has_information:
        x = fisher_scoring(objective, x)
    first_value, first_gradient = objective.with_gradient(x)
    basis = _preconditioner(objective, x, first_gradient)
    if count > _LARGE:
        least_gain = max(least_gain, _LEAST_GAIN)
    best_x, best_value = x, first_value

    def loss(z: Floats) -> tuple[float, Floats]:
        nonlocal best_x, best_value
        point = parameters.clip(unclipped := x + basis @ z)
        try:
            value, gradient = (
                objective.with_gradient(point) if z.any() else (first_value, first_gradient)
            )
        except CofieldError:  # an invalid model gets a high loss, so the line search backs away
            return (first_value - best_value) / count + 0.1, np.zeros(len(x))
        if value > best_value:
            best_x, best_value = point, value
        return (first_value - value) / count, -(gradient * (point == unclipped)) @ basis / count

    if len(x):
        stop = {
            "ftol": least_gain / count,
            "gtol": (1e-6 if objective.has_information else 1e-3) / count,
            "maxfun": _MOST_EVALUATIONS,
        }
        minimize(loss, 0 * x, jac=True, method="L-BFGS-B", options={"maxcor": 40, **stop})
    projected = parameters.projected(best_x)
    # The same point again, and not one a rounding error away, finds the objective's last result.
    return best_x if np.allclose(projected, best_x, 0, 1e-10) else projected, best_value


def _preconditioner(objective: Objective, x: Floats, gradient: Floats) -> Floats:
    """Return a basis in which the curvature is about even."""
    if objective.has_information:
        return whitening_basis(curvature(objective, x), gradient)
    with suppress(CofieldError):
        if (complete := objective.complete_data_hessian(x)) is not None:
            curvatures, directions = np.linalg.eigh(complete)
            sizes = np.abs(curvatures).clip(
                np.abs(curvatures).max() / _MOST_CONDITION_NUMBER + 1e-9
            )
            return np.asarray(directions * np.sqrt(sizes.min() / sizes))
    return np.eye(len(x))


def _boundary_sides(parameters: FreeParameters, x: Floats) -> Floats:
    """For each coordinate, return the side (±1) on which the valid models end at `x`, or 0."""
    outwards = np.zeros(len(x))
    for (n, unit), sign in itertools.product(enumerate(np.eye(len(x))), (1, -1)):
        moved = x + sign * _HESSIAN_STEP * unit
        try:
            if abs(abs(parameters.projected(moved)[n]) - abs(moved[n])) > _HESSIAN_STEP / 100:
                outwards[n] = sign
        except CofieldError:
            outwards[n] = sign
    return outwards


def _gradient_and_information(
    objective: Objective, x: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """Return the gradient and minus the Hessian at `x`, along the rows of `directions`."""
    stage, rows = "Finding standard errors", np.zeros(directions.shape)
    gradient = objective.with_gradient(x, stage)[1]
    if objective.has_information and len(objective.study.data) > _LARGE:
        return directions @ gradient, directions @ curvature(objective, x) @ directions.T
    for row, step in zip(rows, _HESSIAN_STEP * directions, strict=True):
        with suppress(CofieldError):
            below, above = (objective.with_gradient(x + s, stage)[1] for s in (-step, step))
            row[:] = (below - above) / (2 * _HESSIAN_STEP)
    hessian = rows @ directions.T
    information = (hessian + hessian.T) / 2
    # Its asymmetry shows its rounding errors, which smooth data with no nugget can make large.
    rounding = np.abs(hessian - information).max(initial=0)
    if objective.study.method != "mesh" and rounding > max(
        1, np.linalg.eigvalsh(information).min(initial=np.inf)
    ):
        information = directions @ curvature(objective, x) @ directions.T
    return directions @ gradient, information


def _newton_steps(gradient: Floats, information: Floats) -> tuple[list[Floats], float]:
    """Return the steps worth trying, and the gain that a quadratic model predicts.

    These are Newton's step and, at a saddle point, a step along the most negative curvature.
    """
    curvatures, directions = np.linalg.eigh(information)
    along = gradient @ directions
    lengths = along / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    predicted_gain = float(lengths @ along / 2)
    steps = [directions @ lengths] if predicted_gain > _LEAST_GAIN else []
    if len(curvatures) and curvatures[0] < -_LEAST_CURVATURE:
        steps.append(directions[:, 0] * np.copysign(0.5, along[0]))
    return [step / max(1, np.abs(step).max()) for step in steps], predicted_gain
