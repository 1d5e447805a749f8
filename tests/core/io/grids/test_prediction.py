"""The layers of a grid are those of the posterior, however the work is cut up."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray

import cofield
from cofield import CofieldError, predict_grid
from tests.core.io.grids.making import posterior, table

NIG = {"noise": "G4", "mu": [0.5, 0.2], "eta": [1, 1]}
SOLVERS = {
    "dense": {},
    "vecchia": {"study": {"method": "vecchia"}},
    "mesh": {"study": {"method": "mesh", "nodes": 300}},
    "type G": {"study": {"nodes": 300}, "noise": NIG},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVERS)
def test_chunks_give_the_posteriors_summaries_and_one_field_for_each_draw(name, monkeypatch):
    frame = table([0, 0], 10).assign(year=[2001, 2002] * 20)
    given = posterior(frame, 4, replicate="year", **SOLVERS[name])
    reports, asked = [], {"quantiles": [0.9], "above": {"lead": 150}}
    with monkeypatch.context() as patch:
        patch.setattr("cofield.inference.progress._POINTS_AT_ONCE", 60)
        maps = predict_grid(
            given, 0.7, samples=2, seed=4, replicate=2002, progress=reports.append, **asked
        )
    cells = maps.to_dataframe()
    whole = given.predict(cells[["x", "y"]], replicate=2002).to_dataframe(**asked)
    np.testing.assert_allclose(cells[list(whole)], whole, rtol=1e-6)
    draw = given.sample(cells[["x", "y"]], 5, replicate=2002)
    np.testing.assert_allclose(cells[["zinc_sample_2", "lead_sample_2"]].T, draw, rtol=1e-6)
    assert [r.step for r in reports if r.stage == "Predicting"] == [1, 2, 3, 4]
    assert set(cells.year) == {"2002"}


@pytest.mark.slow
def test_draws_on_a_large_grid_have_the_layers_law_and_no_seams(monkeypatch):
    monkeypatch.setattr("cofield.inference.progress._POINTS_AT_ONCE", 500)
    maps = predict_grid(posterior(table([0, 0], 10), 4), 0.2, samples=200, quantiles=0.9, above=500)
    draws = np.array([maps[f"zinc_sample_{n}"] for n in range(1, 201)])
    inside = np.isfinite(draws[0])
    assert inside.sum() > 1500  # so the draws are sequential
    assert (draws > maps["zinc_q90"])[:, inside].mean() == pytest.approx(0.1, abs=0.01)
    errors = ((draws > 500).mean(axis=0) - maps["zinc_above_500"])[inside]
    assert np.sqrt(np.mean(errors**2)) < 0.5 / np.sqrt(200)
    scores = np.log(draws / maps["zinc_median"])
    steps = (np.diff(scores, axis=1) ** 2).mean(axis=0)  # from each row of cells to the next
    assert np.nanmax(steps) < 2 * np.nanmedian(steps) < 0.5 * np.nanvar(scores)


def test_the_metadata_say_whether_the_nugget_is_included():
    given = posterior(table([0, 0], 10), 4)
    field, measured = (predict_grid(given, 5, measured=m).to_xarray().attrs for m in (False, True))
    assert "without the nugget" in field["predicted"] and "with the nugget" in measured["predicted"]
    assert list(map(float, field["nuggets"].split())) == pytest.approx(given.nuggets)


def test_cells_are_masked_to_the_outline_and_its_holes():
    shape = shapely.box(0, 0, 10, 10) - shapely.Point(5, 5).buffer(2)
    given = posterior(table([0, 0], 10), 4, study={"region": cofield.Outline(shape)})
    mean = predict_grid(given, 0.25).to_xarray().zinc_mean
    assert mean.shape == (40, 40)
    assert (np.isfinite(mean) == shapely.intersects_xy(shape, *np.meshgrid(mean.x, mean.y))).all()


def test_a_line_is_written_as_a_table_or_netcdf_but_not_as_a_geotiff(tmp_path):
    given = posterior(table([0], 10, ["depth"]), 3, coords=["depth"])
    maps = predict_grid(given, 0.5, samples=1)
    for ending in "csv", "nc", "gpkg":
        maps.save(tmp_path / f"line.{ending}")
    cells = pd.read_csv(tmp_path / "line.csv")
    assert cells.lead_mean.to_numpy() == pytest.approx(given.predict(cells.depth).mean[1])
    with xarray.open_dataset(tmp_path / "line.nc") as stored:
        assert stored.lead_mean.sel(depth=cells.depth.to_numpy()).to_numpy() == pytest.approx(
            cells.lead_mean
        )
    with pytest.raises(CofieldError, match="needs two coordinates"):
        maps.save(tmp_path / "line.tif")


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"step": 1e-300}, "limit is 20,000,000. Use a step of at least 0.002"),
        ({"step": 0.004, "samples": 1}, "5,000,000 with draws"),
        ({"step": 0.01, "samples": 100}, "206 layers"),
        ({"step": 0}, "positive"),
        ({"step": 500}, "cells too large"),
        ({}, "either"),
        ({"step": 1, "rasters": {"dist": 2}}, "no covariate 'dist'"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_prediction(asked, cause):
    with pytest.raises(CofieldError, match=cause):
        predict_grid(posterior(table([0, 0], 10), 4), **asked)
