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
    states: list[Floats]
    """One for each replicate."""
    beta: Floats
    """The coefficients of the means, less the ordinary ones."""
    random: np.random.Generator

    @classmethod
    def starting(cls, hierarchy: HierarchicalModel, *seed: int) -> "Chain":
        return cls(
            hierarchy.first_states(),
            np.zeros(len(hierarchy.study.design)),
            np.random.default_rng(seed),
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    givens: list[ConditionalPosterior]
    residuals: Floats
    """At the coefficients that `givens` go with."""
    regression: Regression
    """The means given the states, less the ordinary ones."""


def sweep(hierarchy: HierarchicalModel, chain: Chain, mean_step: float | None = None) -> Sweep:
    """Advances `chain`. The means are drawn, under a flat prior, or else moved by the share
    `mean_step` towards their best values."""
    study, random = hierarchy.study, chain.random
    before = study.ordinary.residuals - study.design.fitted(chain.beta)
    givens = [
        metropolis_steps(ConditionalPosterior(hierarchy, r, state), before[observed.span], random)
        for r, (state, observed) in enumerate(zip(chain.states, hierarchy.observed, strict=True))
    ]
    regression = regress(hierarchy, givens)
    if mean_step is not None:
        chain.beta = chain.beta + mean_step * (regression.coefficients - chain.beta)
    elif len(chain.beta):
        chain.beta = random.multivariate_normal(
            regression.coefficients, regression.covariance, method="cholesky"
        )
    after = study.ordinary.residuals - study.design.fitted(chain.beta)
    chain.states = [next_state(given, after[given.observed.span], random) for given in givens]
    return Sweep(givens, before, regression)


def next_state(
    given: ConditionalPosterior, residuals: Floats, random: np.random.Generator
) -> Floats:
    hierarchy = given.hierarchy
    noise = given.noise_of(given.draw(residuals, random))
    return redraw_variances(hierarchy.noise, hierarchy.mass, noise, given.state, random)


def regress(hierarchy: HierarchicalModel, givens: list[ConditionalPosterior]) -> Regression:
    study = hierarchy.study
    narrow, values = study.design.narrow, study.ordinary.residuals
    left = np.column_stack([narrow, values])
    for given in givens if len(study.design) else ():
        span = given.observed.span
        nodes = np.column_stack([given.smooth(narrow[span]), given.mean(values[span])])
        left[span] -= given.observed.readings.matrix @ nodes
    left *= hierarchy.weights[:, None]
    return study.design.regress_weighted(values, left[:, :-1], narrow * left[:, -1:])
