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
from cofield.inference.type_g.gradients import carried, total_statistics
from cofield.inference.type_g.stochastic_gradient import AscentChain, StochasticObjective
from cofield.linalg import one_blas_thread

_STEP = 1e-3
_HESSIANS = 8
"""Draws in each chain at which the gradient is differenced."""
_LEAST_DRAWS = 480
"""In all chains. A short fit needs them too, as its convergence is judged in standard errors."""
_LEAST_SHARE = 0.03
"""Of the information given v. Less than this is lost in the Monte Carlo error."""


def information_at(
    landscape: StochasticObjective,
    stretch: ChainTrace,
    walkers: list[AscentChain],
    sweeps: int,
    executor: Executor | None,
    progress: Report,
) -> tuple[Floats, tuple[Coefficient, ...]]:
    """The information amid `stretch`, with the means integrated out, and those with errors."""
    x, counted = stretch.mean, stretch.paths.shape[1]
    sweeps = max(sweeps, _LEAST_DRAWS // len(walkers))
    tasks = [functools.partial(_moments, landscape, x, walker.chain, sweeps) for walker in walkers]
    gradients, hessians, betas = zip(
        *run_all("Finding standard errors", tasks, executor, progress), strict=True
    )
    complete = -np.mean(hessians, axis=0)
    values, vectors = np.linalg.eigh((complete + complete.T) / 2)
    root = vectors * np.sqrt(np.maximum(np.abs(values), 1e-3))
    whitened = np.linalg.solve(root, np.concatenate(gradients).T)
    missing, directions = np.linalg.eigh(np.atleast_2d(np.cov(whitened)))
    factor = root @ directions * np.sqrt(np.maximum(1 - missing, _LEAST_SHARE))

    study = landscape.study
    beta = np.mean([walker.betas[-counted:] for walker in walkers], axis=(0, 1))
    return factor @ factor.T, study.design.named(
        study.ordinary.coefficients + beta, np.concatenate(betas).var(axis=0)
    )


def _moments(
    landscape: StochasticObjective, x: Floats, chain: Chain, sweeps: int
) -> tuple[Floats, Floats, Floats]:
    """Gradients and coefficients along one chain, and the mean Hessian given v."""
    with one_blas_thread():
        here, (jacobian, from_prior) = landscape.hierarchy(x), landscape.derivatives(x)
        gradients, betas, kept = [], [], []
        for step in range(-sweeps // 10, sweeps):
            done = sweep(here, chain)
            if step >= 0:
                gradients.append(
                    jacobian @ total_statistics(done.givens, done.residuals) + from_prior
                )
                betas.append(chain.beta)
                if step % max(1, sweeps // _HESSIANS) == 0:
                    kept.append(
                        ([given.state for given in done.givens], done.residuals, gradients[-1])
                    )
        hessian = np.zeros((len(x), len(x)))
        for row, unit in zip(hessian, np.eye(len(x)), strict=True):
            try:
                there = landscape.hierarchy(x + _STEP * unit)
                (jacobian, from_prior) = landscape.derivatives(x + _STEP * unit)
            except CofieldError:
                continue
            for states, residuals, gradient in kept:
                givens = [
                    ConditionalPosterior(there, r, carried(state, here, there))
                    for r, state in enumerate(states)
                ]
                row += (jacobian @ total_statistics(givens, residuals) + from_prior - gradient) / (
                    _STEP * len(kept)
                )
    return np.array(gradients), hessian, np.array(betas)
