"""The controls in the page's header and in each view's."""

from cofield.checks import MAX_SEED
from cofield.models import counterpart, pairs
from cofield.notation import symbol
from cofield_explorer.controls.items import (
    Control,
    Describe,
    Download,
    Section,
    button,
    choice,
    number,
    toggle,
    untitled,
)
from cofield_explorer.state import Settings, compute
from cofield_explorer.state.examples import with_preset
from cofield_explorer.state.following import matched
from cofield_explorer.state.history import undone
from cofield_explorer.state.presets import OPENING, preset_settings, presets
from cofield_explorer.state.scripts import FILENAMES, compute_code, language_of, languages
from cofield_explorer.state.settings import TABS
from cofield_explorer.state.shapes import AROUND_DATA


def _with_tab(settings: Settings, tab: str) -> Settings:
    if tab == "data" and settings.bench:
        data = settings.bench.study.data
        if (settings.model.p, settings.model.d) != (data.p, data.d):
            settings = matched(settings)
    shown = settings.tab if tab == "code" and settings.language in TABS else settings.language
    return settings.replace(tab=tab, full="", language=shown)


def header(settings: Settings) -> list[Section]:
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
    controls = [
        choice("tab", "Tab", "", settings.tab, TABS, lambda tab: _with_tab(settings, tab)),
        preset.slowly(),
        toggle(
            "pin",
            "Pin",
            "Keep this model beside the live one, on the same random draws",
            settings.compared is not None,
            lambda on: settings.replace(pinned=settings.model if on else None),
        ).enabled(settings.tab == "explore"),
        button("undo", "Undo", "Take back the last change", lambda: undone(settings)).enabled(
            bool(settings.history)
        ),
        button(
            "reset",
            "Reset",
            "Back to the preset, or to the data’s starting values",
            lambda: _reset(settings),
        ).slowly(),
        toggle(
            "projector",
            "Projector",
            "Larger type",
            settings.projector,
            lambda on: settings.replace(projector=on),
        ),
        toggle("dark", "Dark", "", settings.dark, lambda on: settings.replace(dark=on)),
    ]
    return untitled(*controls)


def _reset(settings: Settings) -> Settings:
    if settings.bench and (settings.tab == "data" or settings.shape == AROUND_DATA):
        return matched(settings)
    return settings.replace(seed=1, log_tails=False, spectral="spectra", pinned=None).restarted(
        preset_settings(settings.preset or OPENING)
    )


def full_tools(view: str, others: Describe | None = None) -> Describe:
    """A view's own tools, and those that let it fill the window."""

    def describe(settings: Settings) -> list[Section]:
        full = settings.full == view
        controls = [
            control
            for section in (others(settings) if others else [])
            for control in section.controls
        ]
        if full:
            controls.append(
                toggle(
                    "sliders",
                    "Sliders",
                    "",
                    settings.sliders_shown,
                    lambda on: settings.replace(sliders_shown=on),
                )
            )
        text = "Back to all views (Esc)" if full else "Fill the window"
        controls.append(
            toggle(
                f"full.{view}",
                "Fill the window",
                text,
                full,
                lambda on: settings.replace(full=view if on else ""),
            )
        )
        return untitled(*controls)

    return describe


def code_tools(settings: Settings) -> list[Section]:
    language = language_of(settings)
    controls = [
        choice(
            "language",
            "Language",
            "",
            language,
            languages(settings),
            lambda chosen: settings.replace(language=chosen),
        ),
        Control("copy", "copy", "Copy", "", None),
        button(
            "script",
            "Save",
            "",
            lambda: Download(FILENAMES[language], compute_code(settings).text.encode()),
        ).slowly(),
    ]
    return untitled(*controls)


def _fields_tools(settings: Settings) -> list[Section]:
    def set_seed(typed: object) -> Settings:
        value = number("seed", typed)
        return settings.replace(seed=int(value) if value.is_integer() else value)

    def set_lock(locked: bool) -> Settings:
        limits = (
            compute(settings.replace(sd_shown=False)).pictures.limits.tolist() if locked else []
        )
        return settings.replace(limits=tuple(map(tuple, limits)) or None)

    controls = [
        toggle(
            "lock",
            "Lock scales",
            "Hold the scales still, to see a field grow or shrink",
            settings.limits is not None,
            set_lock,
        ).slowly(),
        Control("seed", "number", "Seed", "Names the draws", set_seed, {"value": settings.seed}),
        button(
            "draw",
            "New draw",
            "Take new random numbers; sliders keep the same ones",
            lambda: settings.replace(seed=(settings.seed + 1) % (MAX_SEED + 1)),
        ),
    ]
    return untitled(*controls)


def _spectra_tools(settings: Settings) -> list[Section]:
    def show(kind: str, text: str) -> Control:
        def apply(on: bool) -> Settings:
            return settings.replace(spectral=kind if on else "spectra")

        return toggle(kind, kind.capitalize(), text, settings.spectral == kind, apply)

    controls = [show("coherence", "Show the correlation at each wavenumber")]
    if not settings.model.symmetric:
        controls.append(show("phase", "Show the phase of the cross-spectra"))
    if counterpart(settings.model):
        text = "Overlay the nearest multivariate Matérn on an SPDE model, or the reverse"
        controls.append(
            toggle(
                "match", "Match", text, settings.matching, lambda on: settings.replace(matching=on)
            )
        )
    return untitled(*controls)


def _marginals_tools(settings: Settings) -> list[Section]:
    controls = [
        toggle(
            "log_tails",
            "Log scale",
            "Show the tails of the densities",
            settings.log_tails,
            lambda log: settings.replace(log_tails=log),
        )
    ]
    options = {(i, j): f"{symbol(i)}, {symbol(j)}" for j, i in pairs(settings.model.p)}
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
    return untitled(*controls)


VIEW_TOOLS = {
    "fields": full_tools("fields", _fields_tools),
    "spectra": full_tools("spectra", _spectra_tools),
    "correlations": full_tools("correlations"),
    "marginals": full_tools("marginals", _marginals_tools),
}
