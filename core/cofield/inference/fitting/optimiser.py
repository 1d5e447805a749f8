"""Maximises the log-likelihood, or the log posterior, and finds the information at the optimum.

`maximise` is the whole algorithm. Each of its rounds has three steps:

    1. Run L-BFGS (`quasi_newton`).
    2. Find the observed information where that stopped, by differencing the gradient.
    3. Try Newton's step, a step off a saddle point, and a step back from each boundary.

If a trial is better, the next round starts from it. Otherwise the optimum has been found.
Throughout, `x` holds the coordinates of `FreeParameters`.
"""

import copy
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cofield.arrays import Flags, Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.fitting.differences import differences, second_differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.priors import LogPrior
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import MAXIMISING, Progress, Report

_LEAST_GAIN = 0.005
"""A smaller gain in log-likelihood is not worth another round."""
_ROUNDS = 4
_MOST_EVALUATIONS = 200
_HESSIAN_STEP = 2e-3
_MOST_CONDITION_NUMBER = 900
"""The preconditioner evens out curvatures that differ by up to this factor."""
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


class Objective:
    """The log-likelihood plus the log prior, in the coordinates of `parameters`."""

    def __init__(
        self, study: Study, parameters: FreeParameters, prior: LogPrior | None, report: Report
    ) -> None:
        self.study, self.parameters, self._report = study, parameters, report
        self._prior = prior or (lambda model, nuggets: 0.0)
        self._best_so_far: list[float] = []

    def over(self, parameters: FreeParameters) -> "Objective":
        """Return this objective over other parameters. The two share their progress count."""
        other = copy.copy(self)
        other.parameters = parameters
        return other

    def value(self, x: Floats, stage: str = MAXIMISING) -> float:
        """Return the value at `x`, or −∞ where there is no valid model."""
        try:
            return self._evaluate(x, stage)[1]
        except CofieldError:
            return -np.inf

    def with_gradient(self, x: Floats, stage: str = MAXIMISING) -> tuple[float, Floats]:
        """Return the value and the gradient at `x`. Raises where there is no valid model."""
        value, surrogate, complete = self._with_surrogate(x, stage)
        return value, differences(surrogate, x, self.parameters.bounds, central=complete)

    def with_preconditioner(self, x: Floats) -> tuple[float, Floats, Floats]:
        """Return the value, the gradient, and a basis in which the curvature is about even."""
        value, surrogate, complete = self._with_surrogate(x, MAXIMISING)
        basis = np.eye(len(x))
        with suppress(CofieldError):
            if complete and len(x):
                curvatures, directions = np.linalg.eigh(second_differences(surrogate, x))
                sizes = np.abs(curvatures)
                sizes = sizes.clip(sizes.max() / _MOST_CONDITION_NUMBER + 1e-9)
                basis = directions * np.sqrt(sizes.min() / sizes)
        return value, differences(surrogate, x, self.parameters.bounds, central=complete), basis

    def _with_surrogate(
        self, x: Floats, stage: str
    ) -> tuple[float, Callable[[Floats], float], bool]:
        """Return the value, a cheap function with the same gradient, and `Solver.complete`."""
        posterior, value = self._evaluate(x, stage)
        likelihood = posterior.surrogate()

        def surrogate(moved: Floats) -> float:
            model, nuggets = self.parameters.at(moved)
            return likelihood(model, nuggets) + self._prior(model, nuggets)

        return value, surrogate, posterior.solver.complete

    def _evaluate(self, x: Floats, stage: str) -> tuple[GaussianPosterior, float]:
        model, nuggets = self.parameters.at(x)
        posterior = GaussianPosterior(self.study, model, nuggets)
        value = posterior.log_likelihood + self._prior(model, nuggets)
        if not np.isfinite(value):
            raise CofieldError("The likelihood or the prior is not finite at these parameters.")
        self._best_so_far.append(max([value, *self._best_so_far[-1:]]))
        self._report(Progress(stage, len(self._best_so_far), self._best_so_far[-1]))
        return posterior, value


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
    first_value, first_gradient, basis = objective.with_preconditioner(x)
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
        stop = {"ftol": least_gain / count, "gtol": 1e-3 / count, "maxfun": _MOST_EVALUATIONS}
        minimize(loss, 0 * x, jac=True, method="L-BFGS-B", options={"maxcor": 40, **stop})
    return parameters.projected(best_x), best_value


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
    for row, step in zip(rows, _HESSIAN_STEP * directions, strict=True):
        with suppress(CofieldError):
            below, above = (objective.with_gradient(x + s, stage)[1] for s in (-step, step))
            row[:] = (below - above) / (2 * _HESSIAN_STEP)
    return directions @ gradient, (rows @ directions.T + directions @ rows.T) / 2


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
