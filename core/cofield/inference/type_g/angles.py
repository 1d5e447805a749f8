"""The search over θ, in which the likelihood has several modes.

The likelihood cannot be computed, but its gradient can. So a chain is run at each of several fixed
angles, and the gradient in θ is integrated to a profile log-likelihood. The search only picks a
mode, so a large mesh gives way to a coarser one.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.inference.progress import Progress
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.stochastic_gradient import (
    STEP_WORK,
    AscentChain,
    StochasticObjective,
    ascend,
)
from cofield.inference.type_g.threads import Runner
from cofield.models import ETA, MU, THETA, Parameter

_CLOSE_MODE = 2.0
"""A second mode this near in log-likelihood is worth a notice."""
_FEWEST_NODES = 1000
_LEAST_SHARE_OF_NODES = 0.2
_SPACINGS_IN_A_RANGE = 5
"""These three limit how coarse the mesh of the search may be."""
_OVERHEAD = 1000
"""The part of a step that does not grow with the mesh takes about as long as this many nodes."""
_BURN_IN = 15
_SETTLING = 20
"""Sweeps in which the variances grow their tails, before any step is taken on the full mesh."""


def best_angles(
    objective: StochasticObjective, start: AscentChain, steps: int, seed: int, runner: Runner
) -> tuple[AscentChain, list[str]]:
    """Return a chain at the best mode of each free angle, and notices of modes nearly as good."""
    coarse = _on_a_coarse_mesh(objective, start.x)
    work = _work(objective, coarse, steps)
    if coarse is objective:
        return _search(objective, start, steps, seed, runner, work)
    sampler = Chain.starting(coarse.hierarchy(start.x), seed)
    found, notices = _search(coarse, replace(start, sampler=sampler), steps, seed, runner, work)
    # The other estimates make up for the detail that the coarse mesh lacks, so they stay behind.
    x, of_noise = start.x.copy(), _places(objective, THETA, MU, ETA)
    x[of_noise] = found.x[of_noise]
    hierarchy, sampler = objective.hierarchy(x), start.branch(seed).sampler
    for step in range(_SETTLING):
        runner.report(Progress("Returning to the full mesh", step + 1, steps=_SETTLING))
        sweep(hierarchy, sampler, mean_step=0.5)
        runner.countdown.finish(1)
    return AscentChain(sampler, x, start.gradient_covariance + found.gradient_covariance), notices


def _search(
    objective: StochasticObjective,
    start: AscentChain,
    steps: int,
    seed: int,
    runner: Runner,
    work: float,
) -> tuple[AscentChain, list[str]]:
    notices = []
    for n in _places(objective, THETA):
        parameter = objective.parameters.free[n]
        period, count = _period(objective), _count(objective)
        angles = parameter.value(float(start.x[n])) + period * np.arange(count + 1) / count
        chains = [start.branch(seed, n, k) for k in range(count)]
        for chain, angle in zip(chains, angles[:-1], strict=True):
            chain.x[n] = parameter.coordinate(angle)
        tasks = [functools.partial(ascend, objective, c, steps, _BURN_IN, n) for c in chains]
        chains = runner.run(f"Searching {parameter.scalar.label}", tasks, work)
        gradients = np.array([np.mean(c.gradients[steps // 3 :], axis=0) for c in chains])
        derivatives = gradients[:, n] / parameter.derivative(0)
        derivatives -= derivatives.mean()  # the derivative of a periodic profile has mean 0
        fine = np.linspace(angles[0], angles[-1], 20 * count, endpoint=False)
        spline = CubicSpline(angles, np.r_[derivatives, derivatives[0]], bc_type="periodic")
        profile = spline.antiderivative()(fine)
        modes = np.flatnonzero((profile > np.roll(profile, 1)) & (profile >= np.roll(profile, -1)))
        modes = modes[np.argsort(-profile[modes])]
        start = chains[round(int(profile.argmax()) / 20) % count]
        if len(modes) > 1 and profile[modes[0]] - profile[modes[1]] < _CLOSE_MODE:
            notices.append(
                f"{parameter.scalar.label} has another mode near {fine[modes[1]] % period:.2f}, "
                f"about {profile[modes[0]] - profile[modes[1]]:.1f} lower in log-likelihood. The "
                "data may not decide between the two, so do not rely on this estimate."
            )
    return start, notices


def search_work(objective: StochasticObjective, x: Floats, steps: int) -> float:
    """Return about how many sweeps take as long as `best_angles` does from `x`."""
    chains = len(_places(objective, THETA)) * _count(objective)
    coarse = _on_a_coarse_mesh(objective, x)
    return chains * _work(objective, coarse, steps) + _SETTLING * (coarse is not objective)


def _work(objective: StochasticObjective, coarse: StochasticObjective, steps: int) -> float:
    fine, rough = (len(each.study.mesh) + _OVERHEAD for each in (objective, coarse))
    return steps * STEP_WORK * rough / fine


def _places(objective: StochasticObjective, *kinds: Parameter) -> list[int]:
    return [n for n, each in enumerate(objective.parameters.free) if each.scalar.parameter in kinds]


def _on_a_coarse_mesh(objective: StochasticObjective, x: Floats) -> StochasticObjective:
    """The objective on a smaller mesh that still resolves the fields, or else itself."""
    study, (model, _) = objective.study, objective.parameters.at(x)
    if len(study.mesh) < 2 * _FEWEST_NODES or not _places(objective, THETA):
        return objective
    spacing = model.ranges().min() / model.elongation / _SPACINGS_IN_A_RANGE
    share = max((study.mesh.spacing / spacing) ** model.d, _LEAST_SHARE_OF_NODES)
    if share > 0.5:
        return objective
    try:
        nodes = max(round(share * len(study.mesh)), _FEWEST_NODES)
        coarse = replace(objective, study=study.replace(nodes=nodes))
        coarse.hierarchy(x)
    except CofieldError:  # as when a thin part of the region is lost
        return objective
    return coarse


def _count(objective: StochasticObjective) -> int:
    period = _period(objective)
    return 6 if period < 2 else 8 if period < 4 else 12


def _period(objective: StochasticObjective) -> float:
    """Return the period of the profile in θ.

    A half turn only changes the signs of the μ, and a quarter turn swaps two noises of the same
    law.
    """
    parameters = objective.parameters
    model = parameters.model
    free = {parameter.scalar.name for parameter in parameters.free}
    mixed = [k for group in model.driving_noise.groups for k in group.members]
    if any(model.driving_noise.mu[k] and f"mu.{k + 1}" not in free for k in mixed):
        return 2 * math.pi
    two_noises = model.p == len(model.driving_noise.groups) == 2
    swappable = two_noises and {"mu.1", "mu.2", "eta.1", "eta.2"} <= free
    return math.pi / 2 if swappable else math.pi
