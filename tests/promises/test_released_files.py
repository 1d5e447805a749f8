"""Promise 2: what a release stored opens whole. The samples' numbers were made by that release."""

import dataclasses
import json

import numpy as np
import pytest

import cofield
from cofield.cli import main
from cofield_explorer.app.controls.registry import at_step
from cofield_explorer.state.lessons import lesson_from_dict
from cofield_explorer.state.presets import preset_settings
from tests.support import ROOT

FOLDER = ROOT / "tests" / "released"


def holds(new, old):
    """Whether `new` has every entry of the JSON value `old`; a later format may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old if key != "format")
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(
    ("family", "covariances"),
    [
        ("system", [3.2311483, 3.4302222]),
        ("matern-spde", [0.78358294, 3.3065659]),
        ("conditional", [-62.754762, 14665.625]),
        ("multivariate-matern", [0.35160249, 3.3065659]),
        ("kernel-convolution", [0.56880686, 1.6171911]),
        ("sum", [-0.13808743, 2.7516419]),
        ("sum-apart", [-0.096865721, 2.1444695]),
    ],
)
def test_a_model_file_opens_whole_and_means_the_same(family, covariances):
    path = FOLDER / f"model-1-{family}.json"
    model = cofield.load_model(path)
    assert holds(cofield.model_to_dict(model), json.loads(path.read_text()))
    np.testing.assert_allclose(model.covariance(1.5, 0.4)[:2, 1], covariances, rtol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "fit-1",
        "fit-1-covariates",
        "fit-1-type-g",
        "fit-1-sum",
        "fit-1-derived",
        "fit-1-crs",
        "fit-1-suggested",
        "fit-1-scores",
        "fit-1-correlated-errors",
    ],
)
def test_a_fit_file_opens_whole(name, tmp_path):
    path = FOLDER / f"{name}.json"
    cofield.save_fit(cofield.load_fit(path), tmp_path / "again.json")
    assert holds(json.loads((tmp_path / "again.json").read_text()), json.loads(path.read_text()))


@pytest.mark.parametrize(
    ("name", "table", "sites", "tolerance"),
    [
        ("covariates", "simulated-years.csv", "sites.csv", 1e-6),
        ("type-g", "simulated-jumps.csv", "sites-on-a-line.csv", 0.03),  # Monte Carlo error
    ],
)
def test_a_fit_predicts_what_it_did(name, table, sites, tolerance, tmp_path):
    fit, out = FOLDER / f"fit-1-{name}.json", tmp_path / "predictions.csv"
    words = "predict", fit, FOLDER / table, "--at", FOLDER / sites, "--out", out
    assert main(list(map(str, words))) == 0
    new, old = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (out, FOLDER / f"predictions-1-{name}.csv")
    )
    assert new.dtype.names == old.dtype.names
    np.testing.assert_allclose(new.tolist(), old.tolist(), rtol=0, atol=tolerance)


def test_a_fit_with_correlated_and_known_errors_means_the_same():
    fit = cofield.load_fit(FOLDER / "fit-1-correlated-errors.json")
    columns = {"values": fit.columns.values, "errors": fit.columns.errors}
    posterior = cofield.condition(
        cofield.load_data(FOLDER / "simulated-assays.csv", **columns), fit
    )
    assert posterior.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-4)
    assert posterior.nugget_correlation[0] > 0.5 and posterior.study.data.errors.all()


def test_a_lesson_sets_what_it_did():
    lesson = lesson_from_dict(json.loads((FOLDER / "lesson-1.json").read_text()))
    pinned, heavy, varying, with_data = (at_step(preset_settings(), lesson, n) for n in range(4))
    assert (pinned.model.kappa, pinned.pinned.kappa, pinned.seed) == ((0.24, 0.2), (0.12, 0.2), 7)
    assert (heavy.model.noise, heavy.model.mixing) == ("G4", "gal")
    assert (varying.model.kappa_trend, varying.model.anisotropy) == ((0.8, 0.5), 2)
    assert with_data.study.data.variables == ("temperature", "pressure")
    assert with_data.loaded.nuggets[0] == 0.3


def test_a_fit_keeps_an_outline_that_would_now_be_refused_as_unclear():
    fit = cofield.load_fit(FOLDER / "fit-1-antimeridian.json")
    assert fit.setup["region"].origin == pytest.approx((-175, -15))
    data = cofield.load_data(FOLDER / "simulated-pacific.csv")
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)


def test_stored_scores_can_be_compared_with_new_ones():
    fit = cofield.load_fit(FOLDER / "fit-1-scores.json")
    data = cofield.load_data(ROOT / "assets" / "examples" / "simulated-soil.csv")
    again = dataclasses.replace(fit, scores=cofield.condition(data, fit).scores())
    for name, found in cofield.crps_difference(fit, again).items():
        assert abs(found.value) + found.standard_error < 1e-5 * fit.scores[name].crps
