"""The model's controls, built from what the model declares."""

from collections.abc import Iterator
from typing import Literal

from cofield import Model
from cofield.models import FAMILIES
from cofield.models.driven import DrivenModel
from cofield.models.matching import converted
from cofield.models.mixing_laws import MIXING_LAWS
from cofield.models.noise import NOISE_TYPES
from cofield.models.tuning import Knob, Switch
from cofield.notation import subscript
from cofield_explorer.controls.data_bar import nugget_section
from cofield_explorer.controls.domain import domain_section
from cofield_explorer.controls.items import Control, Section, choice, slider
from cofield_explorer.state.settings import FIELD_COUNTS, Settings, default_nodes


def sidebar(settings: Settings) -> list[Section]:
    groups: dict[str, list[Control]] = {}
    folded: dict[str, list[Control]] = {}
    switches = list(settings.model.switches())
    for switch in switches:
        section = groups if switch.tier == "main" else folded
        section.setdefault(switch.group, []).append(_switch_control(settings, switch))
    for knob in settings.knobs:
        section = groups if knob.tier == "main" else folded
        section.setdefault(knob.group, []).append(_knob_control(settings, knob))
    varied = any(switch.value == "on" for switch in switches)
    if isinstance(model := settings.model, DrivenModel):
        groups["Noise"] = [*_noise_controls(settings, model), *groups.pop("Noise", [])]
        if model.driving_noise.groups:
            folded.setdefault("Variations", []).insert(0, _mixing_control(settings, model))
            varied |= model.mixing != "nig"
    return [
        Section("", list(_structure_controls(settings))),
        *(Section(title, controls) for title, controls in groups.items()),
        *([nugget_section(settings)] if settings.bench and settings.tab == "data" else []),
        *(
            Section(title, items, folded=True, in_use=varied and title == "Variations")
            for title, items in sorted(folded.items())
        ),
        domain_section(settings),
    ]


def _switch_control(settings: Settings, switch: Switch) -> Control:
    def apply(option: str) -> Settings:
        model = switch.apply(option)
        chosen = settings.nodes != default_nodes(settings.model)
        nodes = settings.nodes if chosen else default_nodes(model)
        return settings.replace(model=model, nodes=nodes, spans=()).respanned()

    options = {option: option for option in switch.options}
    kind: Literal["select", "segments"] = "select" if len(options) > 2 else "segments"
    return choice(switch.name, switch.label, switch.help, switch.value, options, apply, kind=kind)


def _mixing_control(settings: Settings, model: DrivenModel) -> Control:
    laws = {
        key: law.title
        for key, law in MIXING_LAWS.items()
        if law.divisible or not model.driving_noise.local
    }
    return choice(
        "mixing",
        "tails",
        "Student t serves G1 and G2; its η is the d.o.f.",
        model.mixing,
        laws,
        lambda law: settings.replace(model=model.with_noise(model.noise, law)).respanned("eta"),
    )


def _knob_control(settings: Settings, knob: Knob) -> Control:
    def turn(value: float) -> Settings:
        # A turn can bring in new knobs, as a positive αₙ brings in κₙ.
        return settings.replace(model=settings.model.turned(knob, value)).respanned()

    value = settings.model.knob_value(knob)
    if knob.parameter.choices:
        options = {float(option): f"{option:g}" for option in knob.parameter.choices}
        return choice(knob.name, knob.label, knob.help, value, options, turn)
    return slider(knob.name, knob.label, knob.help, value, dict(settings.spans)[knob.name], turn)


def _structure_controls(settings: Settings) -> Iterator[Control]:
    model = settings.model

    def set_family(family: str) -> Settings:
        other = converted(model, FAMILIES[family])
        return settings.replace(model=other, form=other.form, spans=(), preset="").respanned()

    def set_fields(p: int) -> Settings:
        resized = model.with_fields(p)
        return settings.replace(model=resized, pair=(0, 1)).respanned()

    def set_form(form: str) -> Settings:
        return settings.replace(model=model.with_form(form), form=form).respanned()

    titles = {name: family.title for name, family in FAMILIES.items()}
    yield choice("family", "Family", "", model.family, titles, set_family, kind="select")
    counts = {p: f"{p} fields" for p in FIELD_COUNTS}
    if not (settings.bench and settings.tab == "data"):
        yield choice("fields", "Number of fields", "", model.p, counts, set_fields)
    if model.forms:
        yield choice("form", "Form", "", settings.form, {f: f for f in model.forms}, set_form)


def _noise_controls(settings: Settings, model: DrivenModel) -> Iterator[Control]:
    def change(changed: Model) -> Settings:
        return settings.replace(model=changed).respanned("mu", "eta")

    kind = NOISE_TYPES[model.noise]
    law = model.driving_noise.law.title
    gaussian = model.noise == "gaussian"
    yield choice(
        "noise",
        "Noise type",
        kind.help if gaussian else f"{law}: {kind.help.lower()}",
        model.noise,
        {name: name.capitalize() for name in NOISE_TYPES},
        lambda name: change(model.with_noise(name)),
    )
    if not gaussian and not kind.shared:
        for k in range(model.p):
            yield _component_control(settings, model, k)


def _component_control(settings: Settings, model: DrivenModel, k: int) -> Control:
    return choice(
        f"component.{k + 1}",
        f"e{subscript(k)}",
        "",
        model.eta[k] is None,
        {False: model.driving_noise.law.title, True: "Gaussian"},
        lambda plain: settings.replace(model=model.with_gaussian_component(k, plain)).respanned(),
    )
