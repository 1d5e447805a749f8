"""Metropolis steps with the fields integrated out, for moves that Gibbs steps hardly make.

Given the field at every node, a variance that all nodes share is pinned down, and so is the place
of a large jump. Each step costs a factorisation.
"""

import math

import numpy as np

from cofield.arrays import Floats
from cofield.inference.type_g.conditional import ConditionalPosterior
from cofield.inference.type_g.variances import ratios
from cofield.models import VarianceGroup

_NODES_SWAPPED = 250
"""A sweep makes as many swaps as cost no more than one on a mesh of this size."""
_MOST_SWAPS = 2


def metropolis_steps(
    conditional: ConditionalPosterior, residuals: Floats, random: np.random.Generator
) -> ConditionalPosterior:
    """Return the conditional posterior after the Metropolis steps of one sweep."""
    hierarchy, replicate = conditional.hierarchy, conditional.replicate
    propose = _swap if hierarchy.noise.local else _rescale
    count = min(_NODES_SWAPPED // len(hierarchy.mass), _MOST_SWAPS) if hierarchy.noise.local else 1
    current = conditional.log_density(residuals) if count else 0.0
    for group in hierarchy.noise.groups * count:
        state = conditional.state.copy()
        log_ratio = propose(conditional, group, state, random)
        proposal = ConditionalPosterior(hierarchy, replicate, state, conditional.weights)
        proposed = proposal.log_density(residuals)
        if random.standard_exponential() >= current - proposed - log_ratio:
            conditional, current = proposal, proposed
    return conditional


def _rescale(
    conditional: ConditionalPosterior,
    group: VarianceGroup,
    state: Floats,
    random: np.random.Generator,
) -> float:
    """Propose a new shared variance in `state`. Returns the log ratio of priors and proposals."""
    noise, before = conditional.hierarchy.noise, state.item(0, group.members[0])
    scale = 2.4 * math.sqrt(
        2 / (len(conditional.observed.projection.field) / len(noise.groups) + 3)
    )
    after = before + scale * random.choice([0.3, 1, 2]) * random.standard_normal()
    state[:, group.members] = after
    return noise.law.log_density(after, group.eta) - noise.law.log_density(before, group.eta)


def _swap(
    conditional: ConditionalPosterior,
    group: VarianceGroup,
    state: Floats,
    random: np.random.Generator,
) -> float:
    """Propose in `state` that a node, chosen by its variance, swaps it with a neighbour.

    Returns the log ratio of priors and proposals.
    """
    hierarchy, sizes = conditional.hierarchy, ratios(state[:, group.members[0]])
    first = random.choice(len(sizes), p=sizes / sizes.sum())
    neighbour = random.integers(*hierarchy.starts[first : first + 2])
    pair = np.array([first, hierarchy.operator.pattern.columns[neighbour]])
    before = state[pair, group.members[0]]
    state[pair[:, None], group.members] = before[::-1, None]
    c, a, b = hierarchy.noise.law.gig(group.eta * hierarchy.mass[pair])
    priors = [
        c @ v - (a @ np.exp(v) + b @ np.exp(np.minimum(-v, 600))) / 2
        for v in (before, before[::-1])
    ]
    choices = 1 / np.diff(hierarchy.starts)[pair]
    return float(
        priors[1] - priors[0] + math.log(choices @ sizes[pair[::-1]] / (choices @ sizes[pair]))
    )
