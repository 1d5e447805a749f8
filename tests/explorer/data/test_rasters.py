"""Rasters of covariates, the exceedance layer and the downloads for a GIS, on the page."""

import io

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy import stats

import cofield
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.documents import from_document, to_document
from cofield_explorer.app.tabs import compute, stages
from cofield_explorer.app.uploads import Uploads
from cofield_explorer.code.scripts import script
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.data.rasters import covariates_caption
from cofield_explorer.state.presets import preset_settings
from tests.core.io.grids.making import RD_CELLS, RD_CORNER, centres, geotiff, table
from tests.explorer.visiting import download, uploaded

pytestmark = pytest.mark.slow
X, Y = centres(RD_CELLS, (90, 90))
EDGES = 179_600, 180_600


def distance(x, y):
    return np.abs(x - y + 151_000) / 1000


def opened(**columns):
    frame = table(RD_CORNER, 3000).assign(**columns)
    settings = uploaded(preset_settings(), "drop", frame.to_csv(index=False).encode(), "t.csv")
    edits = {"crs": "EPSG:28992", "values.1": "zinc", "values.2": "lead", "transform.1": "log"}
    return with_edits(settings, edits)


def posterior(settings):
    return cofield.condition(settings.study, settings.model, settings.loaded.nuggets)


def test_a_raster_enters_the_maps_and_the_downloads_and_outlasts_a_reload(tmp_path):
    settings = opened(dist=lambda frame: distance(frame.x, frame.y))
    settings = with_edits(settings, {"values.3": "", "covariates.1": "dist", "step": "tune"})
    assert covariates_caption(settings) == ["at the mean dist"]
    compute(settings)  # the maps that are kept from now must not be shown again
    content = geotiff(
        tmp_path / "d.tif", np.where(Y > 332_000, np.nan, distance(X, Y))
    ).read_bytes()
    settings = uploaded(settings, "raster.1", content, "d.tif")
    assert covariates_caption(settings) == ["with dist from d.tif"]

    results, grid = compute(settings), ModelOnData(settings).grid
    shown, (x, y) = results.numbers["cokriging"].values[0].ravel()[grid.inside], grid.points.T
    expected = posterior(settings).predict(grid.points, covariates={"dist": distance(x, y)}).mean[0]
    assert (np.isnan(shown) == (y > 332_000)).all() and "has no value" in results.warnings[-1]
    assert shown[y < 332_000] == pytest.approx(expected[y < 332_000], rel=0.01)

    store = Uploads("secret")
    store.keep(with_edits(settings, {"step": "table", "transform.2": "log"}))
    cells = pd.read_csv(io.BytesIO(download(store.find(), "predictions.csv")))
    assert cells.dist.to_numpy() == pytest.approx(distance(cells.x, cells.y), abs=0.03)
    assert covariates_caption(with_edits(settings, {"no_raster.1": ""})) == ["at the mean dist"]


def test_a_raster_gives_the_table_a_factor_that_it_lacks(tmp_path):
    content = geotiff(tmp_path / "s.tif", np.uint8(np.digitize(X, EDGES))).read_bytes()
    settings = with_edits(
        uploaded(opened(), "raster_covariate", content, "soil.tif"), {"factor.1": True}
    )
    data = settings.study.data
    assert list(data.covariate_values("soil")) == list(
        map(str, np.digitize(data.sites[:, 0], EDGES))
    )
    assert covariates_caption(settings) == ["with soil from soil.tif"]
    assert "rasters={'soil': 'soil.tif'},\n" in script(settings.replace(language="data"))


def test_the_threshold_moves_without_kriging_again(monkeypatch):
    settings = with_edits(opened(), {"step": "tune", "layer": "above"})
    list(stages(settings))
    grid, sizes, predict = ModelOnData(settings).grid, [], cofield.Posterior.predict
    logs = posterior(settings).predict(grid.points)

    def counted(self, sites, **options):
        sizes.append(len(sites))
        return predict(self, sites, **options)

    monkeypatch.setattr(cofield.Posterior, "predict", counted)
    *_, last = stages(with_edits(settings, {"threshold.1": 500}))
    expected = stats.norm.sf(np.log(500), logs.means[0, 0], np.sqrt(logs.variances[0, 0]))
    assert last.numbers["cokriging"].values[0].ravel()[grid.inside] == pytest.approx(expected)
    assert max(sizes, default=0) <= 1  # only at the cross


def test_a_geotiff_has_the_chosen_cells_and_layers():
    edits = {"step": "tune", "layer": "above", "threshold.1": 500, "cell_size": "100"}
    settings = with_edits(opened(), edits)
    settings = with_edits(settings, {"layer": "mean", "quantiles": "0.05, 0.95", "draws": "1"})
    with rasterio.open(io.BytesIO(download(settings, "predictions.tif"))) as file:
        assert (file.crs.to_epsg(), file.res) == (28992, (100, 100))
        assert file.descriptions[-4:] == (
            "lead_q95",
            "zinc_above_500",
            "zinc_sample_1",
            "lead_sample_1",
        )
        found = file.read(11)[file.index(180_050, 331_050)]
    assert found == pytest.approx(
        posterior(settings).predict([180_050, 331_050])[0].exceedance(500)[0]
    )
    for edits, cause in ({"cell_size": 2}, "cofield predict --grid"), ({"quantiles": 5}, "0.95"):
        with pytest.raises(cofield.CofieldError, match=cause):
            with_edits(settings, edits)


def test_an_examples_link_keeps_the_choices():
    edits = {"tab": "data", "example": "simulated-weather", "step": "tune", "layer": "above"}
    settings = with_edits(preset_settings(), edits | {"threshold.2": 3, "quantiles": "0.9"})
    again = from_document(to_document(settings, with_outline=False))
    assert again.loaded.view_options == settings.loaded.view_options != ()
