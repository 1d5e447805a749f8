"""The search over θ, whose likelihood has several modes and no value that can be computed.

Its gradient can be. So chains settle at fixed angles around the circle, and the gradient in θ is
integrated to a profile of the log-likelihood.
"""

import functools
import math
from concurrent.futures import Executor

import numpy as np
from scipy.interpolate import CubicSpline

from cofield.inference.progress import Report, run_all
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective, walk
from cofield.models import THETA

_RIVAL = 2.0
"""A second mode this near in log-likelihood is worth a notice."""


def best_angles(
    landscape: StochasticObjective,
    start: AscentChain,
    steps: int,
    seed: int,
    executor: Executor | None,
    progress: Report,
) -> tuple[AscentChain, list[str]]:
    """A walker at the highest mode of each free angle in turn, and notices of rival modes."""
    notices = []
    for n, axis in enumerate(landscape.unknowns.axes):
        if axis.scalar.parameter != THETA:
            continue
        period = _period(landscape)
        count = 6 if period < 2 else 8 if period < 4 else 12
        angles, walkers = axis.value(float(start.x[n])) + period * np.arange(count + 1) / count, []
        for k, angle in enumerate(angles[:-1]):
            walkers.append(start.branch(seed, n, k))
            walkers[-1].x[n] = axis.coordinate(angle)
        tasks = [functools.partial(walk, landscape, walker, steps, 0.7, n) for walker in walkers]
        walkers = run_all(f"Searching {axis.scalar.label}", tasks, executor, progress)
        gradients = np.array([np.mean(w.gradients[steps // 3 :], axis=0) for w in walkers])
        slopes = gradients[:, n] / axis.rate(0)
        slopes -= slopes.mean()  # the profile must close on itself
        fine = np.linspace(angles[0], angles[-1], 20 * count, endpoint=False)
        spline = CubicSpline(angles, np.r_[slopes, slopes[0]], bc_type="periodic")
        profile = spline.antiderivative()(fine)
        peaks = np.flatnonzero((profile > np.roll(profile, 1)) & (profile >= np.roll(profile, -1)))
        peaks = peaks[np.argsort(-profile[peaks])]
        start = walkers[round(int(profile.argmax()) / 20) % count]
        if len(peaks) > 1 and profile[peaks[0]] - profile[peaks[1]] < _RIVAL:
            notices.append(
                f"{axis.scalar.label} has another mode near {fine[peaks[1]] % period:.2f}, about "
                f"{profile[peaks[0]] - profile[peaks[1]]:.1f} lower in log-likelihood."
            )
    return start, notices


def _period(landscape: StochasticObjective) -> float:
    """A half turn only flips the μ, and a quarter turn swaps two noises that are alike in law."""
    unknowns = landscape.unknowns
    model = unknowns.model
    free = {axis.scalar.name for axis in unknowns.axes}
    mixed = [k for group in model.driving_noise.groups for k in group.members]
    if any(model.driving_noise.mu[k] and f"mu.{k + 1}" not in free for k in mixed):
        return 2 * math.pi
    swappable = (
        model.p == len(model.driving_noise.groups) == 2
        and {"mu.1", "mu.2", "eta.1", "eta.2"} <= free
    )
    return math.pi / 2 if swappable else math.pi
