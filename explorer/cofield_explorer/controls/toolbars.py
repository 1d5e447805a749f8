"""The controls in the page's header and in each view's."""

from cofield.fields.draws import MAX_SEED
from cofield.io.model_file import MAX_MODEL_BYTES, format_model, parse_model
from cofield.models.matching import counterpart
from cofield.models.parameters import pairs, subscript
from cofield_explorer.controls.data_bar import table_opener
from cofield_explorer.controls.items import (
    Control,
    Section,
    button,
    choice,
    file_opener,
    number,
    toggle,
)
from cofield_explorer.state import Settings
from cofield_explorer.state.examples import with_preset
from cofield_explorer.state.following import matched
from cofield_explorer.state.history import undone
from cofield_explorer.state.presets import preset_settings, presets

_TABS = {"explore": "Explore", "data": "Data"}


def _with_tab(settings: Settings, tab: str) -> Settings:
    if tab == "data" and settings.bench:
        data = settings.bench.study.data
        if (settings.model.p, settings.model.d) != (data.p, data.d):
            settings = matched(settings)
    return settings.replace(tab=tab)


def header(settings: Settings) -> list[Section]:
    def open_model(content: bytes, filename: str) -> Settings:
        return settings.restarted(Settings.fitting(parse_model(content)))

    # Once a preset is edited it leaves the box, so that choosing it again restores it.
    intact = bool(settings.preset) and preset_settings(settings.preset).model == settings.model
    edited = f"{presets()[settings.preset][1]} (edited)" if settings.preset else "Your own model"
    options = {} if intact else {"": edited}
    options |= {key: title for key, (_, title, _) in presets().items()}
    preset = choice(
        "preset",
        "Preset",
        "Start from a model of the papers",
        settings.preset if intact else "",
        options,
        lambda key: with_preset(settings, key) if key else settings,
        kind="select",
        groups={"": "", **{key: source for key, (source, _, _) in presets().items()}},
    )
    file = {"filename": "model.json", "text": format_model(settings.model)}
    controls = [
        choice("tab", "Tab", "", settings.tab, _TABS, lambda tab: _with_tab(settings, tab)),
        preset,
        button("undo", "Undo", "Take back the last change", lambda: undone(settings)),
        table_opener(settings, "drop"),
        file_opener(
            "open", "Open model…", "Open a model file", ".json", MAX_MODEL_BYTES, open_model
        ),
        Control("save", "save", "Save model", "Download this model as a file", None, file),
    ]
    return [Section("", controls)]


def fields_tools(settings: Settings) -> list[Section]:
    def set_seed(typed: object) -> Settings:
        value = number("seed", typed)
        return settings.replace(seed=int(value) if value.is_integer() else value)

    controls = [
        toggle(
            "lock",
            "Lock scales",
            "Hold the scales still, to see a field grow or shrink",
            settings.colours_locked,
            lambda locked: settings.replace(colours_locked=locked),
        ),
        Control("seed", "number", "Seed", "Names the draws", set_seed, {"value": settings.seed}),
        button(
            "draw",
            "New draw",
            "Take new random numbers; sliders keep the same ones",
            lambda: settings.replace(seed=(settings.seed + 1) % (MAX_SEED + 1)),
        ),
    ]
    return [Section("", controls)]


def spectra_tools(settings: Settings) -> list[Section]:
    def show(kind: str, text: str) -> Control:
        def apply(on: bool) -> Settings:
            return settings.replace(spectral=kind if on else "spectra")

        return toggle(kind, kind.capitalize(), text, settings.spectral == kind, apply)

    controls = [show("coherence", "Show the correlation at each wavenumber")]
    if not settings.model.symmetric:
        controls.append(show("phase", "Show the phase of the cross-spectra"))
    if counterpart(settings.model):
        text = "Overlay the matching Matérn on an SPDE model, or the matching system on a Matérn"
        controls.append(
            toggle(
                "match", "Match", text, settings.matching, lambda on: settings.replace(matching=on)
            )
        )
    return [Section("", controls)]


def marginals_tools(settings: Settings) -> list[Section]:
    controls = [
        toggle(
            "log_tails",
            "Log scale",
            "Show the tails of the densities",
            settings.log_tails,
            lambda log: settings.replace(log_tails=log),
        )
    ]
    options = {(i, j): f"x{subscript(i)}, x{subscript(j)}" for j, i in pairs(settings.model.p)}
    if len(options) > 1:
        controls.append(
            choice(
                "pair",
                "Pair",
                "The fields of the joint density",
                settings.pair,
                options,
                lambda pair: settings.replace(pair=pair),
                kind="select",
            )
        )
    return [Section("", controls)]


TOOLBARS = {
    "header": header,
    "fields_tools": fields_tools,
    "spectra_tools": spectra_tools,
    "marginals_tools": marginals_tools,
}
"""By their names in page.html."""
