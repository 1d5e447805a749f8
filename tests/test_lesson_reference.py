"""The reference on lesson files names what the code offers."""

import dataclasses
import json
import re

import pytest

from cofield_explorer.app.controls.registry import at_step, check_lesson, controls_of, with_edits
from cofield_explorer.app.tabs import ALL_VIEWS
from cofield_explorer.state.analysis import STEPS
from cofield_explorer.state.examples import examples
from cofield_explorer.state.lessons import Lesson, LessonStep, lesson_from_dict
from cofield_explorer.state.presets import preset_settings, presets
from tests.support import ROOT

PAGE = (ROOT / "docs" / "reference" / "lessons.md").read_text(encoding="utf-8")


def pattern(name):
    """The name without its scale, with every index as i, and with one form for each placeholder."""
    name = re.sub(r"^(full|status)\..*", r"\1", re.sub(r"^scale\d\.", "", name))
    return re.sub(r"\.(\d+|j)\b", ".i", name)


LISTED = {pattern(name) for name in re.findall(r"`([^`\n]+)`", PAGE)}


@pytest.mark.slow
def test_the_example_runs():
    lesson = lesson_from_dict(json.loads(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1]))
    check_lesson(lesson)
    settings = at_step(preset_settings(), lesson, 0)
    assert settings.model.ranges()[0] == pytest.approx(settings.pinned.ranges()[0] / 2, rel=1e-4)


def test_every_key_view_preset_and_example_is_listed():
    keys = [field.name for kind in (Lesson, LessonStep) for field in dataclasses.fields(kind)]
    assert {*keys, *(view.name for view in ALL_VIEWS), *presets(), *examples()} - LISTED == set()


@pytest.mark.slow
def test_every_control_is_listed():
    pages = [preset_settings(key) for key in presets()]
    pages.append(with_edits(preset_settings(), {"full.spectra": True}))
    for example in ("simulated-soil", "simulated-stations"):
        edits = {"tab": "data", "example": example, "layer": "above", "noise": "G4"}
        opened = with_edits(preset_settings(), edits)
        pages += [with_edits(opened, {"step": step}) for step in STEPS]
        pages.append(with_edits(opened, {"tab": "code", "language": "gstat"}))
    assert {pattern(name) for page in pages for name in controls_of(page)} - LISTED == set()
