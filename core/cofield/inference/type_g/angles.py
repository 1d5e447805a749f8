"""The search over θ, in which the likelihood has several modes.

The likelihood cannot be computed, but its gradient can. So a chain is run at each of several fixed
angles, and the gradient in θ is integrated to a profile log-likelihood.
"""

import functools
import math
from concurrent.futures import Executor

import numpy as np
from scipy.interpolate import CubicSpline

from cofield.inference.progress import Report, run_all
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective, ascend
from cofield.models import THETA

_CLOSE_MODE = 2.0
"""A second mode this near in log-likelihood is worth a notice."""


def best_angles(
    objective: StochasticObjective,
    start: AscentChain,
    steps: int,
    seed: int,
    executor: Executor | None,
    progress: Report,
) -> tuple[AscentChain, list[str]]:
    """Return a chain at the best mode of each free angle, and notices of modes nearly as good."""
    notices = []
    for n, parameter in enumerate(objective.parameters.free):
        if parameter.scalar.parameter != THETA:
            continue
        period = _period(objective)
        count = 6 if period < 2 else 8 if period < 4 else 12
        angles = parameter.value(float(start.x[n])) + period * np.arange(count + 1) / count
        chains = [start.branch(seed, n, k) for k in range(count)]
        for chain, angle in zip(chains, angles[:-1], strict=True):
            chain.x[n] = parameter.coordinate(angle)
        tasks = [functools.partial(ascend, objective, chain, steps, 0.7, n) for chain in chains]
        chains = run_all(f"Searching {parameter.scalar.label}", tasks, executor, progress)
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
                f"about {profile[modes[0]] - profile[modes[1]]:.1f} lower in log-likelihood."
            )
    return start, notices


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
