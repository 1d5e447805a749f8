"""One field in the Explore tab, and one variable in the Data tab."""

import functools

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import cofield
from cofield import CofieldError
from cofield.models import FAMILIES, formulas
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.app.tabs import ALL_VIEWS, compute, shown_tab
from cofield_explorer.code.scripts import languages, script
from cofield_explorer.data.comparison import comparison, held_out, hold_out_job
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.data.parameters import fit_summary
from cofield_explorer.data.preview import preview
from cofield_explorer.explore.equation import equation_tree
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.history import undone, with_undo_step
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import controls, download, finished, uploaded
from tests.support import ROOT

matplotlib.use("agg")
CASES = ROOT / "tests" / "cases"
OF_PAIRS = ("form", "coherence", "phase", "pair", "rho", "theta", "link.", "component", "shift")
FORMS = [(name, form) for name, family in FAMILIES.items() for form in family.forms or [""]]


def edited(**edits):
    return with_edits(preset_settings().replace(nodes=400), edits)


def opened(name):
    return uploaded(preset_settings(), "drop", (CASES / name).read_bytes(), name)


def shown(settings):
    """The views of the present tab or step, filled, by name."""
    results = compute(settings)
    assert not results.problem
    views = {view.name: view() for view in ALL_VIEWS if view.name in results.numbers}
    for name, view in views.items():
        view.show(results.numbers[name], settings)
    return views


def figure_names(view):
    return [plot.name for plot in view.drawer.drawing.root.children]


def run(settings):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pyplot, "show", lambda: pyplot.close("all"))
        exec(script(settings), names)
    return names


@pytest.mark.parametrize(("family", "form"), FORMS)
def test_every_family_and_form_goes_to_one_field_and_back(family, form):
    two = edited(noise="gaussian", coherence=True, family=family, **{"form": form} if form else {})
    one = with_undo_step(with_edits(two, {"fields": 1, "log_tails": True}), two)
    assert not [name for name in controls(one) if name.split("scale1.")[-1].startswith(OF_PAIRS)]
    assert not any(word in "".join(formulas(one.model)) for word in ("theta", "rho", "ij", "ik"))
    assert equation_tree(one.model)
    assert figure_names(shown(one)["marginals"]) == ["marginals.1"]
    assert from_document(link_document(to_link(one))) == one
    assert uploaded(preset_settings(), "open", download(one, "model.json")).model == one.model
    assert all(script(one.replace(language=language)) for language in languages(one))
    assert undone(one).model == two.model
    back = with_edits(one, {"fields": 2})
    assert figure_names(shown(back)["marginals"])[-1] == "marginals.joint"


@pytest.mark.parametrize(
    ("edits", "figures"),
    [
        ({}, ["fields.1", "fields.transect"]),
        ({"pin": True, "noise": "G2", "trending": "on"}, ["fields.1", "fields.2"]),
        ({"shape": "line", "pin": True}, ["fields.1"]),
        ({"shape": "sphere", "match": True}, ["fields.1"]),
    ],
)
def test_one_field_is_drawn_on_each_domain_as_its_script_draws_it(edits, figures):
    settings = edited(fields=1, **edits)
    assert figure_names(shown(settings)["fields"]) == figures
    assert uploaded(preset_settings(), "open", download(settings, "settings.json")) == settings
    names, found = run(settings), compute(settings).numbers["marginals"].fields[0]
    assert names["sample"].shape[0] == 1
    assert names["density"][0][100] == pytest.approx(found.density[100], rel=1e-3)


def test_the_transect_is_the_row_of_the_map_under_the_dashed_line():
    settings = edited(fields=1)
    left, right = shown(settings)["fields"].drawer.drawing.root.children
    image, line = (renderer.data_source.data for renderer in left.renderers[:2])
    rows, (low, high) = image["values"][0], settings.window[1]
    row = int((line["y"][0] - low) / (high - low) * len(rows))
    np.testing.assert_array_equal(right.renderers[0].data_source.data["y"], rows[row])


@functools.cache
def fitted():
    settings = with_edits(opened("rain_with_zeros.csv"), {"transform.1": 0.5})
    return finished(settings, fit_job(settings))


@pytest.mark.parametrize("tab", ["explore", "data"])
def test_every_download_works(tab):
    settings = fitted().replace(tab=tab, step="tune", nodes=400)
    assert all(make() for _, make in shown_tab(settings).files(settings).values())
    numbers = compute(settings).numbers
    for name, view in shown(settings).items():
        assert b"</svg>" in view.printed(numbers[name], settings, "svg")


@pytest.mark.parametrize("name", ["grid.asc", "rain_with_zeros.csv"])
def test_a_table_of_one_variable_has_the_likelihood_of_the_library(name, monkeypatch):
    settings = opened(name).replace(step="tune")
    views, found = shown(settings), compute(settings).numbers
    assert figure_names(views["cokriging"]) == ["cokriging.1", "cokriging.2"]
    assert views["cokriging"].heading(settings) == "Kriging"
    data, nuggets = cofield.load_data(CASES / name), settings.loaded.nuggets
    posterior = cofield.condition(data, settings.model, nuggets)
    assert found["log_likelihood"] == pytest.approx(posterior.log_likelihood)
    monkeypatch.chdir(CASES)
    names = run(settings.replace(language="data"))
    assert names["posterior"].log_likelihood == pytest.approx(posterior.log_likelihood)
    assert np.nanmedian(found["cokriging"].sd) == pytest.approx(
        np.median(names["predicted"].sd), rel=0.05
    )


def test_one_variable_is_fitted_mapped_and_compared():
    settings = fitted().replace(step="fit")
    study = cofield.Study(cofield.load_data(CASES / "rain_with_zeros.csv"), transforms=[0.5])
    fit = current_fit(settings)
    assert fit.log_likelihood == pytest.approx(cofield.fit(study).log_likelihood, abs=0.01)
    assert "correlation" not in str(fit_summary(settings))
    assert np.isfinite(compute(settings).numbers["surface"].x).all()
    settings = finished(settings, hold_out_job(settings)).replace(step="compare")
    assert "rain" in str(comparison(settings)) and str(held_out(settings)).count("'rain'") == 1
    assert not {"orders", "independent"} & set(controls(settings))

    alone = uploaded(preset_settings(), "open", download(settings, "fit.json"))
    joined = uploaded(alone, "drop", (CASES / "rain_with_zeros.csv").read_bytes(), "rain.csv")
    assert current_fit(joined).model == fit.model


def test_one_variable_is_kriged_under_type_g_noise():
    settings = with_edits(fitted(), {"step": "tune", "noise": "G4", "layer": "weights"})
    assert len(figure_names(shown(settings)["cokriging"])) == 2
    maps = compute(settings).numbers["cokriging"]
    assert np.nanmin(maps.values) > 0 and np.nanmin(maps.sd) > 0


def test_the_visitor_is_asked_to_choose_among_many_variables():
    settings, question = opened("eight_variables.csv"), "Which variables do you want?"
    assert question in str(preview(settings))
    assert question not in str(preview(opened("rain_with_zeros.csv")))
    one = with_edits(settings, {"values.1": "Zn", "values.2": ""})
    assert (one.study.data.variables, one.model.p) == (("Zn",), 1)
    assert question not in str(preview(one))
    three = with_edits(one, {"values.2": "As", "values.3": "Cd"})
    assert (three.study.data.variables, three.model.p) == (("Zn", "As", "Cd"), 3)
    with pytest.raises(CofieldError):
        with_edits(one, {"values.1": ""})


def test_a_notebook_explores_one_field():
    model = cofield.MaternSPDE(sigma=[1], kappa=[1])
    assert cofield.explore(model).model == model
