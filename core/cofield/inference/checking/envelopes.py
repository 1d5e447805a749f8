"""A band that a whole curve stays within, with a given probability.

This is a global envelope. Some simulated curves give a centre, and a scale above and below it. The
others say how many scales a curve strays at its furthest. A new curve is exchangeable with those,
so the level is exact.
"""

import math

import numpy as np

from cofield.arrays import Floats

LEVEL = 0.95
DRAWS = 299
"""With 100 for the shape, 199 are left, for which 95 % is a whole rank."""
SHAPING = 100


class Envelope:
    """The simultaneous band of simulated curves, which are the columns of `curves`."""

    def __init__(self, curves: Floats) -> None:
        self._centre = np.median(curves[:, :SHAPING], axis=1, keepdims=True)
        gaps = curves[:, :SHAPING] - self._centre
        self._below, self._above = (
            np.sqrt((side.clip(0) ** 2).mean(axis=1, keepdims=True)) + 1e-150
            for side in (-gaps, gaps)
        )
        self._furthest = np.sort(self._distances(curves[:, SHAPING:]))
        limit = self._furthest[math.ceil(LEVEL * (len(self._furthest) + 1)) - 1]
        self.lower: Floats = (self._centre - limit * self._below)[:, 0]
        self.upper: Floats = (self._centre + limit * self._above)[:, 0]

    def p_value(self, curve: Floats) -> float:
        """Return the share of curves, with this one among them, that stray at least as far."""
        further = (self._furthest >= self._distances(curve[:, None])).sum()
        return float((further + 1) / (len(self._furthest) + 1))

    def _distances(self, curves: Floats) -> Floats:
        gaps = curves - self._centre
        return np.asarray(
            np.maximum(gaps / self._above, -gaps / self._below).max(axis=0, initial=0)
        )
