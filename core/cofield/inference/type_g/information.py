"""Louis's identity: the information is that given v, less the variance of the gradient over v."""

import functools
from concurrent.futures import Executor

import numpy as np

from cofield.arrays import Floats
from cofield.data import Coefficient
from cofield.errors import CofieldError
from cofield.inference.progress import Report, run_all
from cofield.inference.type_g.conditional import ConditionalPosterior
from cofield.inference.type_g.convergence import ChainTrace
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.gradients import state_at_same_quantiles, total_statistics
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective
from cofield.linalg import one_blas_thread

_STEP = 1e-3
_HESSIANS = 8
"""Draws in each chain at which the gradient is differenced."""
_LEAST_DRAWS = 480
"""Over all chains. A short fit needs as many, since convergence is judged in standard errors."""
_LEAST_SHARE = 0.03
"""A smaller share of the information given v would be lost in the Monte Carlo error."""


def information_at(
    objective: StochasticObjective,
    trace: ChainTrace,
    chains: list[AscentChain],
    sweeps: int,
    executor: Executor | None,
    progress: Report,
) -> tuple[Floats, tuple[Coefficient, ...]]:
    """Return the information at the trace's mean, and the means' coefficients with their errors."""
    x, counted = trace.mean, trace.paths.shape[1]
    sweeps = max(sweeps, _LEAST_DRAWS // len(chains))
    tasks = [functools.partial(_moments, objective, x, chain.sampler, sweeps) for chain in chains]
    moments = run_all("Finding standard errors", tasks, executor, progress)
    gradients, hessians, betas = zip(*moments, strict=True)
    complete = -np.mean(hessians, axis=0)
    values, vectors = np.linalg.eigh((complete + complete.T) / 2)
    root = vectors * np.sqrt(np.maximum(np.abs(values), 1e-3))
    whitened = np.linalg.solve(root, np.concatenate(gradients).T)
    missing, directions = np.linalg.eigh(np.atleast_2d(np.cov(whitened)))
    factor = root @ directions * np.sqrt(np.maximum(1 - missing, _LEAST_SHARE))

    study = objective.study
    beta = np.mean([chain.betas[-counted:] for chain in chains], axis=(0, 1))
    return factor @ factor.T, study.design.named(
        study.ordinary.coefficients + beta, study.design.reported(np.concatenate(betas)).var(axis=0)
    )


def _moments(
    objective: StochasticObjective, x: Floats, chain: Chain, sweeps: int
) -> tuple[Floats, Floats, Floats]:
    """Gradients and coefficients along one chain, and the mean Hessian given v."""
    with one_blas_thread():
        here, (jacobian, from_prior) = objective.hierarchy(x), objective.derivatives(x)
        gradients, betas, kept = [], [], []
        for step in range(-sweeps // 10, sweeps):
            done = sweep(here, chain)
            if step >= 0:
                statistics = total_statistics(done.conditionals, done.residuals)
                gradients.append(jacobian @ statistics + from_prior)
                betas.append(chain.beta)
                if step % max(1, sweeps // _HESSIANS) == 0:
                    states = [conditional.state for conditional in done.conditionals]
                    kept.append((states, done.residuals, gradients[-1]))
        hessian = np.zeros((len(x), len(x)))
        for row, unit in zip(hessian, np.eye(len(x)), strict=True):
            try:
                there = objective.hierarchy(x + _STEP * unit)
                (jacobian, from_prior) = objective.derivatives(x + _STEP * unit)
            except CofieldError:
                continue
            for states, residuals, gradient in kept:
                conditionals = [
                    ConditionalPosterior(there, r, state_at_same_quantiles(state, here, there))
                    for r, state in enumerate(states)
                ]
                moved = jacobian @ total_statistics(conditionals, residuals) + from_prior
                row += (moved - gradient) / (_STEP * len(kept))
    return np.array(gradients), hessian, np.array(betas)
