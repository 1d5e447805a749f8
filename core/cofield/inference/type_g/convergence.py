"""Convergence checks for the chains of a stochastic gradient fit."""

import math
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.inference.type_g.stochastic_gradient import AscentChain

_MOST_MONTE_CARLO_ERROR = 0.6
_MOST_REMAINING_STEP = 0.35
"""Both limits are in standard errors."""
_NEAR_A_BOUND = 0.1
_VAGUE = 0.6
"""Above this standard error, in the coordinates, the log-likelihood is far from quadratic.
That is so for η when the data are Gaussian, as its optimum is then infinite."""
_DECISIVE = 3.0
"""A remaining step of this many standard errors counts even for a vague parameter."""


@dataclass(frozen=True, eq=False)
class ChainTrace:
    """The coordinates and gradients after burn-in, each of shape (chains, steps, parameters)."""

    paths: Floats
    gradients: Floats

    @classmethod
    def of(cls, chains: list[AscentChain], since: int) -> "ChainTrace":
        """Collect the steps of `chains` from step `since` on."""
        paths = np.array([chain.path[since:] for chain in chains])
        return cls(paths, np.array([chain.gradients[since:] for chain in chains]))

    @property
    def mean(self) -> Floats:
        """The estimate: the mean over all chains and steps."""
        return np.asarray(self.paths.mean(axis=(0, 1)))

    @property
    def monte_carlo_errors(self) -> Floats:
        """The errors of `mean`, from the halves of each chain, so that a fast drift counts too."""
        halves = np.vstack([half.mean(axis=1) for half in np.array_split(self.paths, 2, axis=1)])
        return np.asarray(halves.std(axis=0, ddof=1) / math.sqrt(len(self.paths)))

    def disagreeing(self, information: Floats) -> Flags:
        """Flag the parameters whose Monte Carlo error is large beside their standard error."""
        return self.monte_carlo_errors > _MOST_MONTE_CARLO_ERROR * _standard_errors(information)

    def remaining_step(self, information: Floats, bounds: Floats) -> tuple[Floats, Flags]:
        """Return Newton's step from the mean, and flag the parameters in which it is too long.

        Chains can agree while all still drift, when the latent variances hold most of the
        information. So the fit also checks that their mean gradient is near zero. Parameters that
        are vague or at a bound are left out of the step.
        """
        errors = _standard_errors(information)
        inner = (np.abs(bounds - self.mean[:, None]) > _NEAR_A_BOUND).all(axis=1)
        standardised = np.linalg.solve(information, self.gradients.mean(axis=(0, 1))) / errors
        inner &= (errors < _VAGUE) | (np.abs(standardised) > _DECISIVE)
        steps = np.zeros((len(self.paths), len(bounds)))
        steps[:, inner] = np.linalg.solve(
            information[np.ix_(inner, inner)], self.gradients.mean(axis=1)[:, inner].T
        ).T
        step, step_error = steps.mean(axis=0), steps.std(axis=0, ddof=1) / math.sqrt(len(steps))
        least = np.maximum(_MOST_REMAINING_STEP * errors, 3 * step_error)
        return step, np.abs(step) > least


def _standard_errors(information: Floats) -> Floats:
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information))))
