"""Every control by name, for lessons, which set them as a visitor would."""

import copy
import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from cofield import CofieldError
from cofield.checks import show
from cofield_explorer.app.controls.sidebar import hidden_sliders, sidebar
from cofield_explorer.app.controls.toolbar import header
from cofield_explorer.app.tabs import ALL_VIEWS, shown_tab
from cofield_explorer.state.lessons import Lesson
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control

_BESIDE_THE_FORMS = "back", "next", "close", "lesson", "open", "drop", "download", "link"
"""Controls that a step may point to, but not set."""
_SHARED = "shared at a lesson's step"


def controls_of(settings: Settings) -> dict[str, Control]:
    """The controls of the header, the sidebar and the present tab, by name.

    They include the sliders that the switch for range, sd and correlation hides.
    """
    forms = header, hidden_sliders, sidebar, *shown_tab(settings).forms(settings)
    sections = (section for describe in forms for section in describe(settings))
    return {control.name: control for section in sections for control in section.controls}


def with_edits(settings: Settings, edits: Mapping[str, Any]) -> Settings:
    for name, value in edits.items():
        controls = controls_of(settings)
        control = controls.get(name)
        if control is None or control.apply is None or control.kind == "open":
            raise CofieldError(
                f"No control is called {show(name)} at that point. Some appear only after another "
                f"is set, such as 'form' or 'noise'. At that point there are {', '.join(controls)}."
            )
        if isinstance(changed := control.apply(value), Settings):
            settings = changed
    return settings


def at_step(settings: Settings, lesson: Lesson, step: int) -> Settings:
    """Each step starts afresh, so it looks the same whatever the reader did before."""
    start = _step_start(lesson, step)
    if start.data.job:  # a job is known by its identity, and Reset must run it again
        start = start.replace(job=dataclasses.replace(start.data.job))
    own = settings.data.source and not settings.data.source.example
    aside = settings.replace(history=(), job=None, lesson=None) if own else settings.data.set_aside
    return start.replace(set_aside=aside).for_visitor(settings)


@functools.lru_cache(maxsize=32)
def _step_start(lesson: Lesson, step: int) -> Settings:
    """A whole class asks for this at once, and then shares what is cached on its model and data."""
    start = preset_settings() if lesson.model is None else Settings.for_model(lesson.model)
    # With the step in place from the start, its edits meet the sliders that it will show.
    start = start.replace(lesson=(lesson, step))
    try:
        start = with_edits(with_edits(start, lesson.set), lesson.steps[step].set)
    except CofieldError as error:
        raise CofieldError(f"Step {step + 1} of {show(lesson.title)}: {error}") from None
    if start.display.full and "sliders" not in {*lesson.set, *lesson.steps[step].set}:
        start = start.replace(sliders_shown=True)  # or the view would hide the step's own text
    if (point := lesson.steps[step].point) and start.data.analysis:
        start = start.with_analysis(point=point if len(point) == start.model.d else None)
    if start.data.analysis:
        start.loaded.study.memo(_SHARED, None, lambda: True)
    return start.replace(lesson=(lesson, step))


def with_own_study(changed: Settings, before: Settings) -> Settings:
    """Give a visitor who departs from a lesson's step a copy of its study.

    A study keeps one result of each kind, so only visitors with equal settings can share it.
    """
    if not (changed.data.analysis and before.data.analysis):
        return changed
    study = changed.loaded.study
    if study is before.loaded.study and study.memo(_SHARED, None, lambda: False):
        return changed.with_analysis(study=copy.copy(study))
    return changed


def check_lesson(lesson: Lesson) -> None:
    """Go through all its steps, so that a mistake shows now and not before a class."""
    views = "equation", *(view.name for view in ALL_VIEWS)
    for n, step in enumerate(lesson.steps):
        controls = *controls_of(at_step(preset_settings(), lesson, n)), *_BESIDE_THE_FORMS
        for key, name, known in (("view", step.view, views), ("control", step.control, controls)):
            if name and name not in known:
                raise CofieldError(
                    f"Step {n + 1} of {show(lesson.title)}: no {key} is called {show(name)}; "
                    f"there are {', '.join(known)}."
                )
