"""Stochastic-gradient maximum likelihood, from the Gaussian fit."""

import dataclasses
import functools
import itertools
import math
from contextlib import suppress

import numpy as np

from cofield.arrays import Floats
from cofield.checks import checked_seed, whole_number
from cofield.data import Coefficient
from cofield.errors import CofieldError
from cofield.fields import check_operator
from cofield.inference.fitting.diagnostics import estimate_notices, estimates_at, noise_notices
from cofield.inference.fitting.free_parameters import FreeParameters, parameters_named
from cofield.inference.fitting.gaussian import gaussian_optimum
from cofield.inference.fitting.optimiser import Optimum
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.fitting.result import Fit
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.progress import Progress, run_all, silent
from cofield.inference.solvers.selection import choose_method
from cofield.inference.type_g.angles import best_angles
from cofield.inference.type_g.convergence import ChainTrace
from cofield.inference.type_g.gibbs import Chain
from cofield.inference.type_g.identifiable import gaussian_notices, unidentified
from cofield.inference.type_g.information import information_at
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective, walk
from cofield.models import ETA, MU, THETA

_STRIDE = 10
"""Steps between two reports."""
_LONGEST_JUMP = 0.5
_NOISE_STIFFNESS = 3.0


def fit_type_g(task: FitProblem, *, chains: int, steps: int, seed: int) -> Fit:
    chains = whole_number("chains", chains, 2, 64)
    steps = whole_number("steps", steps, 30, 100_000)
    if task.nugget_rule == "corrected":
        raise CofieldError("The bias correction of the nuggets is for Gaussian noise.")
    seed, model = checked_seed(seed), check_operator(task.model)
    study = task.study.replace(method=choose_method(task.study, model))
    held = unidentified(study, model, [axis.scalar.name for axis in task.unknowns().axes])
    task = dataclasses.replace(task, study=study, fixed=(*task.fixed, *held))
    landscape, x, doubts = _from_the_gaussian_fit(task)
    unknowns = landscape.unknowns
    if not len(unknowns):
        raise CofieldError("Every parameter is fixed, so there is nothing to fit.")

    start = AscentChain(Chain.starting(landscape.hierarchy(x), seed), x, 3 * landscape.stiffness)
    start, rivals = best_angles(landscape, start, steps // 3, seed, task.executor, task.progress)
    walkers = [_scattered(landscape, start.branch(seed, n)) for n in range(chains)]
    stretch, information, coefficients, troubles = _settle(task, landscape, walkers, steps)
    x = stretch.mean
    peak = Optimum(x, information, not troubles, at_edge=np.zeros(len(x), dtype=bool))
    estimates = estimates_at(peak, unknowns)
    for axis, at, error in zip(unknowns.axes, x, stretch.monte_carlo_errors, strict=True):
        name, spread = axis.scalar.name, float(error * axis.rate(at))
        estimates[name] = dataclasses.replace(estimates[name], monte_carlo_error=spread)
    fitted, nuggets = unknowns.at(x)
    notices = [
        *doubts,
        *dict.fromkeys(held.values()),
        *gaussian_notices(check_operator(fitted), estimates),
        *rivals,
    ]
    if troubles:
        notices.append(
            f"The fit did not converge: the chains {' and '.join(troubles)}. "
            "Fit again from here, or with more steps."
        )
    return task.result(
        model=fitted,
        nuggets=tuple(map(float, nuggets)),
        log_likelihood=None,
        free=len(unknowns),
        converged=not troubles,
        notices=(*notices, *estimate_notices(estimates)),
        estimates=estimates,
        coefficients=coefficients,
    )


def _from_the_gaussian_fit(task: FitProblem) -> tuple[StochasticObjective, Floats, list[str]]:
    """Where to start, and whether the data look like pure noise.

    The start has plainly heavy tails and a mild skew: near a Gaussian there is no gradient.
    """
    model, own = check_operator(task.model), task.unknowns()
    kinds = MU, ETA, THETA

    def gaussian(name: str) -> bool:
        return parameters_named(own.scalars, name)[0].parameter not in kinds

    plain = dataclasses.replace(
        task,
        model=model.replace(noise="gaussian"),
        fixed=tuple(filter(gaussian, task.fixed)),
        free=tuple(filter(gaussian, task.free)),
        tied={name: other for name, other in task.tied.items() if gaussian(name)},
    )
    objective, peak, _ = gaussian_optimum(plain)
    theirs = objective.unknowns
    fitted, nuggets = theirs.at(peak.coordinates)
    height = GaussianPosterior(task.study, fitted, nuggets).log_likelihood
    doubts = noise_notices(task.study, fitted, height, len(theirs))
    like = check_operator(fitted).replace(noise=model.noise)
    unknowns = task.unknowns(scaled_like=like)
    x = unknowns.coordinates(like, np.maximum(nuggets, 0.03 * task.study.spread))
    for n, axis in enumerate(unknowns.axes):
        if axis.scalar.parameter == ETA:
            law, typical = like.driving_noise.law, axis.scalar.scale
            heavy, light = (axis.coordinate(law.shape_for(typical * k)) for k in (1 / 30, 300))
            x[n] = np.clip(x[n], heavy + 0.2 * (light - heavy), heavy + 0.5 * (light - heavy))
        elif axis.scalar.parameter == MU:
            x[n] = min(max(x[n], -0.3), 0.3)

    stiffness = np.diag(
        [_NOISE_STIFFNESS if axis.scalar.parameter in kinds else 1.0 for axis in unknowns.axes]
    )
    inner = [axis for axis, edge in zip(theirs.axes, peak.at_edge, strict=True) if not edge]
    ours = {axis.scalar.name: (n, axis) for n, axis in enumerate(unknowns.axes)}
    at = [ours[axis.scalar.name][0] for axis in inner]
    values, vectors = np.linalg.eigh(peak.information)
    rescaling = np.array([ours[axis.scalar.name][1].rate(0) / axis.rate(0) for axis in inner])
    root = vectors * np.sqrt(values.clip(0)) * rescaling[:, None]
    stiffness[np.ix_(at, at)] += root @ root.T
    return StochasticObjective(task.study, unknowns, task.prior, stiffness), x, doubts


def _scattered(landscape: StochasticObjective, walker: AscentChain) -> AscentChain:
    """Moved at random: chains that start apart and meet have settled."""
    root = np.linalg.cholesky(landscape.stiffness + walker.scatter)
    apart = np.linalg.solve(root.T, walker.chain.random.standard_normal(len(walker.x)))
    return _moved(landscape, walker, apart.clip(-_LONGEST_JUMP, _LONGEST_JUMP))


def _moved(landscape: StochasticObjective, walker: AscentChain, step: Floats) -> AscentChain:
    """Or left in place, if there is no model there."""
    x = (walker.x + step).clip(*landscape.unknowns.bounds.T)
    with suppress(CofieldError):
        landscape.hierarchy(x)
        walker.x = x
    return walker


def _settle(
    task: FitProblem, landscape: StochasticObjective, walkers: list[AscentChain], steps: int
) -> tuple[ChainTrace, Floats, tuple[Coefficient, ...], list[str]]:
    """Run the chains, and again if need be. Gives the information, the means and what is amiss."""
    labels = [axis.scalar.label for axis in landscape.unknowns.axes]
    jumped_at = 0
    for last in (False, True):
        walkers = _advance(task, landscape, walkers, steps)
        stretch = ChainTrace.of(walkers, since=max(len(walkers[0].path) // 3, jumped_at))
        information, coefficients = information_at(
            landscape, stretch, walkers, steps, task.executor, task.progress
        )
        ahead, creeping = stretch.left_to_go(information, landscape.unknowns.bounds)
        signs = {"disagree on": stretch.disagreeing(information), "still move in": creeping}
        troubles = [
            f"{sign} {', '.join(itertools.compress(labels, flags))}"
            for sign, flags in signs.items()
            if flags.any()
        ]
        if last or not troubles:
            break
        if creeping.any():
            jump = ahead * min(1, _LONGEST_JUMP / np.abs(ahead).max())
            walkers = [_moved(landscape, walker, jump) for walker in walkers]
            jumped_at = len(walkers[0].path)
    return stretch, information, coefficients, troubles


def _advance(
    task: FitProblem, landscape: StochasticObjective, walkers: list[AscentChain], steps: int
) -> list[AscentChain]:
    done = len(walkers[0].path)
    total = done + _STRIDE * math.ceil(steps / _STRIDE)
    for step in range(done, total, _STRIDE):
        rate = 0.7 if step < steps / 3 else 0.4
        tasks = [functools.partial(walk, landscape, walker, _STRIDE, rate) for walker in walkers]
        walkers = run_all("", tasks, task.executor, silent)
        task.progress(
            Progress(
                "Climbing", step + _STRIDE, steps=total, traces=_traces(landscape.unknowns, walkers)
            )
        )
    return walkers


def _traces(unknowns: FreeParameters, walkers: list[AscentChain]) -> dict[str, tuple[float, ...]]:
    return {
        axis.scalar.label: tuple(axis.value(float(w.x[n])) for w in walkers)
        for n, axis in enumerate(unknowns.axes)
    }
