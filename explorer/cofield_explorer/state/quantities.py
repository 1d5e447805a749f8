"""Tuning by range, sd and correlation, in place of the parameters that set them."""

from cofield import Model, Sphere
from cofield.models import (
    Quantity,
    ScalarParameter,
    is_met,
    nearest_valid,
    quantities,
    setters,
    with_quantities,
)
from cofield_explorer.state.settings import Aims, Settings

_KINDS = {"range", "sd", "correlation"}


def has_quantity_switch(settings: Settings) -> bool:
    """Whether the Data tab shows a table, with a field for each of its variables."""
    analysis = settings.data.analysis
    shown = analysis if settings.display.tab == "data" else None
    return shown is not None and shown.study.data.p == settings.model.p


def wants_quantities(settings: Settings) -> bool:
    """Where the switch stands. A lesson keeps the symbols, unless it points to a quantity."""
    if settings.display.quantities is not None:
        return settings.display.quantities
    if settings.display.lesson is None:
        return True
    lesson, step = settings.display.lesson
    return not _KINDS.isdisjoint(lesson.steps[step].control.split("."))


def shown_quantities(settings: Settings) -> dict[Quantity, list[ScalarParameter]]:
    """The quantities that have sliders now, each with the parameters that set it."""
    shown = has_quantity_switch(settings) and wants_quantities(settings)
    return setters(settings.model, settings.scalars) if shown else {}


def quantity_values(settings: Settings, model: Model | None = None) -> dict[Quantity, float]:
    """Those of `model`, or else of the present one, on the data's region."""
    return quantities(model or settings.model, _radius(settings))


def present_aims(settings: Settings) -> Aims:
    """What the visitor has asked of this model, or else the values that it has."""
    if settings.aims and settings.aims.model == settings.model:
        return settings.aims
    return Aims(settings.model, quantity_values(settings))


def with_quantity(settings: Settings, quantity: Quantity, value: float) -> Settings:
    """Move one quantity, and hold the others."""
    wanted = dict(present_aims(settings).values)
    if quantity.kind != "correlation":
        return _aiming(settings, wanted | {quantity: value}, quantity)
    # One that gave way must not come back now, at the cost of the one that is moved.
    now = quantity_values(settings)
    wanted = {q: aim if is_met(q, now[q], aim) else now[q] for q, aim in wanted.items()}
    moved = _aiming(settings, wanted | {quantity: value}, quantity)
    if is_met(quantity, reached := quantity_values(moved)[quantity], value):
        return moved
    return moved.replace(aims=Aims(moved.model, wanted | {quantity: reached}, quantity))


def with_quantities_held(settings: Settings, scalar: ScalarParameter, value: float) -> Settings:
    """Move another parameter, such as a smoothness, and hold all the quantities."""
    changed = settings.replace(model=nearest_valid(settings.model, {scalar: value}))
    return _aiming(changed, dict(present_aims(settings).values), None)


def _aiming(settings: Settings, wanted: dict[Quantity, float], moved: Quantity | None) -> Settings:
    model = with_quantities(settings.model, settings.scalars, wanted, moved, _radius(settings))
    return settings.replace(model=model, aims=Aims(model, wanted)).with_fresh_spans()


def _radius(settings: Settings) -> float | None:
    region = settings.study.coordinates.region
    return region.radius if isinstance(region, Sphere) else None
