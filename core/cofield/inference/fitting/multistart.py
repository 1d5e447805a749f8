"""Chooses the hill to maximise, where a likelihood is known to have several."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter

from cofield.arrays import Floats
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.optimiser import Objective, quasi_newton
from cofield.models import NUGGET

_ROUGHLY = 3e-3
"""The least gain of a step, while hills are being compared."""
_SHIFTS_TRIED = 13
_HILLS_TRIED = 2


def best_start(objective: Objective, x: Floats) -> Floats:
    """A point on the highest hill found from `x`."""
    unknowns = objective.unknowns
    shifts: dict[object, list[int]] = {}
    for n, scalar in enumerate(axis.scalar for axis in unknowns.axes):
        if scalar.parameter.shape.endswith("point"):
            shifts.setdefault(scalar.index[:-1], []).append(n)
    if shifts:  # a shift means nothing until the dependence that it shifts is known
        everything = [n for group in shifts.values() for n in group]
        unshifted = x.copy()
        unshifted[everything] = 0
        starts = [x, unshifted] if x[everything].any() else [x]
        x = max(
            (_ascend_holding(objective, start, everything) for start in starts), key=objective.value
        )
    for group in shifts.values():
        x = _highest(objective, [x, *_shifted(objective, x, group)])
    if any(axis.scalar.parameter.key == "nu" for axis in unknowns.axes):
        x, _ = quasi_newton(objective, x, _ROUGHLY)
        x = _highest(objective, [x, *_other_smoothness(unknowns, x)])
    return x


def _ascend_holding(objective: Objective, x: Floats, held: list[int]) -> Floats:
    unknowns = objective.unknowns
    rest = unknowns.holding([unknowns.axes[n].scalar for n in held], at=x)
    found, _ = quasi_newton(objective.over(rest), np.delete(x, held), _ROUGHLY)
    return unknowns.coordinates(*rest.at(found))


def _highest(objective: Objective, starts: list[Floats]) -> Floats:
    valid = (start for start in starts if np.isfinite(objective.value(start)))
    return max(
        (quasi_newton(objective, start, _ROUGHLY) for start in valid), key=lambda top: top[1]
    )[0]


def _shifted(objective: Objective, x: Floats, group: list[int]) -> list[Floats]:
    """The best local peaks on a grid of one shift, out to an eighth of the region."""
    grid = np.tile(x, (_SHIFTS_TRIED ** len(group), 1))
    grid[:, group] = list(itertools.product(np.linspace(-1, 1, _SHIFTS_TRIED), repeat=len(group)))
    heights = np.reshape(
        [objective.value(point, "Trying shifts") for point in grid], [_SHIFTS_TRIED] * len(group)
    )
    peaks = np.flatnonzero(heights == maximum_filter(heights, 3))
    return list(grid[peaks[np.argsort(-heights.ravel()[peaks])[:_HILLS_TRIED]]])


def _other_smoothness(unknowns: FreeParameters, x: Floats) -> Iterator[Floats]:
    """A rough field with no nugget can look much like a smooth one with a large nugget."""
    place = {
        (axis.scalar.parameter.key, axis.scalar.index): n for n, axis in enumerate(unknowns.axes)
    }
    for (key, index), n in place.items():
        if key == "nu" and (nugget := place.get((NUGGET.key, index))) is not None:
            was = unknowns.axes[n].value(float(x[n]))
            nu, share = (1.5, 0.35) if x[nugget] < 0.15 else (0.35, 0.05)
            other = x.copy()
            other[n], other[nugget] = np.log(nu), share
            if (kappa := place.get(("kappa", index))) is not None:  # keep the range
                other[kappa] += np.log(nu / was) / 2
            yield other
