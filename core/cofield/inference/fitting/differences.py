"""Finite differences of cheap functions that raise where there is no valid model."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError


def differences(
    function: Callable[[Floats], Any], x: Floats, bounds: Floats, central: bool
) -> Floats:
    """Return a row of derivatives for each coordinate, one-sided beside an invalid model."""
    step, here = 1e-4 if central else 1e-6, function(x)
    rows = np.zeros((len(x), *np.shape(here)))
    for n, unit in enumerate(np.eye(len(x))):
        quotients: list[Any] = []
        for signed in (step, -step):
            if bounds[n, 0] <= x[n] + signed <= bounds[n, 1] and (central or not quotients):
                with suppress(CofieldError):
                    quotients.append((function(x + signed * unit) - here) / signed)
        rows[n] = sum(quotients) / max(1, len(quotients))
    return rows


def second_differences(function: Callable[[Floats], float], x: Floats) -> Floats:
    """Return a rough Hessian of `function` at `x`."""
    step, here = 0.01, function(x)
    units = step * np.eye(len(x))

    def curvature(move: Floats) -> float:
        return (function(x + move) + function(x - move) - 2 * here) / step**2

    hessian = np.diag([curvature(unit) for unit in units])
    for i, j in zip(*np.tril_indices(len(x), -1), strict=True):
        both = curvature(units[i] + units[j])
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return hessian
