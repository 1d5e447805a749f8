"""The Data tab's axes, warnings and scripts say what is true of the present settings."""

import re

import numpy as np
import pytest
import shapely

import cofield
from cofield.inference import choose_method
from cofield.io import format_csv
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.controls.sidebar import sidebar
from cofield_explorer.app.documents import from_document, to_document
from cofield_explorer.app.tabs import compute
from cofield_explorer.code.scripts import script
from cofield_explorer.data import surface
from cofield_explorer.data.surface import SurfaceView
from cofield_explorer.data.variograms import numbers
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.starting import with_domain_of
from tests.core.io.grids.making import RD_CELLS, centres, geotiff
from tests.explorer.data.test_checks import opened, small_table
from tests.explorer.data.test_rasters import opened as in_metres
from tests.explorer.visiting import controls, download, uploaded

pytestmark = pytest.mark.slow


def drawn_surface(settings):
    view = SurfaceView()
    view.show(compute(settings).numbers["surface"], settings)
    return view.drawer


def test_the_surface_is_drawn_over_range_and_sd(monkeypatch):
    monkeypatch.setattr(surface, "_STRIDES", (4,))
    settings = opened("fit")
    drawn = drawn_surface(settings)
    assert [axis.axis_label for axis in drawn._plot.axis] == ["range₁", "sd₁"]
    assert drawn._mark.data["x"] == pytest.approx(settings.model.ranges())

    # Two of the picture's corners, from models that are built from the axes alone.
    image = {key: column[0] for key, column in drawn._image.data.items()}
    heights = [
        cofield.condition(
            settings.study,
            cofield.MaternSPDE(sigma=[image["y"]], kappa=[np.sqrt(8) / length]),
            settings.loaded.nuggets,
        ).log_likelihood
        for length in (image["x"], image["x"] + image["dw"])
    ]
    assert np.diff(image["values"][0, [0, -1]]) == pytest.approx(np.diff(heights), rel=1e-3)
    plain = drawn_surface(with_edits(settings, {"quantities": False}))
    assert [axis.axis_label for axis in plain._plot.axis] == ["κ₁", "σ₁"]


def test_an_axis_keeps_its_symbol_where_the_quantity_is_no_multiple_of_it():
    settings = with_edits(opened("fit", small_table(("a", "b"))), {"axis.1": "rho.1"})
    assert drawn_surface(settings)._plot.yaxis[0].axis_label == "ρ, which sets correlation₂₁"
    smooth = with_edits(settings, {"family": "multivariate_matern", "axis.1": "nu.1"})
    assert drawn_surface(smooth)._plot.xaxis[0].axis_label.endswith(", which sets range₁")


def test_theta_is_folded_away_until_the_noise_gives_it_an_effect():
    def folded(settings):
        return next(s.folded for s in sidebar(settings) for c in s.controls if c.name == "theta.1")

    settings = opened("tune", small_table(("a", "b")))
    assert folded(settings) and not folded(with_edits(settings, {"noise": "G4"}))


def test_a_figure_downloads_without_the_other_views(monkeypatch):
    monkeypatch.setattr(numbers, "check_variograms", lambda *_, **__: pytest.fail("It was run."))
    assert b"<svg" in download(opened("tune"), "distributions.svg")


def test_the_script_of_large_data_takes_the_method_of_the_page(monkeypatch, tmp_path):
    x, y, noise = np.random.default_rng(0).uniform(0, 10, (3, 1600))
    table = format_csv({"x": x, "y": y, "zinc": np.sin(x) + np.cos(y) + noise / 10})
    settings = opened("table", table.encode())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text(table)
    exec(script(settings.replace(language="data")).partition("model =")[0], found := {})
    methods = {choose_method(study, settings.model) for study in (found["study"], settings.study)}
    assert methods == {"vecchia"}


def test_the_advice_on_a_narrow_extension_can_be_followed_and_is_kept_in_a_link():
    edits = {"tab": "data", "example": "simulated-weather", "step": "fit"}
    settings = with_edits(preset_settings(), edits)
    assert "data_extension" not in controls(settings)
    settings = with_edits(settings, {"method": "mesh", "data_extension": 20})

    def advice(settings):
        warnings = compute(settings).warnings
        return re.findall(r"too narrow.*(?:Extend it to|an extension of) (.*)", "\n".join(warnings))

    reach = float(advice(settings)[0].split()[0].replace(",", ""))
    widened = with_edits(settings, {"data_extension": reach})
    assert not advice(widened) and widened.discretisation != settings.discretisation
    assert from_document(to_document(widened, with_outline=False)).study.extension == reach
    with pytest.raises(cofield.CofieldError, match="must be positive"):
        with_edits(settings, {"data_extension": 0})


def test_explore_starts_with_a_mesh_that_reaches_past_the_range_and_warns_with_units():
    settings = in_metres()
    size = settings.domain.size
    model = cofield.MaternSPDE(sigma=[1], kappa=[np.sqrt(8) / (0.9 * size)])
    settings = with_domain_of(settings, settings.study, model).replace(tab="explore", nodes=400)
    assert not compute(settings).warnings
    assert " m out" in compute(settings.replace(extension=100)).warnings[-1]


def test_a_raster_is_judged_in_the_present_region(tmp_path):
    x, y = centres(RD_CELLS, (90, 90))
    content = geotiff(tmp_path / "d.tif", np.where(y > 332_000, np.nan, x - y)).read_bytes()
    settings = with_edits(in_metres(d=lambda t: t.x - t.y), {"values.3": "", "covariates.1": "d"})
    settings = uploaded(settings, "raster.1", content, "d.tif")
    assert "has no value" in compute(settings).warnings[-1]
    south = shapely.to_geojson(shapely.box(179_000, 330_200, 181_000, 331_900))
    assert not compute(uploaded(settings, "outline", south.encode())).warnings
