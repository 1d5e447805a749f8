"""Fast quantiles of a positive law with one shape parameter, by interpolation in a table."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.special import log_ndtr

from cofield.arrays import Floats
from cofield.lazy import cached_property

_LOG_SHAPES = np.linspace(-22, 22, 177)
_NORMALS = np.linspace(-7, 7, 113)
_REACH = 60.0


class QuantileTable:
    """Tabulates (log v − centre) / width against log shape and the normal score of v.

    `log_tails(log v, shape)` gives the logs of P(V ≤ v) and P(V > v). `standardise(shape)`
    gives a centre and a width under which the law has a limit at either end of the table.
    """

    def __init__(
        self,
        log_tails: Callable[[Floats, Floats], tuple[Floats, Floats]],
        standardise: Callable[[Floats], tuple[Floats, Floats]],
    ) -> None:
        self._log_tails = log_tails
        self._standardise = standardise

    def log_quantile(self, z: Floats, shape: Floats) -> Floats:
        """The log of the quantile at Φ(z)."""
        z, shape = np.broadcast_arrays(z, shape)
        position = [
            np.interp(values, axis[[0, -1]], [0, len(axis) - 1])
            for values, axis in ((np.log(shape), _LOG_SHAPES), (z, _NORMALS))
        ]
        scores = ndimage.map_coordinates(self._spline, position, mode="mirror", prefilter=False)
        centre, width = self._standardise(shape)
        return np.asarray(centre + width * scores)

    @cached_property
    def _spline(self) -> Floats:
        shape, z = np.meshgrid(np.exp(_LOG_SHAPES), _NORMALS, indexing="ij")
        centre, width = self._standardise(shape)
        target = log_ndtr(-np.abs(z))
        scores = np.zeros_like(z)
        for step in _REACH / 2 ** np.arange(1, 33):
            lower, upper = self._log_tails(centre + width * scores, shape)
            scores += np.where(np.where(z < 0, lower < target, upper > target), step, -step)
        return np.asarray(ndimage.spline_filter(scores, mode="mirror"))
