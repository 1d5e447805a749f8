"""The nuggets' correlation and the known errors, as a visitor meets them."""

import functools

import numpy as np
import pytest

import cofield
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.documents import from_document, link_document, to_document, to_link
from cofield_explorer.code.scripts import script
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.data.jobs import fit_job, fit_options
from cofield_explorer.data.variograms.numbers import variogram_curves
from cofield_explorer.state.fits import current_fit, with_recorded_fit
from cofield_explorer.state.history import undone, with_undo_step
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import controls, download, finished, uploaded
from tests.support import ROOT

FOLDER = ROOT / "tests" / "released"
TABLE = (FOLDER / "simulated-assays.csv").read_bytes()
SLIDER = "nugget_correlation.1"


@functools.cache
def opened():
    settings = uploaded(preset_settings(), "drop", TABLE, "simulated-assays.csv")
    chosen = {"values.3": "", "errors.1": "zinc_sd", "errors.2": "lead_sd", "step": "tune"}
    return with_edits(settings, chosen)


def test_the_slider_lifts_only_the_cross_variogram_and_undo_takes_it_back():
    before = opened()
    after = with_undo_step(with_edits(before, {SLIDER: 0.6}), before)
    old, new = (variogram_curves(ModelOnData(settings)) for settings in (before, after))
    lifts = {pair: new[pair].expected - old[pair].expected for pair in old}
    np.testing.assert_allclose(lifts[0, 1], 0.6 * np.prod(before.loaded.nuggets))
    assert not lifts[0, 0].any() and undone(after).loaded.nugget == before.loaded.nugget


def test_variables_that_share_no_site_have_no_slider():
    study = opened().study
    apart = study.replace(data=study.data.subset(study.data.field == study.data.rows % 2))
    found = controls(opened().with_analysis(study=apart).replace(step="fit"))
    assert "nugget.1" in found and not any("nugget_correlation" in name for name in found)


@pytest.mark.parametrize(("rule", "status"), [("estimated", "free"), ("corrected", "fixed")])
def test_it_is_free_by_default_except_under_the_bias_correction(rule, status):
    assert SLIDER in fit_options(opened().with_analysis(nugget_rule=rule))[status]


def test_error_columns_stay_with_their_variables():
    swapped = with_edits(opened(), {"step": "table", "values.1": "lead"})
    assert swapped.study.data.columns.errors == ("lead_sd", "zinc_sd")
    assert swapped.study.data == opened().study.data.reordered([1, 0])


def test_fit_estimates_it_unless_it_is_fixed_and_compare_returns_to_each():
    first = finished(opened(), fit_job(opened()))
    fit = current_fit(first)
    expected = cofield.fit(opened().study, free=["nugget_correlation"])
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=0.01)
    assert controls(first)[SLIDER].details["value"] == fit.nugget_correlation[0] > 0.5
    held = with_edits(first, {SLIDER: 0, "step": "fit", f"status.{SLIDER}": "fixed"})
    assert current_fit(held) is None
    second = finished(held, fit_job(held))
    third = finished(first, fit_job(first, independent=True))
    for other, ending in ((second, ", independent nuggets"), (third, ", independent")):
        record = other.data.fits[-1]
        assert record.title.endswith(ending) and record.fit.nugget_correlation == (0,)
    assert current_fit(with_recorded_fit(second, second.data.fits[0])) == fit


def test_links_files_and_scripts_keep_it(monkeypatch, capsys):
    own = with_edits(opened(), {SLIDER: -0.4})
    restored = uploaded(opened(), "open", download(own, "settings.json"))
    assert restored.loaded.nugget == own.loaded.nugget
    example = with_edits(
        preset_settings(), {"tab": "data", "example": "simulated-soil", SLIDER: 0.3}
    )
    assert from_document(link_document(to_link(example))).loaded.nugget_correlation == (0.3, 0, 0)
    document = to_document(example, with_outline=False)
    document["data"]["nugget_correlation"] = [1.5, 0, 0]
    with pytest.raises(cofield.CofieldError, match="nugget_correlation"):
        from_document(document)
    monkeypatch.chdir(FOLDER)
    exec(script(own.replace(language="data")).partition("# To estimate")[0])
    printed = float(capsys.readouterr().out.split()[-1])
    assert printed == pytest.approx(ModelOnData(own).gaussian.log_likelihood)


def test_a_stored_fit_brings_its_correlation_and_its_error_columns():
    plain = uploaded(preset_settings(), "drop", TABLE)
    settings = uploaded(plain, "open", (FOLDER / "fit-1-correlated-errors.json").read_bytes())
    assert current_fit(settings) == cofield.load_fit(FOLDER / "fit-1-correlated-errors.json")
