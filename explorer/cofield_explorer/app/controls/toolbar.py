"""The header's controls that only change settings, which a lesson may therefore set."""

from cofield_explorer.state.domain import AROUND_DATA
from cofield_explorer.state.examples import with_preset
from cofield_explorer.state.history import undone
from cofield_explorer.state.presets import OPENING, preset_settings, presets
from cofield_explorer.state.settings import TABS, Settings
from cofield_explorer.state.starting import with_starting_values
from cofield_explorer.widgets.controls import (
    Control,
    Section,
    button,
    choice,
    setter,
    toggle,
    untitled,
)


def header(settings: Settings) -> list[Section]:
    def pin(on: bool) -> Settings:
        return settings.replace(pinned=settings.model if on else None)

    display = settings.display
    pinning = "Keep this model in view for comparison. Both models use the same random numbers"
    resetting = "Go back to the preset, or to the starting values for the data"
    undo = button("undo", "Undo", "Undo the last change", lambda: undone(settings))
    return untitled(
        choice("tab", "Tab", "", display.tab, TABS, lambda tab: _with_tab(settings, tab)),
        _preset_chooser(settings),
        toggle("pin", "Pin", pinning, bool(settings.compared), pin).enabled(
            display.tab == "explore"
        ),
        undo.enabled(bool(settings.history)),
        button("reset", "Reset", resetting, lambda: _reset(settings)).slowly(),
        toggle(
            "projector",
            "Projector",
            "Larger type",
            display.projector,
            setter(settings, "projector"),
        ),
        toggle("dark", "Dark", "", display.dark, setter(settings, "dark")),
    )


def _preset_chooser(settings: Settings) -> Control:
    def choose(key: str) -> Settings:
        return with_preset(settings, key) if key else settings

    # Once a preset is edited it leaves the box, so that choosing it again restores it.
    intact = bool(settings.preset) and preset_settings(settings.preset).model == settings.model
    edited = f"{presets()[settings.preset][1]} (edited)" if settings.preset else "Your own model"
    shown, options = (settings.preset, {}) if intact else ("", {"": edited})
    options |= {key: title for key, (_, title, _) in presets().items()}
    groups = {"": "", **{key: source for key, (source, _, _) in presets().items()}}
    text = "Start from a ready-made model, such as one from the papers"
    return (
        choice("preset", "Preset", text, shown, options, choose, groups=groups).as_list().slowly()
    )


def _with_tab(settings: Settings, tab: str) -> Settings:
    if tab == "data" and settings.data.analysis:
        data = settings.data.analysis.study.data
        if (settings.model.p, settings.model.d) != (data.p, data.d):
            settings = with_starting_values(settings)
    shown = (
        settings.display.tab
        if tab == "code" and settings.display.language in TABS
        else settings.display.language
    )
    return settings.replace(tab=tab, full="", language=shown)


def _reset(settings: Settings) -> Settings:
    if settings.data.analysis and (
        settings.display.tab == "data" or settings.domain.shape == AROUND_DATA
    ):
        return with_starting_values(settings)
    fresh = settings.replace(seed=1, pinned=None, view_options=())
    return fresh.restarted(preset_settings(settings.preset or OPENING))
