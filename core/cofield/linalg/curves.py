"""Functions of distance, tabulated once and then read at millions of distances."""

import math

import numpy as np
from scipy.ndimage import spline_filter1d

from cofield.arrays import Floats


class RadialCurve:
    """A quintic spline in log r through `values` at log-spaced `radii`, level beyond both ends."""

    def __init__(self, radii: Floats, values: Floats, at_zero: float) -> None:
        self._start = math.log(radii[0])
        self._step = math.log(radii[-1] / radii[0]) / (len(radii) - 1)
        self._weights, self._at_zero = _spline_weights(values), float(at_zero)

    def __call__(self, distances: Floats) -> Floats:
        from cofield.linalg.spline_kernels import curve  # numba is slow to import

        values = np.maximum(distances, 1e-305, order="C")
        np.log(values, out=values)
        curve(self._weights, self._start, self._step, self._at_zero, values.reshape(-1))
        return np.asarray(values)


class CurveFamily:
    """f(x, u, v), even in x, from its `values` at x = 0, 1, 2, … and at four `u` and four `v`."""

    def __init__(self, values: Floats, u: Floats, v: Floats) -> None:
        by_u, by_v = (np.linalg.inv(np.vander(nodes, increasing=True)) for nodes in (u, v))
        self._weights = _spline_weights(by_u @ values @ by_v.T)

    def __call__(self, x: Floats, u: Floats, v: Floats) -> Floats:
        from cofield.linalg.spline_kernels import bicubic_family

        x, u, v = (np.array(a, np.float64, order="C") for a in np.broadcast_arrays(x, u, v))
        bicubic_family(self._weights, x.reshape(-1), u.reshape(-1), v.reshape(-1))
        return x


def _spline_weights(values: Floats) -> Floats:
    inner = spline_filter1d(values, 5, axis=0, mode="mirror")
    return np.concatenate([inner[2:0:-1], inner, inner[-2:-5:-1]])
