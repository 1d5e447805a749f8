"""The distributions of means over areas, each kept as a table of its quantiles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from cofield.arrays import Floats

SCORES = np.r_[-9, -6, -5, np.linspace(-4, 4, 81), 5, 6, 9]
"""The normal scores at which quantiles are kept. Between them, a Gaussian's are exact."""
INTERVAL = 0.025, 0.975


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """Arrays of shape (p, areas) in the data's units, with NaN where there is no prediction."""

    mean: Floats
    sd: Floats
    discretisation_error: Floats
    """How much the mean or the sd changed when the cells were last halved."""
    monte_carlo_error: Floats
    """The standard error of the ends of the 95 % interval; 0 if they are exact."""
    knots: Floats
    """The quantiles at `SCORES`, on a last axis."""
    share: Floats
    """For each area, the part that the mean is over: the rest lacks a covariate or the mesh."""

    @classmethod
    def unknown(cls, p: int, count: int) -> AreaMeans:
        """Return arrays with no prediction in them."""
        mean, sd, coarseness, noise = np.full((4, p, count), np.nan)
        knots = np.full((p, count, len(SCORES)), np.nan)
        return cls(mean, sd, coarseness, noise, knots, np.zeros(count))

    def __getitem__(self, i: int | slice) -> AreaMeans:
        own = self.mean, self.sd, self.discretisation_error, self.monte_carlo_error, self.knots
        mean, sd, coarseness, noise, knots = (array[i] for array in own)
        return AreaMeans(mean, sd, coarseness, noise, knots, self.share)

    @property
    def median(self) -> Floats:
        """The median of each mean."""
        return self.quantile(0.5)

    def quantile(self, probability: float) -> Floats:
        """Return a quantile of each mean."""
        place = np.interp(ndtri(probability), SCORES, np.arange(len(SCORES)))
        low = min(int(place), len(SCORES) - 2)
        below, above = self.knots[..., low], self.knots[..., low + 1]
        return np.asarray(below + (place - low) * (above - below))

    def exceedance(self, threshold: float) -> Floats:
        """Return the probability that each mean is above `threshold`."""
        rows = self.knots.reshape(-1, len(SCORES))
        scores = [np.interp(threshold, row, SCORES, left=-np.inf, right=np.inf) for row in rows]
        return np.where(np.isnan(self.mean), np.nan, ndtr(-np.reshape(scores, self.mean.shape)))


def summarise(draws: Floats, weights: Floats, blocks: int) -> tuple[Floats, Floats, Floats]:
    """Return the sd, the knots and the Monte Carlo error for each row of weighted draws.

    The error comes from the scatter among consecutive blocks, so it allows for a chain's memory.
    """
    centred = draws - np.average(draws, axis=1, weights=weights)[:, None]
    ends = [
        _quantiles(draws[:, at], weights[at], ndtri(INTERVAL))
        for at in np.array_split(np.arange(len(weights)), blocks)
    ]
    errors = np.sqrt(np.var(ends, axis=0, ddof=1).max(axis=1) / blocks)
    sds = np.sqrt(np.average(centred**2, axis=1, weights=weights))
    return sds, _quantiles(draws, weights, SCORES), errors


def _quantiles(draws: Floats, weights: Floats, scores: Floats) -> Floats:
    """Interpolate each row's weighted quantiles at these normal scores."""
    order = np.argsort(draws, axis=1)
    shares = weights[order] / weights.sum()
    own = ndtri((np.cumsum(shares, axis=1) - shares / 2).clip(0, 1 - 1e-15))
    pairs = zip(own, np.take_along_axis(draws, order, axis=1), strict=True)
    return np.array([np.interp(scores, *pair) for pair in pairs])
