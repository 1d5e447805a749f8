"""Stochastic gradient ascent of the likelihood, in one chain."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.data import Study
from cofield.errors import CofieldError
from cofield.fields import NoiseOperator, noise_operator
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.priors import Prior, log_prior
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.inference.type_g.conditional import HierarchicalModel
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.gradients import features, total_statistics
from cofield.lazy import cached_property
from cofield.linalg import one_blas_thread
from cofield.models import ETA, MU, NUGGET, NUGGET_CORRELATION, Model, Nugget

_SWEEPS = 2
"""Gibbs sweeps for each gradient. A sweep costs less than a gradient does."""
STEP_WORK = _SWEEPS + 2.0
"""About how many sweeps take as long as a step."""
_RATE = 0.7
_MEMORY = 30
_MOMENTUM, _MOMENTUM_MEMORY = 3.0, 5
"""The multiple of the recent mean step that is added to a step, and the steps that it recalls."""
_DIFFERENCE = 1e-6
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

    def gradient(self, x: Floats, here: HierarchicalModel) -> Callable[[Floats], Floats]:
        """Return the function from statistics to the gradient at `x`, whose model is `here`."""
        base = self._features(here.model, here.nugget, here.operator, here.errors)
        steps = np.where(x + _DIFFERENCE <= self.parameters.bounds[:, 1], 1, -1) * _DIFFERENCE
        rows: Floats = np.zeros((len(x), len(base)))
        split = here.operator.blocks.size + 1
        try:
            for first, second in self._pairs:
                moved = x.copy()
                moved[[first, second]] += steps[[first, second]]
                change = self._features_at(moved) - base
                rows[first, :split] = change[:split] / steps[first]
                rows[second, split:] = change[split:] / steps[second]
        except CofieldError:  # beside an invalid model
            rows = differences(self._features_at, x, self.parameters.bounds, central=False)
        return lambda statistics: rows @ np.append(statistics, 1)

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """The coordinates that are differenced together, since each new model takes long to build.

        The first moves only the operator, and the second only the noise or the errors. One that has
        no partner is paired with itself. A prior or a tie may join the two kinds.
        """
        parameters, kinds = self.parameters, (MU, ETA, NUGGET, NUGGET_CORRELATION)
        apart = log_prior(self.prior, self.study, parameters) is None and all(
            (a.parameter in kinds) == (b.parameter in kinds) for a, b in parameters.ties.items()
        )
        others = [n for n, k in enumerate(parameters.free) if apart and k.scalar.parameter in kinds]
        of_operator = [n for n in range(len(parameters)) if n not in others]
        pairs = list(zip(of_operator, others, strict=False))
        return pairs + [(n, n) for n in range(len(parameters)) if not any(n in p for p in pairs)]

    def _features_at(self, x: Floats) -> Floats:
        model, nugget = self.parameters.at(x)
        operator = noise_operator(model, self.study.mesh)
        return self._features(model, nugget, operator, MeasurementErrors(self.study, nugget))

    def _features(
        self, model: Model, nugget: Nugget, operator: NoiseOperator, errors: MeasurementErrors
    ) -> Floats:
        """The features of the score, and then the log prior."""
        prior = log_prior(self.prior, self.study, self.parameters)
        log_density = prior(model, np.array(nugget.sds)) if prior else 0
        return np.append(features(model, operator, errors), log_density)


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
    velocity: Floats | None = None
    """The recent mean of the steps, without their momentum."""

    def branch(self, *seed: int) -> "AscentChain":
        """Return a new chain at the same position, with its own random numbers and no history."""
        sampler = Chain(self.sampler.states, self.sampler.beta, np.random.default_rng(seed))
        return AscentChain(sampler, self.x.copy(), self.gradient_covariance)


def ascend(
    objective: StochasticObjective,
    chain: AscentChain,
    steps: int,
    burn_in: float,
    held: int | None = None,
) -> AscentChain:
    """Return a copy of `chain` after `steps` more steps, with coordinate `held` fixed.

    Each step finds a gradient. The chain moves after each of its first `burn_in` steps, and then by
    the mean of two, which is steadier and needs half as many new models.
    """
    history = [*chain.path], [*chain.gradients], [*chain.betas], chain.velocity
    chain = AscentChain(copy.deepcopy(chain.sampler), chain.x, chain.gradient_covariance, *history)
    end, moving = len(chain.path) + steps, np.arange(len(chain.x)) != held
    with one_blas_thread():
        hierarchy = objective.hierarchy(chain.x)
        while (first := len(chain.path)) < end:
            pooled = 1 if first < burn_in else min(2, end - first)
            gradient = objective.gradient(chain.x, hierarchy)
            for _ in range(pooled):
                for _ in range(_SWEEPS):
                    done = sweep(hierarchy, chain.sampler, mean_step=_RATE / _SWEEPS / pooled)
                statistics = total_statistics(done.conditionals, done.residuals, done.means)
                chain.path.append(chain.x)
                chain.gradients.append(gradient(statistics))
                chain.betas.append(chain.sampler.beta)
            step = _step(objective, chain, _RATE * np.mean(chain.gradients[first:], axis=0), moving)
            # Update last: a metric that depends on these gradients biases the step.
            for n in range(first, first + pooled):
                change = chain.gradients[n] - chain.gradients[max(n - 1, 0)]
                old, memory = chain.gradient_covariance, min(n + 4, _MEMORY)
                chain.gradient_covariance = old + (np.outer(change, change) - old) / memory
            try:
                moved = objective.parameters.clip(chain.x + step)
                hierarchy, chain.x = objective.hierarchy(moved), moved
            except CofieldError:  # no valid model there
                chain.velocity = None
    return chain


def _step(
    objective: StochasticObjective, chain: AscentChain, gradient: Floats, moving: Flags
) -> Floats:
    """Return the preconditioned step with its momentum, and update the chain's velocity.

    Like EM, plain steps creep where the variances hold most of the information, as along the ridge
    of η, μ and σ. The gradient's covariance then makes up most of the metric, so its share of the
    metric weights the momentum.
    """
    velocity = np.zeros(len(gradient)) if chain.velocity is None else chain.velocity
    metric = (objective.rough_information + chain.gradient_covariance)[np.ix_(moving, moving)]
    steps = np.zeros((len(gradient), 2))
    pulls = np.column_stack([gradient, _MOMENTUM * chain.gradient_covariance @ velocity])
    steps[moving] = np.linalg.solve(metric, pulls[moving])
    plain = _shortened(steps[:, 0])
    chain.velocity = velocity + (plain - velocity) / _MOMENTUM_MEMORY
    return _shortened(plain + steps[:, 1])


def _shortened(step: Floats) -> Floats:
    return step * min(1, _LONGEST_STEP / (float(np.abs(step).max()) + 1e-300))
