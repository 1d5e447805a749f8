"""Every control by name, for lessons, which set them as a visitor would."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from cofield import CofieldError
from cofield.checks import show
from cofield_explorer.controls.columns import column_form
from cofield_explorer.controls.data_bar import data_bar, maps_tools, variogram_tools
from cofield_explorer.controls.fitting import (
    compare_tools,
    hold_out_tools,
    parameter_form,
    surface_tools,
)
from cofield_explorer.controls.items import Control, Describe
from cofield_explorer.controls.sidebar import sidebar
from cofield_explorer.controls.toolbars import VIEW_TOOLS, code_tools, full_tools, header
from cofield_explorer.state import Settings
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.presets import preset_settings

DATA_VIEWS = {
    "tune": ("cokriging", "predictive", "variograms", "distributions"),
    "fit": ("trace", "surface"),
}
_OF_STEP: dict[str, list[Describe]] = {
    "table": [column_form],
    "tune": [maps_tools, variogram_tools],
    "fit": [parameter_form, surface_tools],
    "compare": [compare_tools, hold_out_tools],
}
_BESIDE_THE_FORMS = "back", "next", "close", "lesson", "open", "drop", "download", "link"
"""Controls that a step may point to, but not set."""


def controls_of(settings: Settings) -> dict[str, Control]:
    """Those that the present tab shows."""
    sections = (section for describe in _forms(settings) for section in describe(settings))
    return {control.name: control for section in sections for control in section.controls}


def with_edits(settings: Settings, edits: Mapping[str, Any]) -> Settings:
    for name, value in edits.items():
        controls = controls_of(settings)
        control = controls.get(name)
        if control is None or control.apply is None or control.kind == "open":
            raise CofieldError(
                f"No control is called {show(name)} at that point; there are {', '.join(controls)}."
            )
        if isinstance(changed := control.apply(value), Settings):
            settings = changed
    return settings


def at_step(settings: Settings, lesson: Lesson, step: int) -> Settings:
    """Each step starts afresh, so it looks the same whatever the reader did before."""
    start = preset_settings() if lesson.model is None else Settings.fitting(lesson.model)
    try:
        start = with_edits(with_edits(start, lesson.set), lesson.steps[step].set)
    except CofieldError as error:
        raise CofieldError(f"Step {step + 1} of {show(lesson.title)}: {error}") from None
    if (point := lesson.steps[step].point) and start.bench:
        start = start.with_bench(point=point if len(point) == start.model.d else None)
    own = settings.draft and not settings.draft.example
    aside = settings.replace(history=(), job=None, lesson=None) if own else settings.set_aside
    return start.replace(lesson=(lesson, step), set_aside=aside).for_visitor(settings)


def check_lesson(lesson: Lesson) -> None:
    """Go through all its steps, so that a mistake shows now and not before a class."""
    views = "equation", *VIEW_TOOLS, *itertools.chain(*DATA_VIEWS.values())
    for n, step in enumerate(lesson.steps):
        controls = *controls_of(at_step(preset_settings(), lesson, n)), *_BESIDE_THE_FORMS
        for key, name, known in (("view", step.view, views), ("control", step.control, controls)):
            if name and name not in known:
                raise CofieldError(
                    f"Step {n + 1} of {show(lesson.title)}: no {key} is called {show(name)}; "
                    f"there are {', '.join(known)}."
                )


def _forms(settings: Settings) -> Iterator[Describe]:
    yield from (header, sidebar)
    if settings.tab == "explore":
        yield from VIEW_TOOLS.values()
    elif settings.tab == "code":
        yield code_tools
    else:
        yield data_bar
        if settings.bench or (settings.draft and settings.step == "table"):
            yield from _OF_STEP[settings.step]
            yield from map(full_tools, DATA_VIEWS.get(settings.step, ()))
