"""Finds the peak of a likelihood or a posterior, and the curvature there."""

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
from cofield.inference.progress import Progress, Report

_ENOUGH = 0.005
"""A gain in log-likelihood that is not worth going on for."""
_ROUNDS = 4
_MOST_STEPS = 200
_CURVATURE_STEP = 2e-3
_MOST_STRETCH = 30
_FLAT = 0.1
"""A curvature below this is no guide to a step."""


@dataclass(frozen=True, eq=False)
class Optimum:
    coordinates: Floats
    information: Floats
    """Minus the Hessian, in the coordinates that are not `at_edge`."""
    converged: bool
    at_edge: Flags


class Objective:
    """The log-likelihood plus the log prior, in the coordinates of `unknowns`."""

    def __init__(
        self, study: Study, unknowns: FreeParameters, prior: LogPrior | None, report: Report
    ) -> None:
        self.study, self.unknowns, self._report = study, unknowns, report
        self._prior = prior or (lambda model, nuggets: 0.0)
        self._heights: list[float] = []

    def over(self, unknowns: FreeParameters) -> "Objective":
        """In other coordinates. The two share their count of evaluations."""
        other = copy.copy(self)
        other.unknowns = unknowns
        return other

    def value(self, x: Floats, stage: str = "Climbing") -> float:
        """−∞ where there is no valid model."""
        try:
            return self._evaluate(x, stage)[1]
        except CofieldError:
            return -np.inf

    def with_gradient(self, x: Floats, stage: str) -> tuple[float, Floats]:
        value, local, complete = self._linearised(x, stage)
        return value, differences(local, x, self.unknowns.bounds, central=complete)

    def at_start(self, x: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient, and axes along which the hill is about equally steep."""
        value, local, complete = self._linearised(x, "Climbing")
        axes = np.eye(len(x))
        with suppress(CofieldError):
            if complete and len(x):
                curvatures, directions = np.linalg.eigh(second_differences(local, x))
                sizes = np.abs(curvatures).clip(np.abs(curvatures).max() / _MOST_STRETCH**2 + 1e-9)
                axes = directions * np.sqrt(sizes.min() / sizes)
        return value, differences(local, x, self.unknowns.bounds, central=complete), axes

    def _linearised(self, x: Floats, stage: str) -> tuple[float, Callable[[Floats], float], bool]:
        posterior, value = self._evaluate(x, stage)
        slope = posterior.surrogate()

        def local(moved: Floats) -> float:
            model, nuggets = self.unknowns.at(moved)
            return slope(model, nuggets) + self._prior(model, nuggets)

        return value, local, posterior.solver.complete

    def _evaluate(self, x: Floats, stage: str) -> tuple[GaussianPosterior, float]:
        model, nuggets = self.unknowns.at(x)
        posterior = GaussianPosterior(self.study, model, nuggets)
        value = posterior.log_likelihood + self._prior(model, nuggets)
        if not np.isfinite(value):
            raise CofieldError("The likelihood or the prior is not finite at these parameters.")
        self._heights.append(max([value, *self._heights[-1:]]))
        self._report(Progress(stage, len(self._heights), self._heights[-1]))
        return posterior, value


def quasi_newton(objective: Objective, x: Floats, least_gain: float = 1e-6) -> tuple[Floats, float]:
    """Quasi-Newton steps until one gains less than `least_gain`. The start must be valid."""
    count, unknowns = len(objective.study.data), objective.unknowns
    height, slope, axes = objective.at_start(x)
    best = x, height

    def loss(moves: Floats) -> tuple[float, Floats]:
        nonlocal best
        point = (x + axes @ moves).clip(*unknowns.bounds.T)
        try:
            value, gradient = (
                objective.with_gradient(point, "Climbing") if moves.any() else (height, slope)
            )
        except CofieldError:  # a wall that the line search backs away from
            return (height - best[1]) / count + 0.1, np.zeros(len(x))
        if value > best[1]:
            best = point, value
        return (height - value) / count, -(gradient * (point == x + axes @ moves)) @ axes / count

    if len(x):
        options = {
            "maxcor": 40,
            "ftol": least_gain / count,
            "gtol": 1e-3 / count,
            "maxfun": _MOST_STEPS,
        }
        minimize(loss, 0 * x, jac=True, method="L-BFGS-B", options=options)
    return unknowns.reached(best[0]), best[1]


def maximise(objective: Objective, x: Floats) -> Optimum:
    """Ascend, and go on for as long as the curvature points to anything higher."""
    stage, unknowns = "Measuring the curvature", objective.unknowns
    for _ in range(_ROUNDS):
        x, value = quasi_newton(objective, x, 1e-5)
        outwards = _edges(unknowns, x)
        inner = np.eye(len(x))[outwards == 0]
        # From beyond an edge that the family steers back to, the other parameters slide along it.
        anchor = (x + 0.05 * outwards).clip(*unknowns.bounds.T)
        if not outwards.any() or objective.value(anchor) < value - _ENOUGH:
            anchor = x
        gradient = objective.with_gradient(anchor, stage)[1]
        rows = np.zeros(inner.shape)
        for row, step in zip(rows, _CURVATURE_STEP * inner, strict=True):
            with suppress(CofieldError):
                below, above = (
                    objective.with_gradient(anchor + s, stage)[1] for s in (-step, step)
                )
                row[:] = (below - above) / (2 * _CURVATURE_STEP)
        information = (rows @ inner.T + inner @ rows.T) / 2
        steps, promised = _newton_steps(inner @ gradient, information)
        trials = [anchor + share * step @ inner for step in steps for share in (1, 0.3, 0.1, 0.02)]
        trials += [x - 0.02 * step for step in np.diag(outwards) if step.any()]
        higher = (t.clip(*unknowns.bounds.T) for t in trials)
        better = next((t for t in higher if objective.value(t) > value + _ENOUGH), None)
        peak = Optimum(x, information, better is None and promised < 100 * _ENOUGH, outwards != 0)
        if better is None:
            break
        x = better
    return peak


def _edges(unknowns: FreeParameters, x: Floats) -> Floats:
    """For each coordinate, the side on which there is no further valid model, or 0."""
    outwards = np.zeros(len(x))
    for (n, unit), sign in itertools.product(enumerate(np.eye(len(x))), (1, -1)):
        moved = x + sign * _CURVATURE_STEP * unit
        try:
            if abs(abs(unknowns.reached(moved)[n]) - abs(moved[n])) > _CURVATURE_STEP / 100:
                outwards[n] = sign
        except CofieldError:
            outwards[n] = sign
    return outwards


def _newton_steps(gradient: Floats, information: Floats) -> tuple[list[Floats], float]:
    """Newton's step and a way off a saddle, where they are worth a try, and the promised gain."""
    curvatures, directions = np.linalg.eigh(information)
    along = gradient @ directions
    lengths = along / np.maximum(np.abs(curvatures), _FLAT)
    promised = float(lengths @ along / 2)
    steps = [directions @ lengths] if promised > _ENOUGH else []
    if len(curvatures) and curvatures[0] < -_FLAT:
        steps.append(directions[:, 0] * np.copysign(0.5, along[0]))
    return [step / max(1, np.abs(step).max()) for step in steps], promised
