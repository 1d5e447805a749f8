"""The parameters that a fit estimates, as coordinates of about unit scale."""

import copy
import difflib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats
from cofield.checks import name_tuple, show
from cofield.errors import CofieldError
from cofield.inference.nuggets import NUGGET, nugget_knobs, split_nuggets
from cofield.inference.study import Study
from cofield.models import Model
from cofield.models.parameters import Vector
from cofield.models.tuning import Knob

_LEAST_NUGGET = 1e-3
"""Of the variable's spread: as good as none, and still safe to factorise."""
_BEYOND_SPAN = 300


def all_knobs(study: Study, model: Model, form: str | None = None) -> list[Knob]:
    """Every parameter that has an effect and could be estimated, the nuggets last."""
    knobs = model.knobs(study.frame.region.size, form or model.form)
    return [knob for knob in knobs if not knob.parameter.choices] + nugget_knobs(study.spread)


def joining_knobs(study: Study, model: Model, form: str | None) -> list[Knob]:
    return [knob for knob in all_knobs(study, model, form) if knob.joins_fields]


def uncoupled(study: Study, model: Model, form: str | None) -> Model:
    """With all that joins the fields at 0."""
    return model.steered({k: 0.0 for k in joining_knobs(study, model, form) if not k.span.log})


def value_of(knob: Knob, model: Model, nuggets: Vector | Floats) -> float:
    return float(nuggets[knob.index[0]]) if knob.parameter == NUGGET else model.knob_value(knob)


def named_knobs(knobs: Collection[Knob], name: str) -> list[Knob]:
    """The knobs that `name` stands for: "kappa.2.1" is one, and "kappa" is all of that kind."""
    found = [knob for knob in knobs if f"{knob.name}.".lower().startswith(f"{name}.".lower())]
    if not found:
        names = [knob.name for knob in knobs]
        close = difflib.get_close_matches(str(name)[:50], names, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(names[:30])}."
        raise CofieldError(f"This model has no parameter {show(name)} to estimate; {hint}")
    return found


@dataclass(frozen=True)
class Axis:
    """One free parameter. A nugget's coordinate is signed, so that 0 is no edge to stall at."""

    knob: Knob

    @property
    def _unit(self) -> float:
        return (self.knob.span.high - self.knob.span.low) / (1 if self._nugget else 4)

    @property
    def _nugget(self) -> bool:
        return self.knob.parameter == NUGGET

    def value(self, coordinate: float) -> float:
        if self._nugget:
            return self._unit * math.hypot(coordinate, _LEAST_NUGGET)
        value = math.exp(min(coordinate, 700)) if self.knob.span.log else self._unit * coordinate
        return min(max(value, self.knob.parameter.low), self.knob.parameter.high)

    def coordinate(self, value: float) -> float:
        if self._nugget:
            return math.sqrt(max((value / self._unit) ** 2 - _LEAST_NUGGET**2, 0))
        return math.log(max(value, 1e-300)) if self.knob.span.log else value / self._unit

    @property
    def bounds(self) -> tuple[float, float]:
        parameter, span = self.knob.parameter, self.knob.span
        if self._nugget:
            return -_BEYOND_SPAN, _BEYOND_SPAN
        low, high = parameter.low, parameter.high
        if span.log:
            low, high = max(low, span.low / _BEYOND_SPAN), min(high, span.high * _BEYOND_SPAN)
        return self.coordinate(low), self.coordinate(high)

    def interval(self, coordinate: float, reach: float) -> tuple[float, float]:
        if self._nugget:
            low = max(abs(coordinate) - reach, 0)
            return self.value(low) * (low > 0), self.value(abs(coordinate) + reach)
        return self.value(coordinate - reach), self.value(coordinate + reach)

    def rate(self, coordinate: float) -> float:
        """The value's change for a unit of the coordinate."""
        return self.value(coordinate) if self.knob.span.log else self._unit


class Unknowns:
    """`fixed` and `free` overrule what the family holds by default, and `tied` its default ties.

    The coordinates' units and bounds suit `scaled_like`, by default `model` itself.
    """

    def __init__(
        self,
        study: Study,
        model: Model,
        nuggets: Vector | Floats,
        *,
        form: str | None = None,
        fixed: Collection[str] = (),
        free: Collection[str] = (),
        tied: Mapping[str, str] | None = None,
        scaled_like: Model | None = None,
    ) -> None:
        self.model, self._nuggets = model, np.array(nuggets)
        self.knobs = knobs = all_knobs(study, scaled_like or model, form)
        held, freed = (
            {knob for name in name_tuple(names) for knob in named_knobs(knobs, name)}
            for names in (fixed, free)
        )
        by_name = {knob.name: knob for knob in knobs}
        self.ties = {
            knob: by_name[knob.tie]
            for knob in knobs
            if knob.tie in by_name and knob not in held | freed
        }
        for pair in (tied or {}).items():
            follower, leader = (named_knobs(knobs, name) for name in pair)
            if len(follower) > 1 or len(leader) > 1 or follower == leader:
                raise CofieldError(f"A tie joins two single parameters, unlike {' = '.join(pair)}.")
            if follower[0] in held and leader[0] not in held:
                raise CofieldError(
                    f"{follower[0].name} cannot be both fixed and tied: fix {leader[0].name}."
                )
            self.ties[follower[0]] = leader[0]
        if chained := [knob for knob in self.ties.values() if knob in self.ties]:
            raise CofieldError(f"{chained[0].name} is itself tied, so nothing can be tied to it.")
        held |= {knob for knob in knobs if knob.held} - freed
        self.axes = [Axis(knob) for knob in knobs if knob not in held and knob not in self.ties]

    def __len__(self) -> int:
        return len(self.axes)

    def coordinates(self, model: Model, nuggets: Floats) -> Floats:
        found = [axis.coordinate(value_of(axis.knob, model, nuggets)) for axis in self.axes]
        return np.array(found).clip(*self.bounds.T)

    def at(self, coordinates: Floats) -> tuple[Model, Floats]:
        values = {
            axis.knob: axis.value(float(x)) for axis, x in zip(self.axes, coordinates, strict=True)
        }
        for follower, leader in self.ties.items():
            values[follower] = values.get(leader, value_of(leader, self.model, self._nuggets))
        own, nuggets = split_nuggets(values, self._nuggets)
        return self.model.steered(own), nuggets

    def reached(self, coordinates: Floats) -> Floats:
        """Where the model `at` these coordinates really lies, once it is made valid."""
        return self.coordinates(*self.at(coordinates))

    def holding(self, knobs: Collection[Knob], at: Floats) -> "Unknowns":
        """With some more parameters fixed, where the coordinates `at` put them."""
        other = copy.copy(self)
        other.model, other._nuggets = self.at(at)
        other.axes = [axis for axis in self.axes if axis.knob not in knobs]
        return other

    @property
    def bounds(self) -> Floats:
        return np.reshape([axis.bounds for axis in self.axes], (-1, 2))
