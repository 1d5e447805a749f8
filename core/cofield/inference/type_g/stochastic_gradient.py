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
"""For each gradient: a plain sweep costs less than a gradient does."""
_MEMORY = 30
_LONGEST_STEP = 0.25


@dataclass(frozen=True, eq=False)
class StochasticObjective:
    study: Study
    unknowns: FreeParameters
    prior: Prior
    stiffness: Floats
    """A rough guess at the information, which sets the scale of the first steps."""

    def hierarchy(self, x: Floats) -> HierarchicalModel:
        return HierarchicalModel(self.study, *self.unknowns.at(x))

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The gradient is the first of these times the statistics, plus the second."""
        prior = log_prior(self.prior, self.study, self.unknowns)

        def both(moved: Floats) -> Floats:
            point = self.unknowns.at(moved)
            return np.append(features(self.study, *point), prior(*point) if prior else 0)

        jacobian = differences(both, x, self.unknowns.bounds, central=False)
        return jacobian[:, :-1], jacobian[:, -1]


@dataclass(eq=False)
class AscentChain:
    chain: Chain
    x: Floats
    scatter: Floats
    """The gradient's recent covariance. Dividing by it makes a step about that of EM."""
    path: list[Floats] = field(default_factory=list)
    gradients: list[Floats] = field(default_factory=list)
    betas: list[Floats] = field(default_factory=list)

    def branch(self, *seed: int) -> "AscentChain":
        """From where this one stands, with random numbers of its own."""
        chain = Chain(self.chain.states, self.chain.beta, np.random.default_rng(seed))
        return AscentChain(chain, self.x.copy(), self.scatter)


def walk(
    landscape: StochasticObjective,
    walker: AscentChain,
    steps: int,
    rate: float,
    held: int | None = None,
) -> AscentChain:
    """`walker`, `steps` further on. The coordinate `held` stays where it is."""
    walker = copy.deepcopy(walker)
    moving = np.arange(len(walker.x)) != held
    with one_blas_thread():
        hierarchy = landscape.hierarchy(walker.x)
        for _ in range(steps):
            for _ in range(_SWEEPS):
                done = sweep(hierarchy, walker.chain, mean_step=rate / _SWEEPS)
            jacobian, from_prior = landscape.derivatives(walker.x)
            gradient = jacobian @ total_statistics(done.givens, done.residuals) + from_prior
            step = np.zeros(len(gradient))
            metric = (landscape.stiffness + walker.scatter)[np.ix_(moving, moving)]
            step[moving] = rate * np.linalg.solve(metric, gradient[moving])
            change = gradient - (walker.gradients[-1] if walker.gradients else gradient)
            # Updated after its use: a metric that had seen this gradient would bias the step.
            memory = min(len(walker.path) + 4, _MEMORY)
            walker.scatter = walker.scatter + (np.outer(change, change) - walker.scatter) / memory
            walker.path.append(walker.x)
            walker.gradients.append(gradient)
            walker.betas.append(walker.chain.beta)
            step *= min(1, _LONGEST_STEP / (np.abs(step).max() + 1e-300))
            try:
                moved = (walker.x + step).clip(*landscape.unknowns.bounds.T)
                hierarchy, walker.x = landscape.hierarchy(moved), moved
            except CofieldError:  # no valid model there
                continue
    return walker
