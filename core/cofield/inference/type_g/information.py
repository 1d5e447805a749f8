"""Louis's identity: the information is that given v, less the variance of the gradient over v."""

import copy
import functools
import math
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.data import Coefficient
from cofield.errors import CofieldError
from cofield.inference.progress import Progress
from cofield.inference.type_g.conditional import ConditionalPosterior
from cofield.inference.type_g.convergence import ChainTrace
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.gradients import state_at_same_quantiles, total_statistics
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective
from cofield.inference.type_g.threads import Runner
from cofield.linalg import one_blas_thread

_STEP = 1e-3
_DRAW_WORK = 2.0
"""About how many sweeps take as long as one with its gradient."""
_HESSIANS = 16
"""The fewest draws, over all chains, at which the gradient is differenced."""
_LEAST_DRAWS = 480
"""Over all chains. A short fit needs as many, since convergence is judged in standard errors."""
_LEAST_SHARE = 0.03
"""A smaller share of the information given v would be lost in the Monte Carlo error."""


def information_work(chains: int, sweeps: int, parameters: int) -> float:
    """Return about how many sweeps take as long as `information_at`."""
    rounds, length = _rounds(chains, sweeps)
    return _DRAW_WORK * chains * ((rounds + 0.5) * length + rounds * parameters)


def information_at(
    objective: StochasticObjective,
    trace: ChainTrace,
    chains: list[AscentChain],
    sweeps: int,
    runner: Runner,
) -> tuple[Floats, tuple[Coefficient, ...]]:
    """Return the information at the trace's mean, and the means' coefficients with their errors."""
    x, counted, (rounds, length) = trace.mean, trace.paths.shape[1], _rounds(len(chains), sweeps)
    samplers, batches = [chain.sampler for chain in chains], list[Batch]()
    for n in range(rounds):
        runner.report(Progress("Finding standard errors", n + 1, steps=rounds))
        burn_in = 0 if n else length // 2
        tasks = [
            functools.partial(sample_gradients, objective, x, s, burn_in, length) for s in samplers
        ]
        batches += runner.run("", tasks, _DRAW_WORK * (burn_in + length))
        samplers = [batch.sampler for batch in batches[-len(chains) :]]
    rows = [functools.partial(hessian_row, objective, x, n, batches) for n in range(len(x))]
    complete = -np.array(runner.run("Finding the curvature", rows, _DRAW_WORK * len(batches)))
    values, vectors = np.linalg.eigh((complete + complete.T) / 2)
    root = vectors * np.sqrt(np.maximum(np.abs(values), 1e-3))
    whitened = np.linalg.solve(root, np.concatenate([batch.gradients for batch in batches]).T)
    missing, directions = np.linalg.eigh(np.atleast_2d(np.cov(whitened)))
    factor = root @ directions * np.sqrt(np.maximum(1 - missing, _LEAST_SHARE))

    study, betas = objective.study, np.concatenate([batch.betas for batch in batches])
    beta = np.mean([chain.betas[-counted:] for chain in chains], axis=(0, 1))
    return factor @ factor.T, study.design.named(
        study.ordinary.coefficients + beta, study.design.reported(betas).var(axis=0)
    )


def _rounds(chains: int, sweeps: int) -> tuple[int, int]:
    """The number of batches in each chain, and the draws in a batch."""
    rounds = math.ceil(_HESSIANS / chains)
    return rounds, math.ceil(max(sweeps, _LEAST_DRAWS / chains) / rounds)


@dataclass(frozen=True, eq=False)
class Batch:
    """A stretch of one chain at fixed parameters."""

    gradients: Floats
    betas: Floats
    states: list[Floats]
    residuals: Floats
    """This and `states` gave the last gradient."""
    sampler: Chain


def sample_gradients(
    objective: StochasticObjective, x: Floats, chain: Chain, burn_in: int, draws: int
) -> Batch:
    """Run a copy of `chain` on at `x`, and keep `draws` gradients after the burn-in."""
    chain, gradients, betas = copy.deepcopy(chain), [], []
    with one_blas_thread():
        here = objective.hierarchy(x)
        gradient = objective.gradient(x, here)
        for step in range(-burn_in, draws):
            done = sweep(here, chain)
            if step >= 0:
                statistics = total_statistics(done.conditionals, done.residuals, done.means)
                gradients.append(gradient(statistics))
                betas.append(chain.beta)
    states = [conditional.state for conditional in done.conditionals]
    return Batch(np.array(gradients), np.array(betas), states, done.residuals, chain)


def hessian_row(objective: StochasticObjective, x: Floats, n: int, batches: list[Batch]) -> Floats:
    """Return row n of the Hessian given v, averaged over the last draws of the batches."""
    moved, changes = x + _STEP * np.eye(len(x))[n], []
    with one_blas_thread():
        try:
            here, there = objective.hierarchy(x), objective.hierarchy(moved)
            gradient = objective.gradient(moved, there)
        except CofieldError:
            return np.zeros(len(x))
        for batch in batches:
            conditionals = [
                ConditionalPosterior(there, r, state_at_same_quantiles(state, here, there))
                for r, state in enumerate(batch.states)
            ]
            statistics = total_statistics(conditionals, batch.residuals)
            changes.append(gradient(statistics) - batch.gradients[-1])
    return np.asarray(np.mean(changes, axis=0) / _STEP)
