"""The model's controls, built from what the model declares."""

from collections.abc import Iterator

from cofield.models import (
    FAMILIES,
    THETA,
    ScalarParameter,
    Switch,
    converted,
    moves_freely,
    parameter_value,
    setters,
    slider_for,
    switches,
    unit_of,
    with_values,
)
from cofield_explorer.app.controls.domain import domain_section
from cofield_explorer.app.controls.quantities import (
    quantity_sliders,
    quantity_switch,
    with_named_nuggets,
)
from cofield_explorer.data.bar import nugget_section
from cofield_explorer.data.cokriging.options import raster_section
from cofield_explorer.state.domain import default_nodes
from cofield_explorer.state.quantities import (
    has_quantity_switch,
    shown_quantities,
    with_quantities_held,
)
from cofield_explorer.state.settings import FIELD_COUNTS, Settings
from cofield_explorer.widgets.controls import Control, Section, choice, slider, untitled


def sidebar(settings: Settings) -> list[Section]:
    groups: dict[str, list[Control]] = {}
    folded: dict[str, list[Control]] = {}
    varied, shown = False, shown_quantities(settings)
    for title, control in quantity_sliders(settings, shown):
        groups.setdefault(title, []).append(control)
    for switch in switches(settings.model):
        rare = switch.group == "Variations"
        varied |= rare and switch.value != next(iter(switch.options))
        (folded if rare else groups).setdefault(switch.group, []).append(
            _switch_control(settings, switch)
        )
    replaced = [scalars[0] for scalars in shown.values()]
    setting = [scalar for scalars in shown.values() for scalar in scalars]
    for scalar in (scalar for scalar in settings.scalars if scalar not in replaced):
        style = slider_for(settings.model, scalar)
        holding = bool(shown) and not moves_freely(scalar, setting)
        # Under Gaussian noise θ changes nothing that data show, so the nuggets take its room.
        idle = shown and scalar.parameter == THETA and not settings.model.driving_noise.groups
        place, title = (
            (folded, "Rotation") if idle else (folded if style.rare else groups, style.group)
        )
        place.setdefault(title, []).append(_scalar_control(settings, scalar, style.help, holding))
    if "Noise" in groups:  # it comes last, as in the equations
        groups["Noise"] = groups.pop("Noise")
    of_data = []
    if settings.data.analysis and settings.display.tab == "data":
        section = nugget_section(settings)
        of_data.append(with_named_nuggets(settings, section) if shown else section)
        of_data.append(raster_section(settings))
    return [
        Section("", list(_structure_controls(settings))),
        *(Section(title, controls) for title, controls in groups.items()),
        *of_data,
        *(
            Section(title, items, folded=True, in_use=varied and title == "Variations")
            for title, items in sorted(folded.items())
        ),
        domain_section(settings),
    ]


def hidden_sliders(settings: Settings) -> list[Section]:
    """The sliders of the style that is not shown. A lesson may set these too."""
    if not has_quantity_switch(settings):
        return []
    if shown := shown_quantities(settings):
        return untitled(
            *(_scalar_control(settings, first, "", False) for first, *_ in shown.values())
        )
    offered = quantity_sliders(settings, setters(settings.model, settings.scalars))
    return untitled(*(control for _, control in offered))


def _switch_control(settings: Settings, switch: Switch) -> Control:
    def apply(option: object) -> Settings:
        model = switch.apply(option)
        chosen = settings.domain.nodes != default_nodes(settings.model)
        nodes = settings.domain.nodes if chosen else default_nodes(model)
        spans = () if switch.rescales is None else settings.spans
        form = settings.form if model.family == settings.model.family else model.form
        return settings.replace(model=model, form=form, nodes=nodes, spans=spans).with_fresh_spans(
            *switch.rescales or ()
        )

    control = choice(switch.name, switch.label, switch.help, switch.value, switch.options, apply)
    return control.as_list() if len("".join(switch.options.values())) > 25 else control


def _scalar_control(
    settings: Settings, scalar: ScalarParameter, text: str, holding: bool
) -> Control:
    """If `holding`, a move leaves the ranges, sds and correlations as they are."""

    def move(value: float) -> Settings:
        if holding:
            return with_quantities_held(settings, scalar, value)
        # A move can bring in new parameters, as a positive αₙ brings in κₙ.
        return settings.replace(
            model=with_values(settings.model, {scalar: value})
        ).with_fresh_spans()

    value = parameter_value(settings.model, scalar)
    if scalar.parameter.choices:
        options = {float(option): f"{option:g}" for option in scalar.parameter.choices}
        control = choice(scalar.name, scalar.label, text, value, options, move)
    else:
        span = dict(settings.spans)[scalar.name]
        unit = unit_of(settings.model, scalar, settings.length_unit)
        control = slider(scalar.name, scalar.label, text, value, span, move, unit=unit)
    return control.slowly() if holding else control


def _structure_controls(settings: Settings) -> Iterator[Control]:
    model = settings.model

    def set_family(family: str) -> Settings:
        other = converted(model, FAMILIES[family])
        return settings.replace(
            model=other, form=other.form, spans=(), preset=""
        ).with_fresh_spans()

    def set_fields(p: int) -> Settings:
        other = model.with_fields(p)
        return settings.with_new_fields(other, form=settings.form if p > 1 else other.form)

    def set_form(form: str) -> Settings:
        return settings.replace(model=model.with_form(form), form=form).with_fresh_spans()

    titles = {name: family.title for name, family in FAMILIES.items()}
    yield choice("family", "Family", "", model.family, titles, set_family).as_list()
    counts = {p: f"{p} fields" if p > 1 else "1 field" for p in FIELD_COUNTS}
    if not (settings.data.analysis and settings.display.tab == "data"):
        yield choice("fields", "Number of fields", "", model.p, counts, set_fields)
    if model.forms and model.p > 1:  # forms differ only in how they couple fields
        yield choice("form", "Form", "", settings.form, {f: f for f in model.forms}, set_form)
    if has_quantity_switch(settings):
        yield quantity_switch(settings)
