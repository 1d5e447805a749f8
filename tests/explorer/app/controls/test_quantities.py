"""The switch to range, sd and correlation, and all that must agree with it."""

import dataclasses
import json

import pytest

from cofield import CofieldError
from cofield_explorer.app.controls.registry import at_step, controls_of, with_edits
from cofield_explorer.app.controls.sidebar import sidebar
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.history import undone, with_undo_step
from cofield_explorer.state.lessons import lesson_from_dict, lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.starting import with_data
from cofield_explorer.widgets.form import Form
from tests.explorer.visiting import finished, uploaded
from tests.support import ROOT

WEATHER = {"tab": "data", "example": "simulated-weather"}


@pytest.fixture(scope="module")
def weather():
    return with_edits(preset_settings(), WEATHER)


def shown(settings):
    return {c.name: c for section in sidebar(settings) for c in section.controls}


def values(settings):
    sliders = shown(settings)
    names = "range.1", "range.2", "sd.1", "sd.2", "correlation.1"
    return {name: sliders[name].details["value"] for name in names}


def test_it_is_on_with_a_table_and_only_in_the_data_tab(weather):
    assert "range.1" in shown(weather) and "kappa.1" not in shown(weather)
    opening = preset_settings()
    for other in (opening, opening.replace(tab="data"), weather.replace(tab="explore")):
        assert not {"quantities", "range.1"} & shown(other).keys()
    symbols = with_edits(weather, {"quantities": False})
    assert symbols.model == weather.model and "range.1" not in shown(symbols)
    assert from_document(link_document(to_link(symbols))).display == symbols.display


def test_sliders_carry_names_and_units(weather):
    assert shown(weather)["range.1"].details["unit"] == "km"
    assert shown(weather.replace(quantities=False))["kappa.1"].details["unit"] == "km⁻¹"
    linked = shown(preset_settings("cz-4"))
    assert [linked[name].details["unit"] for name in ("kappa.1", "r.2.1")] == ["km⁻¹", "degrees"]
    soil = with_edits(preset_settings(), {"tab": "data", "example": "simulated-soil"})
    first, second, _ = soil.study.data.variables
    placed = dataclasses.replace(soil.loaded.source.columns, crs="EPSG:3857")
    soil = with_data(soil, soil.loaded.source.reread(transforms={first: "log"}, columns=placed))
    assert shown(soil)["range.1"].details["unit"] == "m"
    assert shown(soil)["correlation.1"].label == f"Correlation of log {first} and {second}"


@pytest.mark.parametrize(
    "edits",
    [{"alpha.1": 2.5}, {"noise": "G4", "mu.1": 0.01}, {"family": "system", "kappa.2.1": 0.02}],
    ids=str,
)
def test_other_sliders_hold_the_quantities(weather, edits):
    *first, (name, value) = edits.items()
    before = with_edits(weather, {"correlation.1": 0.4, **dict(first)})
    after = with_edits(before, {name: value})
    assert shown(after)[name].details["value"] == value
    assert values(after) == pytest.approx(values(before), rel=1e-3)


def test_a_correlation_that_is_out_of_reach_says_why(weather):
    start = with_edits(weather, {"range.1": 300, "range.2": 200, "correlation.1": 0.9})
    stopped = with_edits(start, {"correlation.1": 1})
    assert values(stopped) == values(start) | {"correlation.1": pytest.approx(0.973, abs=2e-3)}
    assert "no further: fields that differ" in shown(stopped)["correlation.1"].details["note"]
    apart = with_edits(start, {"range.1": 3000})
    assert "had to move from 0.9" in shown(apart)["correlation.1"].details["note"]
    back = with_edits(apart, {"range.1": 300})
    assert values(back) == values(start) and not shown(back)["correlation.1"].details["note"]
    for name, value in {"correlation.1": 1.2, "sd.1": 0, "range.2": -3}.items():
        with pytest.raises(CofieldError, match="must be"):
            with_edits(start, {name: value})


def test_a_full_system_says_that_it_has_none(weather):
    controls = shown(with_edits(weather, {"family": "system", "form": "full"}))
    assert controls["quantities"].details["disabled"] and "b.1.1" in controls


def test_undo_takes_back_a_move_and_leaves_the_switch(weather):
    moved = with_undo_step(with_edits(weather, {"range.1": 99}), weather)
    back = undone(with_edits(moved, {"quantities": False}))
    assert back.model == weather.model and "kappa.1" in shown(back)


def test_a_lesson_shows_the_sliders_that_it_points_to(weather):
    step = at_step(weather.replace(quantities=True), lessons()["9-ridge"], 1)
    assert shown(step)["sigma.1"].details["value"] == 4.86
    steps = [{"text": "", "control": "range.1", "set": {"sigma.1": 2, "range.1": 500}}]
    lesson = lesson_from_dict({"format": 1, "title": "", "set": WEATHER, "steps": steps})
    assert values(at_step(weather, lesson, 0)).items() >= {"range.1": 500, "sd.1": 2}.items()


@pytest.mark.slow
def test_a_held_range_outlasts_a_fit(weather):
    held = with_edits(weather.replace(step="fit"), {"range.1": 400, "status.kappa.1": "fixed"})
    fitted = finished(held, fit_job(held))
    rows, other = controls_of(fitted), current_fit(fitted).derived["range.2"]
    assert (rows["status.kappa.1"].label, rows["status.kappa.1"].help) == ("range₁", "400 km")
    value, _, error, unit = rows["status.kappa.2"].help.split()[:4]
    assert float(value) == pytest.approx(fitted.model.ranges()[1], rel=1e-3) and unit == "km"
    assert float(error) == pytest.approx(other.standard_error, rel=0.05)


def test_an_older_fit_still_shows_its_standard_errors(weather):
    stored = json.loads((ROOT / "tests" / "released" / "fit-1-derived.json").read_text())
    for entries, label in ((stored, "range₁"), (stored | {"derived": {}}, "κ₁")):
        opened = uploaded(weather, "open", json.dumps(entries).encode(), "fit.json")
        row = controls_of(opened.replace(step="fit"))["status.kappa.1"]
        assert row.label == label and "±" in row.help


def test_a_drag_does_not_queue_behind_a_slow_slider(weather):
    queue = []
    form = Form(sidebar, lambda change, name, slow: queue.append(change), "sidebar")
    form.fill(weather)
    moves = [("range.1", 100), ("range.1", 110), ("sd.1", 3), ("range.1", 120), ("range.1", 130)]
    for count, (name, value) in enumerate(moves, 1):
        form.receive({"name": name, "value": value, "count": count})
    assert [values(change(weather))["range.1"] for change in queue[::2]] == [110, 130]
    assert len(queue) == 3
