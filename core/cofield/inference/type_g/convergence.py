"""Where the chains of a fit have settled, and whether they have."""

import math
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.inference.type_g.stochastic_gradient import AscentChain

_MOST_MONTE_CARLO_ERROR = 0.6
_MOST_LEFT_TO_GO = 0.35
"""Both in standard errors."""
_NEAR_A_BOUND = 0.1
_VAGUE = 0.6
"""A standard error, in the coordinates, over which the likelihood is no parabola. The η of
Gaussian data has one, and a peak at infinity."""
_DECISIVE = 3.0
"""Standard errors to go, past which even a vague unknown has not arrived."""


@dataclass(frozen=True, eq=False)
class ChainTrace:
    """The steps that count, as (chain, step, unknown)."""

    paths: Floats
    gradients: Floats

    @classmethod
    def of(cls, walkers: list[AscentChain], since: int) -> "ChainTrace":
        return cls(
            np.array([walker.path[since:] for walker in walkers]),
            np.array([walker.gradients[since:] for walker in walkers]),
        )

    @property
    def mean(self) -> Floats:
        return np.asarray(self.paths.mean(axis=(0, 1)))

    @property
    def monte_carlo_errors(self) -> Floats:
        """From the halves of each chain, so that a fast drift counts as a disagreement."""
        halves = np.vstack([half.mean(axis=1) for half in np.array_split(self.paths, 2, axis=1)])
        return np.asarray(halves.std(axis=0, ddof=1) / math.sqrt(len(self.paths)))

    def disagreeing(self, information: Floats) -> Flags:
        return self.monte_carlo_errors > _MOST_MONTE_CARLO_ERROR * _standard_errors(information)

    def left_to_go(self, information: Floats, bounds: Floats) -> tuple[Floats, Flags]:
        """Newton's step from the mean to the peak, and the unknowns in which it is plainly long.

        Where the variances hold most of the information, all chains creep the same way. They then
        agree and hardly move, yet their gradients do not average to 0. Parameters that are vague,
        or at a bound, are held.
        """
        errors = _standard_errors(information)
        inner = (np.abs(bounds - self.mean[:, None]) > _NEAR_A_BOUND).all(axis=1)
        pulls = np.linalg.solve(information, self.gradients.mean(axis=(0, 1))) / errors
        inner &= (errors < _VAGUE) | (np.abs(pulls) > _DECISIVE)
        steps = np.zeros((len(self.paths), len(bounds)))
        steps[:, inner] = np.linalg.solve(
            information[np.ix_(inner, inner)], self.gradients.mean(axis=1)[:, inner].T
        ).T
        step, doubt = steps.mean(axis=0), steps.std(axis=0, ddof=1) / math.sqrt(len(steps))
        least = np.maximum(_MOST_LEFT_TO_GO * errors, 3 * doubt)
        return step, np.abs(step) > least


def _standard_errors(information: Floats) -> Floats:
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information))))
