"""The sliders for range, sd and correlation, and the switch that shows them."""

import math
from collections.abc import Iterator, Mapping

from cofield import CofieldError
from cofield.models import (
    NUGGET,
    Quantity,
    ScalarParameter,
    Span,
    is_met,
    nugget_correlation_parameters,
    nugget_parameters,
    pairs,
    parts_of,
    setters,
    why_limited,
)
from cofield.notation import rounded, scale_mark, typeset
from cofield_explorer.state.quantities import (
    present_aims,
    quantity_values,
    wants_quantities,
    with_quantity,
)
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, setter, slider, toggle
from cofield_explorer.widgets.style import figures

_TITLES = {"range": "Range", "sd": "Standard deviation", "correlation": "Correlation"}


def quantity_switch(settings: Settings) -> Control:
    usable = bool(setters(settings.model, settings.scalars))
    shown = usable and wants_quantities(settings)
    text = "At the range, the correlation is about 0.14" if shown else ""
    if not usable:
        text = "Not available: each parameter of this model changes several of these at once"
    label = "Range, sd and correlation" if settings.model.p > 1 else "Range and sd"
    return toggle("quantities", label, text, shown, setter(settings, "quantities")).enabled(usable)


def quantity_sliders(
    settings: Settings, shown: Mapping[Quantity, list[ScalarParameter]]
) -> Iterator[tuple[str, Control]]:
    """A slider for each of the quantities `shown`, after the title of its section."""
    if not shown:
        return
    values, aims = quantity_values(settings), present_aims(settings)
    for quantity in sorted(shown, key=lambda q: (q.part, list(_TITLES).index(q.kind), q.fields)):
        value, aim, note = values[quantity], aims.values[quantity], ""
        if quantity == aims.stopped or not is_met(quantity, value, aim):
            event = "It can go no further" if aim == value else f"It had to move from {aim:.3g}"
            note = typeset(f"{event}: ") + f"{why_limited(settings.model, quantity, value)}."
        shared = shown[quantity][0].shared and quantity.kind == "range" and settings.model.p > 1
        control = _slider(settings, quantity, value, shared).with_details(note=note)
        yield "Fields" if quantity.part is None else f"Scale {quantity.part + 1}", control


def _slider(settings: Settings, quantity: Quantity, value: float, shared: bool) -> Control:
    mark = "" if quantity.part is None else scale_mark(quantity.part)
    label = f"{_TITLES[quantity.kind]}{mark} of {_names(settings, quantity.fields)}"
    text, unit, shown = "", "", rounded(value, 4)
    if quantity.kind == "range":
        size, unit = settings.domain.size, settings.length_unit
        span, text = Span(size / 200, 2 * size, log=True), _range_help(settings, quantity, shared)
    elif quantity.kind == "sd":
        spread = float(settings.loaded.study.spread[quantity.fields])
        span = Span(spread / 30, 5 * spread, log=True)
    else:
        span, shown = Span(-1, 1), round(value, 4) + 0.0

    def move(wanted: float) -> Settings:
        if quantity.kind == "correlation" and abs(wanted) > 1:
            raise CofieldError(f"{label} must be from −1 to 1, not {wanted:g}.")
        if quantity.kind != "correlation" and not 1e-30 < wanted < 1e30:
            raise CofieldError(f"{label} must be positive, from 1e-30 to 1e30, not {wanted:g}.")
        return with_quantity(settings, quantity, wanted)

    control = slider(quantity.name, label, text, shown, span, move, unit=unit)
    return control.in_words(label).slowly()


def _range_help(settings: Settings, quantity: Quantity, shared: bool) -> str:
    part, lines = parts_of(settings.model)[quantity.part or 0], []
    if shared:
        equal = len(set(part.ranges())) == 1
        lines.append(
            "All fields have this range."
            if equal
            else "The other ranges change too, as κ is shared."
        )
    if (ratio := part.elongation) > 1:
        value = part.ranges()[quantity.fields]
        along, across = figures(value * ratio), figures(value / ratio)
        lines.append(f"It is {along} along the long axis, and {across} across.")
    if not part.stationary:
        lines.append("This is its value at the centre of the region.")
    return " ".join(lines)


def with_named_nuggets(settings: Settings, section: Section) -> Section:
    """The nuggets' section, with their variables' names in place of τ and ϱ."""
    study, labels = settings.loaded.study, {}
    for scalar in nugget_parameters(study.spread) + nugget_correlation_parameters(study.data.p):
        if scalar.parameter == NUGGET:
            labels[scalar.name] = f"Nugget sd of {_names(settings, scalar.index)}"
        else:
            fields = pairs(study.data.p)[scalar.index[0]]
            labels[scalar.name] = f"Nugget correlation of {_names(settings, fields)}"
    return Section(
        section.title,
        [c.in_words(labels[c.name], "") if c.name in labels else c for c in section.controls],
    )


def _names(settings: Settings, fields: tuple[int, ...]) -> str:
    """The variables as the model sees them, such as "log zinc and log lead"."""
    study, names = settings.loaded.study, []
    for i in sorted(fields):
        scale = "" if math.isnan(study.powers[i]) else "Box–Cox " if study.powers[i] else "log "
        names.append(scale + study.data.variables[i][:24])
    return " and ".join(names)
