"""What a visitor has tuned or fitted outlasts the things that they do next."""

import csv
import dataclasses
import io
import itertools

import numpy as np
import pytest
import shapely

from cofield.inference.solvers.selection import choose_method
from cofield.io.tables.csv_files import format_csv
from cofield_explorer.app.controls.lessons import lesson_tools
from cofield_explorer.app.controls.registry import at_step, controls_of, with_edits
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.app.messages import Messages
from cofield_explorer.app.tabs import compute
from cofield_explorer.data.comparison import comparison
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.data.parameters import fit_summary
from cofield_explorer.state.examples import examples, with_example
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.lessons import lessons
from cofield_explorer.state.presets import preset_settings
from tests.example_tables import FOLDER
from tests.explorer.visiting import controls, download, finished, uploaded

TABLE = b"\n".join((FOLDER / "simulated-weather.csv").read_bytes().splitlines()[:70])
AREA = b"POLYGON ((-30 30, 50 30, 50 70, -30 70, -30 30))"


def tuning(settings):
    return settings.model, settings.loaded.nuggets


@pytest.fixture(scope="module")
def fitted():
    settings = uploaded(preset_settings(), "drop", TABLE)
    return finished(settings, fit_job(settings))


def test_standard_errors_that_an_outline_hides_are_explained_and_can_be_brought_back(fitted):
    outlined = uploaded(fitted, "outline", AREA)
    assert current_fit(outlined) is None
    assert "standard errors are hidden" in str(fit_summary(outlined))
    assert fit_summary(with_edits(outlined, {"kappa.1": 0.5})) == []
    loaded = with_edits(outlined, {"step": "compare", "trial": 0})
    assert fit_summary(loaded) == fit_summary(fitted)


def test_any_example_can_follow_any_other():
    opened = {key: with_example(preset_settings(), key) for key in examples()}
    for first, second in itertools.permutations(opened, 2):
        settings = with_example(opened[first], second)
        assert settings.loaded.source.example == second
        assert settings.domain.extension == opened[second].domain.extension


def test_a_link_opens_when_the_model_has_left_an_example_that_is_too_small_to_fit():
    settings = with_example(preset_settings(), "two-observations")
    settings = settings.replace(tab="explore", model=settings.model.with_fields(3), spans=())
    again = from_document(link_document(to_link(settings)))
    assert again.model == settings.model and len(again.study.data) == 2


def test_a_fit_survives_until_its_table_is_opened_again(fitted):
    arrivals = [
        from_document(link_document(to_link(fitted))),
        *(
            uploaded(preset_settings(), "open", download(fitted, name))
            for name in ("fit.json", "settings.json")
        ),
    ]
    for settings in arrivals:
        assert settings.data.analysis is None
        assert tuning(uploaded(settings, "drop", TABLE)) == tuning(fitted)
    assert current_fit(uploaded(arrivals[1], "drop", TABLE)) == current_fit(fitted)
    other = uploaded(arrivals[1], "drop", (FOLDER / "simulated-soil.csv").read_bytes())
    assert other.model != fitted.model and not other.data.source.problem


def test_reading_the_same_numbers_again_keeps_the_sliders(fitted):
    assert tuning(with_edits(fitted, {"decimal": "point"})) == tuning(fitted)


def test_opening_settings_keeps_the_table_and_its_fits(fitted):
    moved = with_edits(fitted, {"sigma.1": 9, "nugget.1": 1, "dark": True})
    settings = uploaded(moved, "open", download(fitted, "settings.json"))
    assert current_fit(settings) is current_fit(fitted) and settings.display.dark


def test_an_opened_fit_does_not_pin_the_method(fitted):
    settings = with_edits(uploaded(fitted, "open", download(fitted, "fit.json")), {"noise": "G4"})
    assert choose_method(settings.study, settings.model) == "mesh"


def test_a_fit_belongs_to_its_domain(fitted):
    hard = with_edits(uploaded(fitted, "outline", AREA), {"edge": "hard", "step": "compare"})
    assert current_fit(hard) is None
    back = with_edits(hard, {"trial": 0})
    assert current_fit(back) is current_fit(fitted) and back.study.extension is None


def test_a_lesson_resets_to_its_step_and_gives_the_table_back(fitted):
    lesson = lessons()["6-types"]
    settings = at_step(at_step(fitted, lesson, 0), lesson, 2)
    moved = with_edits(settings, {"eta.1": 0.1})
    reset = controls(moved)["reset"]
    assert reset.apply(True).model == settings.model != moved.model
    closed = lesson_tools(moved)[0].controls[-1].apply(True)
    assert current_fit(closed) is current_fit(fitted) and closed.display.lesson is None


def test_fit_waits_while_a_column_choice_is_refused(fitted):
    refused = with_edits(fitted, {"transform.1": "log"})
    assert "not positive" in refused.data.source.problem
    assert controls_of(refused)["fit"].details["disabled"]


@pytest.mark.parametrize(
    "edits",
    [
        {"rho.1": 2},
        {"family": "system", "b.2.1": 5, "rho.1": 1},
        {"family": "system", "form": "full"},
        {"family": "conditional", "link.1.2": "shifted bisquare"},
        {"family": "multivariate_matern", "rho.1": -0.9},
        {"family": "kernel_convolution", "weight.2.1": 0},
    ],
    ids=str,
)
def test_starting_from_the_data_resets_the_dependence_too(edits):
    rows = np.loadtxt(io.BytesIO(TABLE), delimiter=",", skiprows=1)
    rows[:, 3] += 60 * rows[:, 2]
    table = format_csv(dict(zip(("lon", "lat", "a", "b"), rows.T, strict=True))).encode()
    moved = with_edits(uploaded(preset_settings(), "drop", table), edits)
    model = with_edits(moved, {"restart": True}).model
    assert model.family == moved.model.family
    assert model.correlation()[0, 1] == pytest.approx(np.corrcoef(rows[:, 2:].T)[0, 1], abs=0.05)


def test_a_family_chosen_during_a_fit_stays_and_the_fit_is_listed(fitted):
    job = fit_job(with_edits(fitted, {"step": "fit", "status.rho.1": "fixed"}))
    settings = finished(with_edits(fitted, {"family": "system"}), job)
    assert settings.model.family == "system"
    assert [(t.number, t.fit.parameter_count) for t in settings.data.fits] == [(1, 10), (2, 9)]


def test_the_same_fit_is_listed_once_under_its_first_number(fitted):
    settings = finished(fitted, fit_job(fitted, both_orders=True))
    settings = finished(settings, fit_job(settings))
    listed = {record.number: record.fit.columns.values[0] for record in settings.data.fits}
    assert listed == {1: "temperature", 2: "pressure"} and current_fit(settings)


@pytest.mark.slow
def test_a_comparison_names_each_fits_method_transform_and_warnings():
    exact = with_edits(
        with_example(preset_settings(), "simulated-soil"), {"step": "table", "transform.1": "none"}
    )
    exact = with_edits(exact, {"step": "fit"})
    coarse = with_edits(finished(exact, fit_job(exact)), {"method": "mesh", "data_nodes": 100})
    both = finished(coarse, fit_job(coarse))
    rows = {
        r["method"]: r for r in csv.DictReader(io.StringIO(download(both, "scores.csv").decode()))
    }
    assert rows.keys() == {"exact covariance", "mesh of about 100 nodes"}
    assert "log of copper, log of lead" in rows["exact covariance"]["model"]
    warning = rows["mesh of about 100 nodes"]["warnings"]
    assert "too coarse" in warning and "lengthen" not in warning
    assert all(text in str(comparison(both)) for text in (*rows, "too coarse"))

    messages = Messages()
    messages.describe(compute(coarse), "Fitting")
    assert all(text in messages.parts["status"].content for text in ("Fitting", "too coarse"))


@pytest.mark.parametrize("control", ["open", "drop"])
def test_each_kind_of_file_opens_by_either_way_in(control):
    def opened(content, name):
        return uploaded(preset_settings(), control, content, name)

    assert opened(TABLE, "weather.csv").loaded.study.data.p == 2
    geojson = shapely.to_geojson(shapely.from_wkt(AREA)).encode()
    for content, name in ((AREA, "area.wkt"), (geojson, "area.json")):
        assert opened(content, name).domain.upload.geometry.area == 80 * 40
    other = preset_settings("cz-4")
    saved = "\r\n" + download(other, "model.json").decode()
    for encoding, name in (("utf-8-sig", "model.JSON"), ("utf-16", "model.txt")):
        assert opened(saved.encode(encoding), name).model == other.model


def test_a_frames_problem_goes_with_the_frame_but_a_refusal_stays():
    messages, results = Messages(), compute(with_example(preset_settings(), "simulated-soil"))
    messages.describe(dataclasses.replace(results, problem="No sparse precision."), "")
    assert "No sparse precision." in messages.parts["error"].content
    messages.describe(results, "")
    assert messages.parts["error"].content == "[]"
    messages.alert("Not a number.", "")
    messages.describe(results, "")
    assert "Not a number." in messages.parts["error"].content
