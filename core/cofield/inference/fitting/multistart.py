"""Tries several starts where the likelihood is known to have several local maxima."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter

from cofield.arrays import Floats
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import quasi_newton
from cofield.models import NUGGET

ROUGH_GAIN = 3e-3
"""The optimiser's tolerance while local maxima are only being compared."""
_SHIFTS_TRIED = 13
_MAXIMA_TRIED = 2
_NO_SHIFT = 1e-12
"""Not quite 0, at which a sum would merge the component that the shift moves."""


def best_start(objective: Objective, x: Floats) -> Floats:
    """Return a point near the best local maximum found from `x`, over shifts and smoothness."""
    parameters = objective.parameters
    shifts: dict[object, list[int]] = {}
    for n, scalar in enumerate(parameter.scalar for parameter in parameters.free):
        if scalar.parameter.shape.endswith("point"):
            shifts.setdefault((scalar.part, scalar.index[:-1]), []).append(n)
    if shifts:  # a shift has no effect without dependence, so estimate the dependence first
        everything = [n for group in shifts.values() for n in group]
        unshifted = x.copy()
        unshifted[everything] = _NO_SHIFT
        starts = [x, unshifted] if x[everything].any() else [x]
        fitted = (_maximise_others(objective, start, everything) for start in starts)
        x = max(fitted, key=objective.value)
    for group in shifts.values():
        x = _best_maximum(objective, [x, *_shifted(objective, x, group)])
    if any(k.scalar.parameter.key == "nu" and k.scalar.part is None for k in parameters.free):
        x, _ = quasi_newton(objective, x, ROUGH_GAIN)
        x = _best_maximum(objective, [x, *_other_smoothness(parameters, x)])
    return x


def _maximise_others(objective: Objective, x: Floats, held: list[int]) -> Floats:
    parameters = objective.parameters
    rest = parameters.with_fixed([parameters.free[n].scalar for n in held], at=x)
    found, _ = quasi_newton(objective.over(rest), np.delete(x, held), ROUGH_GAIN)
    return parameters.coordinates(*rest.at(found))


def _best_maximum(objective: Objective, starts: list[Floats]) -> Floats:
    valid = (start for start in starts if np.isfinite(objective.value(start)))
    maxima = (quasi_newton(objective, start, ROUGH_GAIN) for start in valid)
    return max(maxima, key=lambda found: found[1])[0]


def _shifted(objective: Objective, x: Floats, group: list[int]) -> list[Floats]:
    """Return the best local maxima on a grid of one shift, out to an eighth of the region."""
    grid = np.tile(x, (_SHIFTS_TRIED ** len(group), 1))
    grid[:, group] = list(itertools.product(np.linspace(-1, 1, _SHIFTS_TRIED), repeat=len(group)))
    grid[:, group] += _NO_SHIFT
    values = np.reshape(
        [objective.value(point, "Trying shifts") for point in grid], [_SHIFTS_TRIED] * len(group)
    )
    maxima = np.flatnonzero(values == maximum_filter(values, 3))
    return list(grid[maxima[np.argsort(-values.ravel()[maxima])[:_MAXIMA_TRIED]]])


def _other_smoothness(parameters: FreeParameters, x: Floats) -> Iterator[Floats]:
    """A rough field with no nugget can look much like a smooth one with a large nugget."""
    place = {(k.scalar.parameter.key, k.scalar.index): n for n, k in enumerate(parameters.free)}
    for (key, index), n in place.items():
        if key == "nu" and (nugget := place.get((NUGGET.key, index))) is not None:
            was = parameters.free[n].value(float(x[n]))
            nu, share = (1.5, 0.35) if x[nugget] < 0.15 else (0.35, 0.05)
            other = x.copy()
            other[n], other[nugget] = np.log(nu), share
            if (kappa := place.get(("kappa", index))) is not None:  # keep the range
                other[kappa] += np.log(nu / was) / 2
            yield other
