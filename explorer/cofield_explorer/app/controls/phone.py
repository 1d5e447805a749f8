"""The controls as a phone arranges them: the same ones, in a menu and in a sheet."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from cofield import CofieldError
from cofield_explorer.app.controls.header import header_form
from cofield_explorer.app.controls.registry import controls_of
from cofield_explorer.app.controls.sidebar import sidebar
from cofield_explorer.app.controls.toolbar import header
from cofield_explorer.app.tabs import shown_tab
from cofield_explorer.data.bar import data_bar
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Describe, Section, choice, setter, untitled

_IN_HEADER = "tab", "lesson", "undo", "drop"
_IN_MENU = "preset", "pin", "dark", "reset", "open", "download", "link", "help"


def page_forms() -> dict[str, tuple[Describe, str]]:
    """The forms that depend on the screen, each with its variant, by their names in page.html."""

    def either(phone: Describe, other: Describe = lambda _: []) -> Describe:
        return lambda settings: (phone if settings.display.phone else other)(settings)

    return {
        "sidebar": (either(_sliders, sidebar), "sidebar"),
        "header": (either(_header, header_form), "toolbar"),
        "cards": (either(_card_chooser), "toolbar"),
        "view_tools": (either(_view_tools), "toolbar"),
        "lesson_control": (either(_lesson_control), "sidebar"),
    }


def _header(settings: Settings) -> list[Section]:
    controls = _by_name(header_form(settings))
    menu = [controls[name] for name in _IN_MENU if name != _starter(settings)]
    return [
        Section("", [controls[name] for name in _IN_HEADER]),
        Section("More", menu, folded=True),
    ]


def _card_chooser(settings: Settings) -> list[Section]:
    tab = shown_tab(settings)
    if len(cards := tab.cards(settings)) < 2:
        return []
    shown = tab.lone_card(settings)
    return untitled(choice("card", "View", "", shown, cards, setter(settings, "card")))


def _view_tools(settings: Settings) -> list[Section]:
    """The list of presets or examples and, folded beside it, the controls of the view in sight."""
    tab, name, sections = shown_tab(settings), _starter(settings), []
    if name:
        form = data_bar if name == "example" else header
        sections = untitled(_by_name(form(settings))[name])
    for view in tab.views(settings):
        with suppress(CofieldError):  # the model does not suit the data, and the page says so
            if view.name == tab.lone_card(settings) and (tools := view.tools(settings)):
                sections.append(Section("Options", _unmarked(tools, settings), folded=True))
    return sections


def _starter(settings: Settings) -> str:
    """The list that heads the sheet. The Table step has the examples in its bar."""
    display = settings.display
    if display.lesson or display.tab == "code":
        return ""
    if display.tab == "data":
        return "example" if settings.data.analysis and display.step != "table" else ""
    return "preset"


def _sliders(settings: Settings) -> list[Section]:
    """Sliders come first, as only a few rows are in sight. A lesson folds them all away."""
    usual = sidebar(settings)
    structure = Section("Model", [c for each in usual if not each.title for c in each.controls])
    titled = [each for each in usual if each.title]
    sections = sorted([*titled, structure], key=lambda each: each.folded)
    if settings.display.lesson:
        sections = [replace(each, folded=True, in_use=False) for each in sections]
    sections = [replace(each, controls=_unmarked(each.controls, settings)) for each in sections]
    return [each for each in sections if each.controls]


def _lesson_control(settings: Settings) -> list[Section]:
    if not (name := _marked(settings)):
        return []
    with suppress(CofieldError):  # as in `_view_tools`
        if control := controls_of(settings).get(name):
            return untitled(control)
    return []


def _marked(settings: Settings) -> str:
    lesson = settings.display.lesson
    return lesson[0].steps[lesson[1]].control if lesson else ""


def _unmarked(controls: Iterable[Control], settings: Settings) -> list[Control]:
    """Leave out the control that stands under a lesson's text."""
    return [control for control in controls if control.name != _marked(settings)]


def _by_name(sections: Iterable[Section]) -> dict[str, Control]:
    return {control.name: control for section in sections for control in section.controls}
