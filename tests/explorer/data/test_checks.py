"""The page's checks of a model, and that the commands and the library give the same numbers."""

import functools

import numpy as np
import pytest

import cofield
from cofield.cli import main
from cofield.inference import surface as surfaces
from cofield.interrupts import Abandoned, interruptible
from cofield.io import format_csv
from cofield.models import with_anisotropy
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.documents import from_document, link_document
from cofield_explorer.app.tabs import compute, stages
from cofield_explorer.data import surface as surface_view
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.data.comparison import comparison
from cofield_explorer.data.residuals.map import by_site
from cofield_explorer.data.residuals.numbers import check_job
from cofield_explorer.data.variograms.curves import heights
from cofield_explorer.data.variograms.numbers import (
    VariogramsOptions,
    variogram_curves,
    variogram_numbers,
)
from cofield_explorer.data.variograms.view import VariogramsView
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.stages import Stage
from tests.explorer.visiting import controls, download, finished, uploaded
from tests.support import ROOT


@functools.cache
def small_table(names=("zinc",)):
    mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[1]).with_fields(len(names))
    data = cofield.simulate_data(model, mesh, [0.3] * model.p, sites=30, exact=True)
    columns = [
        *data.sites[data.field == 0].T,
        *(data.value[data.field == i] for i in range(model.p)),
    ]
    return format_csv(dict(zip(("x", "y", *names), columns, strict=True))).encode()


def opened(step, table=None):
    return uploaded(preset_settings(), "drop", table or small_table(), "table.csv").replace(
        step=step
    )


@pytest.mark.slow
def test_the_page_the_command_and_the_library_agree(tmp_path, capsys):
    (source := tmp_path / "table.csv").write_bytes(small_table(("zinc", "lead")))
    paths = [str(tmp_path / name) for name in ("joint.json", "apart.json")]
    main(["fit", str(source), "--loo", "--out", paths[0]])
    printed = capsys.readouterr().out
    main(["fit", str(source), "--independent", "--against", paths[0], "--out", paths[1]])
    compared = capsys.readouterr().out

    data, (joint, apart) = cofield.load_data(source), map(cofield.load_fit, paths)
    band, residuals = cofield.check_variograms(data, joint), cofield.check_residuals(data, joint)
    differences = cofield.crps_difference(apart, joint)
    assert str(band) in printed
    for name, check in residuals.items():
        assert all(line in printed for line in f"{name}: {check}".splitlines())
        assert f"{name}: {differences[name]}" in compared

    settings = opened("tune", source.read_bytes())
    for name in ("apart.json", "joint.json"):
        settings = uploaded(settings, "open", (tmp_path / name).read_bytes(), name)
    shown = variogram_numbers(ModelOnData(settings, Stage.CHECKS)).check
    assert str(shown) == str(band)
    np.testing.assert_allclose(shown.upper[0, 1], band.upper[0, 1])
    for name, check in compute(settings.replace(step="check")).numbers["quantiles"].items():
        assert str(check) == str(residuals[name])
        np.testing.assert_allclose(check.lower, residuals[name].lower)
    table, file = str(comparison(settings)), download(settings, "scores.csv").decode()
    for each in differences.values():
        assert f"± {each.standard_error:.2g}" in table and each.verdict in table
        assert f"{each.standard_error:.10f}"[:7] in file


def test_curves_come_first_and_their_band_later_and_then_stays():
    settings = opened("tune")
    first, *_, last = (results.numbers["variograms"] for results in stages(settings))
    assert first.check is None and len(first.curves[0, 0].expected)
    assert last.check.variograms[0, 0] is first.curves[0, 0].empirical
    clicked = settings.with_analysis(point=(5, 5))
    assert next(stages(clicked)).numbers["variograms"].check is last.check


def test_without_pairs_there_is_no_band_and_the_card_says_why():
    table = "\n".join(["x,y,zinc", *(f"{n % 4},{n // 4},{n * 7 % 5}" for n in range(16))])
    settings, view = (
        with_edits(opened("tune", table.encode()), {"short_lags": True}),
        VariogramsView(),
    )
    results = compute(settings)
    view.show(results.numbers["variograms"], settings)
    assert not results.problem and "Too few pairs" in view.table.content


@pytest.mark.parametrize("rho", [-5, 0, 5])
def test_curves_stay_in_their_panels(rho):
    settings = opened("tune", small_table(("zinc", "lead")))
    for factor in (0.01, 1, 3, 100):
        model = settings.model.replace(sigma=factor * np.array(settings.model.sigma))
        model = model.replace(rho=[rho] * len(model.rho))
        for found in variogram_curves(ModelOnData(settings.replace(model=model))).values():
            low, high = heights(found)
            drawn = np.r_[found.expected, found.empirical.values]
            assert low <= drawn.min() and drawn.max() < high


def test_the_model_s_map_is_its_variogram_in_each_direction():
    settings = with_edits(opened("tune"), {"variogram_map": True})
    settings = settings.replace(model=with_anisotropy(settings.model, (3, 0.7)))
    found, model = variogram_numbers(ModelOnData(settings)), settings.model
    x, y = found.reach * (np.array([28.5, 23.5]) / 20 - 1)
    apart = model.covariance(np.hypot(x, y), np.arctan2(y, x)).item()
    expected = model.sd()[0] ** 2 + settings.loaded.nuggets[0] ** 2 - apart
    assert found.model[0, 23, 28] * settings.study.spread[0] ** 2 == pytest.approx(expected)


def test_a_link_keeps_the_variograms_options():
    link = (ROOT / "tests" / "released" / "link-1-variogram-map.txt").read_text().strip()
    options = from_document(link_document(link)).options(VariogramsOptions)
    assert options == VariogramsOptions(short_lags=True, variogram_map=True)


def test_a_site_s_residuals_are_pooled_over_replicates():
    data = cofield.Observations([0, 0, 0, 1], [1, 2, 3, 4.0], replicates=[1, 1, 2, 1])
    model = cofield.MaternSPDE(d=1, sigma=[1], kappa=[1])
    (check,) = cofield.check_residuals(cofield.Study(data, mean="zero"), model, [0.5]).values()
    z = check.residuals[np.argsort(data.rows)]
    assert by_site(data, check)[1] == pytest.approx([((z[0] + z[1]) / 2 + z[2]) / 2**0.5, z[3]])


@pytest.mark.slow
def test_type_g_checks_wait_for_a_job_and_belong_to_their_model():
    table = "\n".join(["x,zinc", *(f"{n},{n * 7 % 5}" for n in range(12))])
    settings = opened("check", table.encode())
    settings = settings.with_analysis(study=settings.study.replace(nodes=100))
    assert "check" not in controls(settings)
    settings = with_edits(settings, {"noise": "G4"})
    assert "Press Check" in compute(settings).numbers["residuals"] and "check" in controls(settings)
    settings = finished(settings, check_job(settings))
    assert len(compute(settings).numbers["residuals"]["zinc"].values) == 12
    assert "Press Check" in compute(with_edits(settings, {"nugget.1": 0.9})).numbers["residuals"]


def is_drawn(surface):
    return np.isfinite(surface.log_likelihood).any()


@pytest.fixture
def coarse_surfaces():
    """Here the surfaces are refined as on the page."""


@pytest.fixture
def evaluations(monkeypatch):
    """The models whose likelihood a surface has asked for."""
    asked, posterior = [], surfaces.GaussianPosterior

    def counted(study, model, nugget):
        asked.append(model)
        return posterior(study, model, nugget)

    monkeypatch.setattr(surfaces, "GaussianPosterior", counted)
    return asked


@pytest.mark.slow
def test_the_surface_starts_by_itself_coarse_first_and_stays_under_its_own_sliders(evaluations):
    settings = opened("fit")
    compute(settings.replace(step="tune"))
    assert not evaluations
    found = list(filter(is_drawn, (results.numbers["surface"] for results in stages(settings))))
    assert list(dict.fromkeys(len(each.x) for each in found)) == [5, 11, 21]
    assert len(evaluations) == 21 * 21
    whole = cofield.likelihood_surface(
        settings.study, settings.model, settings.loaded.nuggets, found[-1].names, y=found[-1].y[:1]
    )
    np.testing.assert_allclose(found[-1].log_likelihood[:1], whole.log_likelihood)

    def first(edits):
        return next(stages(with_edits(settings, edits))).numbers["surface"]

    assert first({"kappa.1": 2 * settings.model.kappa[0]}) is found[-1]
    assert not is_drawn(first({"nugget.1": 2 * settings.loaded.nuggets[0]}))


@pytest.mark.parametrize(("share", "width"), [(1, 1), (1 / 4, 1 / 2)])
def test_every_surface_passes_through_the_sliders_and_narrows_as_the_data_grow(
    evaluations, monkeypatch, share, width
):
    settings = opened("fit")
    monkeypatch.setattr(surface_view, "_LARGE", share * len(settings.study.data))
    shown = (results.numbers["surface"] for results in stages(settings))
    found, kappa = list(filter(is_drawn, shown)), settings.model.kappa[0]
    assert len({len(each.x) for each in found}) == 3
    for each in found:
        expected = kappa * 5.0 ** np.array([-width, 0, width])
        np.testing.assert_allclose(each.x[[0, len(each.x) // 2, -1]], expected)


def test_a_narrow_logarithmic_axis_still_has_ticks():
    assert surface_view.log_ticks(40, 1000) == [50, 100, 200, 500, 1000]
    assert surface_view.log_ticks(915, 1900) == [1000, 1200, 1400, 1600, 1800]
    assert surface_view.log_ticks(0.28, 0.55) == [0.3, 0.35, 0.4, 0.45, 0.5, 0.55]


def test_an_abandoned_surface_stops_at_once_and_resumes_where_it_was(evaluations):
    def check():
        if len(evaluations) >= 10:
            raise Abandoned

    settings = opened("fit")
    with pytest.raises(Abandoned), interruptible(check):
        list(stages(settings))
    assert len(evaluations) == 10
    next(results for results in stages(settings) if is_drawn(results.numbers["surface"]))
    assert len(evaluations) <= 5 * 5 + 1
