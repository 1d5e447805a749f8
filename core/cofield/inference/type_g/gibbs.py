"""The Gibbs sampler: the variances, the means and the fields in turn."""

from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.data import Regression
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.metropolis import metropolis_steps
from cofield.inference.type_g.variances import redraw_variances


@dataclass(eq=False)
class Chain:
    """The current state of a Gibbs sampler."""

    states: list[Floats]
    """One for each replicate."""
    beta: Floats
    """The coefficients of the means, less the ordinary ones."""
    random: np.random.Generator

    @classmethod
    def starting(cls, hierarchy: HierarchicalModel, *seed: int) -> "Chain":
        """Return a chain at v = h and the ordinary least squares coefficients."""
        beta = np.zeros(len(hierarchy.study.design))
        return cls(hierarchy.first_states(), beta, np.random.default_rng(seed))


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one sweep computed, for gradients and predictions to reuse."""

    conditionals: list[ConditionalPosterior]
    residuals: Floats
    """At the coefficients that `conditionals` go with."""
    regression: Regression
    """The means given the states, less the ordinary ones."""


def sweep(hierarchy: HierarchicalModel, chain: Chain, mean_step: float | None = None) -> Sweep:
    """Advance `chain` by one sweep.

    The coefficients of the means are drawn under a flat prior. With `mean_step`, they move that
    share of the way to their generalised least squares values instead.
    """
    study, random = hierarchy.study, chain.random
    before = study.ordinary.residuals - study.design.fitted(chain.beta)
    conditionals = [
        metropolis_steps(ConditionalPosterior(hierarchy, r, state), before[observed.span], random)
        for r, (state, observed) in enumerate(zip(chain.states, hierarchy.observed, strict=True))
    ]
    regression = regress(hierarchy, conditionals)
    if mean_step is not None:
        chain.beta = chain.beta + mean_step * (regression.coefficients - chain.beta)
    elif len(chain.beta):
        chain.beta = random.multivariate_normal(
            regression.coefficients, regression.covariance, method="cholesky"
        )
    after = study.ordinary.residuals - study.design.fitted(chain.beta)
    chain.states = [next_state(c, after[c.observed.span], random) for c in conditionals]
    return Sweep(conditionals, before, regression)


def next_state(
    conditional: ConditionalPosterior, residuals: Floats, random: np.random.Generator
) -> Floats:
    """Draw the fields given the variances, and then new variances given the fields."""
    hierarchy = conditional.hierarchy
    noise = conditional.noise_of(conditional.draw(residuals, random))
    return redraw_variances(hierarchy.noise, hierarchy.mass, noise, conditional.state, random)


def regress(hierarchy: HierarchicalModel, conditionals: list[ConditionalPosterior]) -> Regression:
    """Estimate the means by generalised least squares, given the variances."""
    study = hierarchy.study
    narrow, values = study.design.narrow, study.ordinary.residuals
    left = np.column_stack([narrow, values])
    for conditional in conditionals if len(study.design) else ():
        span = conditional.observed.span
        nodes = np.column_stack([conditional.smooth(narrow[span]), conditional.mean(values[span])])
        errors = left[span] - conditional.observed.projection.matrix @ nodes
        left[span] = conditional.weights.matrix @ errors
    return study.design.regress_weighted(values, left[:, :-1], narrow * left[:, -1:])
