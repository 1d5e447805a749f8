"""Finds the parameters that give a model the wanted ranges, sds and co-located correlations.

Scaling a field changes no range and no correlation, so the sds are set last and exactly. The rest
is solved by Newton's method, in which each quantity has one bounded coordinate. If that fails, a
bisection finds how much of the wanted correlation the family can reach.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.models.base import Model
from cofield.models.parameters import pairs
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import parts_of, with_parts
from cofield.models.theory.matern import matern_correlation
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.quantities import Quantity, own_quantities, setters
from cofield.models.tuning.scalar import (
    ScalarParameter,
    parameter_value,
    with_values,
)

_Values = Mapping[Quantity, float]
_Setters = Mapping[Quantity, Sequence[ScalarParameter]]
_Measure = Callable[[Model], _Values]
_TOLERANCE, _MISS = 1e-5, 5e-5
_RESOLUTION = 0.004
"""How near to the end of its reach a correlation is brought."""
_MOST_STEPS, _LONGEST_STEP, _DIFFERENCE, _LEAST_GAIN = 20, 1.5, 1e-3, 2e-3
_MOST_COUPLING = math.asinh(20)
"""At 20 times its typical size, a coupling gives 99.9 % of the correlation that it ever can."""
_MOST_STRETCH = math.log(10)
"""A field's range without its couplings stays within a factor of 10 of its range with them."""


def with_quantities(
    model: Model,
    scalars: Sequence[ScalarParameter],
    wanted: _Values,
    moved: Quantity | None = None,
    radius: float | None = None,
) -> Model:
    """The model that comes nearest to `wanted`, which has a value for each key of `setters`.

    Only correlations give way if not all can be met. One that is `moved` stops at the end of its
    reach. If a range is moved, the correlations of its field shrink, and otherwise all do.
    On a sphere, give its `radius`.
    """
    parts, every = list(parts_of(model)), setters(model, scalars)
    for number in {moved.part} if moved else {quantity.part for quantity in every}:
        own = {q: [k.within_part for k in ks] for q, ks in every.items() if q.part == number}
        measure = functools.partial(own_quantities, part=number, radius=radius)
        part = parts[number or 0]
        if moved is None or moved.kind != "sd":
            shape = {q: wanted[q] for q in own if q.kind != "sd"}
            part = _shaped(part, own, shape, moved, measure)
        sds, now = [Quantity("sd", (i,), number) for i in range(model.p)], measure(part)
        factors = np.array([wanted[sd] / now[sd] for sd in sds])
        parts[number or 0] = part.scaled(np.where(np.abs(factors - 1) < 1e-9, 1, factors))
    return with_parts(model, parts)


def is_met(quantity: Quantity, value: float, wanted: float) -> bool:
    """Whether `value` is the wanted one, to the digits that a slider shows."""
    return abs(value - wanted) <= _MISS * (1 if quantity.kind == "correlation" else wanted)


def _shaped(
    model: Model, own: _Setters, wanted: _Values, moved: Quantity | None, measure: _Measure
) -> Model:
    """Meet the ranges, and go as far towards the wanted correlations as that allows."""
    solve = _matern if isinstance(model, MultivariateMatern) else _newton

    def missed(trial: Model, targets: _Values) -> set[Quantity]:
        values = measure(trial)
        return {q for q, value in targets.items() if not is_met(q, values[q], value)}

    if moved and moved.kind == "correlation":
        safe, base = {moved: measure(model)[moved]}, model
    else:
        touched = set(moved.fields if moved else ())
        safe = {q: 0.0 for q in wanted if q.kind == "correlation" and touched <= set(q.fields)}
        base = _uncoupled(model, own, safe)
    found = solve(model, own, wanted, measure)
    if not (lacking := missed(found, wanted)) or not safe:
        return found
    if len(lacking) == 1 and lacking <= safe.keys() and len(wanted) <= 3:  # it is at its bound
        return found

    def on_the_way(share: float) -> _Values:
        return {**wanted, **{q: start + share * (wanted[q] - start) for q, start in safe.items()}}

    found, good, bad = solve(base, own, on_the_way(0), measure), 0.0, 1.0
    least = _RESOLUTION / max(_RESOLUTION, *(abs(wanted[q] - start) for q, start in safe.items()))
    share = least if moved in safe else 0.5  # a slider is often held against its end
    while bad - good > least:
        trial = solve(found, own, on_the_way(share), measure)
        if missed(trial, on_the_way(share)):
            bad = share
        else:
            found, good = trial, share
        share = (good + bad) / 2
    return found


def _uncoupled(model: Model, own: _Setters, among: Iterable[Quantity]) -> Model:
    """`model` without the couplings that set the correlations `among` these quantities."""
    with suppress(CofieldError):  # a field may have no noise of its own
        return with_values(model, {own[q][0]: 0.0 for q in among if q.kind == "correlation"})
    return model


def _matern(model: Model, own: _Setters, wanted: _Values, measure: _Measure) -> Model:
    """The range is √(8ν)/κ, and a co-located correlation is proportional to its ρ."""
    now = measure(model)
    kappa = {
        own[q][0]: parameter_value(model, own[q][0]) * now[q] / value
        for q, value in wanted.items()
        if q.kind == "range" and not math.isclose(now[q], value)
    }
    loose = with_values(model.replace(rho=()), kappa)
    assert isinstance(loose, MultivariateMatern)
    shift, rho = np.array(loose.shift), np.zeros(len(loose.rho))
    for quantity, value in wanted.items():
        if quantity.kind == "correlation":
            i, j = quantity.fields
            apart = np.linalg.norm((shift[[j]] - shift[i]) @ loose.stretch, axis=1)
            share = matern_correlation(apart, loose.kappa_matrix[i, j], loose.nu_matrix[i, j])
            rho[pairs(loose.p).index((i, j))] = value / max(share.item(), 1e-12)
    return loose.with_nearest_rho(rho.tolist())


def _newton(model: Model, own: _Setters, wanted: _Values, measure: _Measure) -> Model:
    def residuals(trial: Model) -> Floats:
        values = measure(trial)
        return np.array([q.warped(values[q]) - q.warped(value) for q, value in wanted.items()])

    if np.abs(start := residuals(model)).max() < _TOLERANCE:
        return model
    coordinates = _Coordinates(model, own, wanted)
    # If the fields were independent, a range would be proportional to its lengths.
    stretch = np.where(coordinates.is_range & (np.abs(start) > _TOLERANCE), start, 0)
    x = (coordinates.start - stretch).clip(*coordinates.bounds)
    x = _root(lambda x: residuals(coordinates.model_at(x)), x, *coordinates.bounds)
    return coordinates.model_at(x)


class _Coordinates:
    """For a range, the log of the factor on its lengths. For a correlation, asinh of its coupling.

    Units and bounds come from the model without its couplings. Those of the present model would
    widen with each move of a slider that is held against its end.
    """

    def __init__(self, model: Model, own: _Setters, wanted: _Values) -> None:
        self._model, self._own = model, [own[quantity] for quantity in wanted]
        self.is_range = np.array([quantity.kind == "range" for quantity in wanted])
        apart = _uncoupled(model, own, wanted)
        scales = {k.name: k.scale for k in scalar_parameters(apart, 1, model.form)}
        self._units = [scales[first.name] for first, *_ in self._own]
        values = [parameter_value(model, first) for first, *_ in self._own]
        self.start = np.where(self.is_range, 0, np.arcsinh(np.divide(values, self._units)))
        middle = np.array(
            [
                math.log(value / apart.ranges()[q.fields]) if q.kind == "range" else 0
                for q, value in wanted.items()
            ]
        )
        reach = np.where(self.is_range, _MOST_STRETCH, _MOST_COUPLING)
        self.bounds = np.minimum(middle - reach, self.start), np.maximum(middle + reach, self.start)

    def model_at(self, x: Floats) -> Model:
        values = {}
        for n in np.flatnonzero(x != self.start):
            for scalar in self._own[n]:
                values[scalar] = (
                    parameter_value(self._model, scalar)
                    * math.exp(scalar.parameter.length_power * x[n])
                    if self.is_range[n]
                    else self._units[n] * math.sinh(x[n])
                )
        return with_values(self._model, values)


def _root(function: Callable[[Floats], Floats], x: Floats, low: Floats, high: Floats) -> Floats:
    """Solve function(x) = 0 within bounds, except for equations whose own x is pressed on one."""
    residual = function(x)
    for _ in range(_MOST_STEPS):
        if np.abs(residual).max() < _TOLERANCE:
            break
        moves = x + _DIFFERENCE * np.eye(len(x))
        slopes = np.column_stack([function(move) - residual for move in moves]) / _DIFFERENCE
        downhill = -residual * np.diag(slopes)
        free = ~(((x <= low) & (downhill < 0)) | ((x >= high) & (downhill > 0)))
        if np.abs(residual[free]).max(initial=0) < _TOLERANCE:
            break
        step = np.zeros(len(x))
        step[free] = -np.linalg.lstsq(slopes[np.ix_(free, free)], residual[free], rcond=1e-9)[0]
        step = step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        size = float(np.linalg.norm(residual[free]))
        for share in (1, 1 / 2, 1 / 4):
            trial = (x + share * step).clip(low, high)
            found = function(trial)
            if np.linalg.norm(found[free]) < size - min(share * size / 20, _LEAST_GAIN):
                x, residual = trial, found
                break
        else:
            break
    return x
