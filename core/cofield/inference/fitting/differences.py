"""Derivatives of cheap functions of the coordinates, which raise where there is no valid model."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError


def differences(
    function: Callable[[Floats], Any], x: Floats, bounds: Floats, central: bool
) -> Floats:
    """A row of derivatives for each coordinate, one-sided beside an invalid model."""
    step, here = 1e-4 if central else 1e-6, function(x)
    rows = np.zeros((len(x), *np.shape(here)))
    for n, unit in enumerate(np.eye(len(x))):
        slopes: list[Any] = []
        for signed in (step, -step):
            if bounds[n, 0] <= x[n] + signed <= bounds[n, 1] and (central or not slopes):
                with suppress(CofieldError):
                    slopes.append((function(x + signed * unit) - here) / signed)
        rows[n] = sum(slopes) / max(1, len(slopes))
    return rows


def second_differences(function: Callable[[Floats], float], x: Floats) -> Floats:
    """The Hessian, roughly."""
    step, here = 0.01, function(x)
    units = step * np.eye(len(x))

    def bend(move: Floats) -> float:
        return (function(x + move) + function(x - move) - 2 * here) / step**2

    hessian = np.diag([bend(unit) for unit in units])
    for i, j in zip(*np.tril_indices(len(x), -1), strict=True):
        both = bend(units[i] + units[j])
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return hessian
