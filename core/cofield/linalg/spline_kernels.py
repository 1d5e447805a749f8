"""Compiled evaluation of uniform quintic B-splines, level beyond both ends."""

import numpy as np

from cofield.arrays import Array
from cofield.linalg.kernels import compiled


@compiled
def _basis(t: float) -> tuple[float, float, float, float, float, float]:
    s, t2, s2 = 1 - t, t * t, (1 - t) ** 2
    return (
        s2 * s2 * s / 120,
        (1 + s * (5 + s * (10 + s * (10 + s * (5 - 5 * s))))) / 120,
        (66 + t2 * (-60 + t2 * (30 - 10 * t))) / 120,
        (66 + s2 * (-60 + s2 * (30 - 10 * s))) / 120,
        (1 + t * (5 + t * (10 + t * (10 + t * (5 - 5 * t))))) / 120,
        t2 * t2 * t / 120,
    )


@compiled
def curve(weights: Array, start: float, step: float, floor: float, x: Array) -> None:
    """Overwrite x with the spline's values there, or with `floor` where x < −700."""
    for n in range(len(x)):
        at = min(max((x[n] - start) / step, 0.0), len(weights) - 6)
        k, value = np.uint64(at), 0.0
        basis = _basis(at - k)
        for a in range(6):
            value += basis[a] * weights[k + np.uint64(a)]
        x[n] = floor if x[n] < -700 else value


@compiled
def bicubic_family(weights: Array, x: Array, u: Array, v: Array) -> None:
    """Overwrite x with Σ u^a v^b spline_ab(x), for `weights` indexed [knot, a, b]."""
    for n in range(len(x)):
        at = min(x[n], len(weights) - 6)
        k, value = np.uint64(at), 0.0
        basis = _basis(at - k)
        for a in range(3, -1, -1):
            inner = 0.0
            for b in range(3, -1, -1):
                term = 0.0
                for c in range(6):
                    term += basis[c] * weights[k + np.uint64(c), a, b]
                inner = inner * v[n] + term
            value = value * u[n] + inner
        x[n] = value
