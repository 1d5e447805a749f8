"""The Gibbs sampler: the variances, the means and the fields in turn."""

from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.data import Regression, Study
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
    solutions: list[Floats]
    """For each replicate, at the nodes: the smoothed columns of the narrow design, and then the
    posterior mean at the ordinary coefficients."""
    means: list[Floats]
    """The posterior means at the nodes, given `residuals`."""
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
    solutions, deviations = map(list, zip(*(_solve(c, random) for c in conditionals), strict=True))
    means = _means(study, solutions, chain.beta)
    regression = _regress(study, conditionals, solutions)
    if mean_step is not None:
        chain.beta = chain.beta + mean_step * (regression.coefficients - chain.beta)
    elif len(chain.beta):
        chain.beta = random.multivariate_normal(
            regression.coefficients, regression.covariance, method="cholesky"
        )
    fields = map(np.add, _means(study, solutions, chain.beta), deviations)
    chain.states = [next_state(c, x, random) for c, x in zip(conditionals, fields, strict=True)]
    return Sweep(conditionals, solutions, means, before, regression)


def next_state(
    conditional: ConditionalPosterior, fields: Floats, random: np.random.Generator
) -> Floats:
    """Draw new variances, given a draw of the fields at the nodes."""
    hierarchy, noise = conditional.hierarchy, conditional.noise_of(fields)
    return redraw_variances(hierarchy.noise, hierarchy.mass, noise, conditional.state, random)


def right_sides(conditional: ConditionalPosterior) -> list[Floats]:
    """Return the columns that the posterior covariance takes to `Sweep.solutions`."""
    study, span = conditional.hierarchy.study, conditional.observed.span
    of_design = conditional.from_data(study.design.narrow[span])
    return [of_design, conditional.shift(study.ordinary.residuals[span])]


def mean_at(study: Study, replicate: int, solutions: Floats, beta: Floats) -> Floats:
    """Return the posterior mean from a replicate's `solutions`, at the nodes or interpolated."""
    local = np.append(beta, 0)[study.design.columns[replicate]]
    return np.asarray(solutions @ np.append(-local, 1))


def _means(study: Study, solutions: list[Floats], beta: Floats) -> list[Floats]:
    return [mean_at(study, r, each, beta) for r, each in enumerate(solutions)]


def _solve(conditional: ConditionalPosterior, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The solutions, and a draw of the fields less their mean, in one pass over the factor."""
    columns = np.column_stack([*right_sides(conditional), conditional.perturbation(random)])
    solved = conditional.factor.solve(columns)
    return solved[:, :-1], solved[:, -1]


def _regress(
    study: Study, conditionals: list[ConditionalPosterior], solutions: list[Floats]
) -> Regression:
    """Estimate the means by generalised least squares, given the variances."""
    narrow, values = study.design.narrow, study.ordinary.residuals
    left = np.column_stack([narrow, values])
    for conditional, nodes in zip(conditionals, solutions, strict=True):
        span = conditional.observed.span
        errors = left[span] - conditional.observed.projection.matrix @ nodes
        left[span] = conditional.weights.matrix @ errors
    return study.design.regress_weighted(values, left[:, :-1], narrow * left[:, -1:])
