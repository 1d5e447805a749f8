"""Suggest a model, as a visitor meets it."""

import pickle

import pytest

from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.tabs import compute
from cofield_explorer.data.comparison import comparison
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.presets import preset_settings
from tests.example_tables import FOLDER
from tests.explorer.visiting import controls, finished, uploaded


def test_the_best_model_moves_the_sliders_and_is_explained_under_compare():
    rows = (FOLDER / "simulated-soil.csv").read_text().splitlines()[:70]
    table = "\n".join(",".join(row.split(",")[:4]) for row in rows)
    opened = uploaded(with_edits(preset_settings(), {"tab": "data"}), "table", table.encode())
    running = controls(with_edits(opened, {"transform.2": "log"}))["suggest"].apply(None)
    assert "cancel" in controls(running)
    pickle.dumps(running.data.job.work)

    done = finished(running.replace(job=None), running.data.job)
    fit = current_fit(done)
    assert done.model == fit.model and done.display.step == "compare"
    assert fit.setup["transforms"][0] is not None and fit.setup["transforms"][1] == 0
    assert tuple(done.study.powers) == fit.setup["transforms"]
    assert compute(done.replace(step="tune")).numbers["log_likelihood"] == pytest.approx(
        fit.log_likelihood
    )
    shown = str(comparison(done))
    assert all(text in shown for text in (fit.reasons[0], *(c.title for c in fit.candidates)))

    # Fit now estimates the same parameters. It takes the transform as given.
    again = current_fit(finished(done, fit_job(done)))
    assert again.parameter_count == fit.parameter_count - 1
    assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.05)
