"""The likelihood surface's axes, in the terms of the sliders."""

import math
from contextlib import suppress
from dataclasses import dataclass

from cofield import CofieldError
from cofield.arrays import Floats
from cofield.inference import value_of
from cofield.models import Quantity, ScalarParameter, split_nuggets, unit_of, with_values
from cofield_explorer.data.parameters import worded_label
from cofield_explorer.state.quantities import quantity_values, shown_quantities
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.style import with_unit

_PROBE = 1.1
"""The factor by which a parameter is moved, to see how a quantity follows."""


@dataclass(frozen=True)
class Axis:
    """Shows a parameter's value x as factor × x^power."""

    label: str
    factor: float = 1
    power: int = 1

    def shown(self, values: Floats) -> Floats:
        return self.factor * values**self.power


def axis_names(settings: Settings, scalars: list[ScalarParameter]) -> dict[str, str]:
    """A label for each of `scalars`, by its name: that of the slider which stands for it."""
    if not (replaced := _replaced(settings)):
        return {k.name: k.label for k in scalars}
    return {
        k.name: replaced[k.name].label if k.name in replaced else worded_label(k) for k in scalars
    }


def axis_of(settings: Settings, scalar: ScalarParameter, other: ScalarParameter) -> Axis:
    """The axis of `scalar`, in a surface whose second parameter is `other`.

    It shows the slider's quantity if that is a multiple of the parameter or of its inverse,
    whatever `other` is. Otherwise no one value of the quantity belongs to a place on the axis.
    """
    unit, replaced = unit_of(settings.model, scalar, settings.length_unit), _replaced(settings)
    if not (quantity := replaced.get(scalar.name)):
        return Axis(with_unit(worded_label(scalar) if replaced else scalar.label, unit))
    if scalar.log:
        with suppress(CofieldError):  # the probe may leave the valid models
            model, nugget = settings.model, settings.loaded.nugget
            x, y = (value_of(each, model, nugget) for each in (scalar, other))
            moves = {scalar: _PROBE * x, other: y * _PROBE**0.5 if y else 0.1 * other.scale}
            moved = with_values(model, split_nuggets(moves, nugget)[0])
            here, there = (quantity_values(settings, each)[quantity] for each in (model, moved))
            for power in (1, -1):
                if math.isclose(there, here * _PROBE**power, rel_tol=1e-6):
                    unit = settings.length_unit * (quantity.kind == "range")
                    return Axis(with_unit(quantity.label, unit), here / x**power, power)
    return Axis(f"{with_unit(scalar.label, unit)}, which sets {quantity.label}")


def _replaced(settings: Settings) -> dict[str, Quantity]:
    return {own[0].name: quantity for quantity, own in shown_quantities(settings).items()}
