"""The random variances of type G noise, given the noise.

A state holds log(v / h) for each node and noise: 0 for a Gaussian noise, equal across a group of
noises that share v, and equal across the nodes under G1 and G2.
"""

import math

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.models import Noise

LOG_FLOOR = math.log(1e-7)
"""The floor of log(v / h). Less adds nothing to a field, and would ruin the factorisation."""


def draw_log_gig(parameters: Floats, random: np.random.Generator) -> Floats:
    """log v, for the density ∝ v^(c − 1) exp(−(a v + b / v) / 2).

    The rows of `parameters` are c, a and b. Either of a and b may be 0.
    """
    from cofield.inference.type_g.kernels import log_gig  # numba is slow to import

    c, a, b = np.ascontiguousarray(parameters, np.float64)
    proper = ((a > 0) | (c < 0)) & ((b > 0) | (c > 0))
    if not (np.isfinite(parameters).all() and proper.all()):  # the sampler would never return
        raise CofieldError(
            "The Gibbs sampler has diverged. Use parameters nearer to the data, such as those of "
            "a Gaussian fit."
        )
    return log_gig(c, a, b, random)


def ratios(state: Floats) -> Floats:
    """Return v / h for a state, kept above the floor."""
    return np.exp(np.maximum(state, LOG_FLOOR))


def redraw_variances(
    noise: Noise, mass: Floats, e: Floats, state: Floats, random: np.random.Generator
) -> Floats:
    """A new state, given the noise `e` (Bolin and Wallin's example 3)."""
    state = state.copy()
    for group in noise.groups:
        members, mu = list(group.members), np.take(noise.mu, group.members)
        # As a function of v, the noise's density adds these to the parameters of a GIG.
        added = np.array(
            [
                np.full(len(mass), -len(members) / 2),
                mass * (mu @ mu),
                ((e[:, members] + np.outer(mass, mu)) ** 2).sum(axis=1) / mass + 1e-300,
            ]
        )
        added = added if noise.local else added.sum(axis=1, keepdims=True)
        prior = noise.law.gig(group.eta * mass if noise.local else np.array([group.eta]))
        now = state[: len(added[0]), members[0]]

        # Above the floor that is the exact conditional law, and every draw is accepted.
        proposal = draw_log_gig(prior + added, random)
        if len(low := np.flatnonzero(np.minimum(proposal, now) < LOG_FLOOR)):
            new, old, terms = proposal[low], now[low], added[:, low]
            log_ratio = _floor_effect(new, terms) - _floor_effect(old, terms)
            proposal[low] = np.where(random.standard_exponential(len(low)) >= -log_ratio, new, old)
        now = proposal
        # A gamma has mass far below the floor, which only its own draws reach.
        if noise.local and not prior[2].any():
            proposal = draw_log_gig(prior, random)
            log_ratio = _floored_likelihood(proposal, added) - _floored_likelihood(now, added)
            now = np.where(random.standard_exponential(len(now)) >= -log_ratio, proposal, now)
        state[:, members] = now[:, None]
    return state


def _log_likelihood(log_ratio: Floats, added: Floats) -> Floats:
    ratio = np.exp(log_ratio.clip(-500, 500))
    return np.asarray(added[0] * log_ratio - (added[1] * ratio + added[2] / ratio) / 2)


def _floored_likelihood(log_ratio: Floats, added: Floats) -> Floats:
    return _log_likelihood(np.maximum(log_ratio, LOG_FLOOR), added)


def _floor_effect(log_ratio: Floats, added: Floats) -> Floats:
    return _floored_likelihood(log_ratio, added) - _log_likelihood(log_ratio, added)
