"""Stochastic gradient ascent of the likelihood, in one chain."""

import copy
from dataclasses import dataclass, field

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.priors import Prior, log_prior
from cofield.inference.type_g.conditional import HierarchicalModel
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.gradients import features, total_statistics
from cofield.linalg import one_blas_thread

_SWEEPS = 2
"""Gibbs sweeps for each gradient. A sweep costs less than a gradient does."""
_MEMORY = 30
_LONGEST_STEP = 0.25


@dataclass(frozen=True, eq=False)
class StochasticObjective:
    """The log-likelihood plus the log prior, of which only noisy gradients are available."""

    study: Study
    parameters: FreeParameters
    prior: Prior
    rough_information: Floats
    """A rough guess at the information, which sets the scale of the first steps."""

    def hierarchy(self, x: Floats) -> HierarchicalModel:
        """Return the model at `x`, prepared for the Gibbs sampler."""
        return HierarchicalModel(self.study, *self.parameters.at(x))

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """Return J and g such that the gradient at `x` is J @ statistics + g."""
        prior = log_prior(self.prior, self.study, self.parameters)

        def both(moved: Floats) -> Floats:
            model, nugget = self.parameters.at(moved)
            log_density = prior(model, np.array(nugget.sds)) if prior else 0
            return np.append(features(self.study, model, nugget), log_density)

        jacobian = differences(both, x, self.parameters.bounds, central=False)
        return jacobian[:, :-1], jacobian[:, -1]


@dataclass(eq=False)
class AscentChain:
    """One run of stochastic gradient ascent: its Gibbs sampler, its position and its history."""

    sampler: Chain
    x: Floats
    gradient_covariance: Floats
    """The gradient's recent covariance. Dividing by it makes a step about that of EM."""
    path: list[Floats] = field(default_factory=list)
    gradients: list[Floats] = field(default_factory=list)
    betas: list[Floats] = field(default_factory=list)

    def branch(self, *seed: int) -> "AscentChain":
        """Return a new chain at the same position, with its own random numbers and no history."""
        sampler = Chain(self.sampler.states, self.sampler.beta, np.random.default_rng(seed))
        return AscentChain(sampler, self.x.copy(), self.gradient_covariance)


def ascend(
    objective: StochasticObjective,
    chain: AscentChain,
    steps: int,
    rate: float,
    held: int | None = None,
) -> AscentChain:
    """Return a copy of `chain` after `steps` steps of size `rate`, with coordinate `held` fixed."""
    chain = copy.deepcopy(chain)
    moving = np.arange(len(chain.x)) != held
    with one_blas_thread():
        hierarchy = objective.hierarchy(chain.x)
        for _ in range(steps):
            for _ in range(_SWEEPS):
                done = sweep(hierarchy, chain.sampler, mean_step=rate / _SWEEPS)
            jacobian, from_prior = objective.derivatives(chain.x)
            gradient = jacobian @ total_statistics(done.conditionals, done.residuals) + from_prior
            step = np.zeros(len(gradient))
            metric = objective.rough_information + chain.gradient_covariance
            step[moving] = rate * np.linalg.solve(metric[np.ix_(moving, moving)], gradient[moving])
            change = gradient - (chain.gradients[-1] if chain.gradients else gradient)
            # Update last: a metric that depends on this gradient biases the step.
            memory = min(len(chain.path) + 4, _MEMORY)
            old = chain.gradient_covariance
            chain.gradient_covariance = old + (np.outer(change, change) - old) / memory
            chain.path.append(chain.x)
            chain.gradients.append(gradient)
            chain.betas.append(chain.sampler.beta)
            step *= min(1, _LONGEST_STEP / (np.abs(step).max() + 1e-300))
            try:
                moved = objective.parameters.clip(chain.x + step)
                hierarchy, chain.x = objective.hierarchy(moved), moved
            except CofieldError:  # no valid model there
                continue
    return chain
