"""Polygons from files of every kind, with covariates, and their predictions written out."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray

import cofield
from cofield import CofieldError
from cofield.cli import main
from tests.support import ROOT

RD = "EPSG:28992"
RELEASED = ROOT / "tests" / "released"
DATA, FIT = RELEASED / "simulated-limburg.csv", RELEASED / "fit-1-crs.json"
BOXES = [
    shapely.box(179_200, 330_500, 180_000, 331_500),
    shapely.box(179_600, 331_000, 180_600, 332_000),
]
PLOTS = geopandas.GeoDataFrame(
    {"name": ["=Één", None], "code": [7, 2**40], "zinc_mean": [0.5, np.nan]}, geometry=BOXES, crs=RD
)


@pytest.fixture(scope="module")
def posterior():
    return cofield.condition(cofield.load_data(DATA), cofield.load_fit(FIT))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "crs", "out"),
    [("a.geojson", 4326, "p.csv"), ("a.gpkg", 32631, "p.gpkg"), ("a.shp", 28992, "p.gpkg")],
)
def test_the_command_keeps_attributes_and_polygons(posterior, name, crs, out, tmp_path, capsys):
    PLOTS.to_crs(crs).to_file(tmp_path / name)
    words = ["predict", FIT, DATA, "--areas", tmp_path / name, "--out", tmp_path / out]
    assert main([*map(str, words), "--quantiles", "0.1", "--above", "zinc=320"]) == 0
    assert "the variable's unit × m²" in capsys.readouterr().err
    expected = cofield.predict_areas(posterior, BOXES, quantiles=[0.1], above=320).to_dataframe()
    found = (pd.read_csv if out == "p.csv" else geopandas.read_file)(tmp_path / out)
    np.testing.assert_allclose(
        found[["zinc_total_q10", "area_m2"]], expected[["zinc_total_q10", "area_m2"]], rtol=1e-3
    )
    np.testing.assert_allclose(found.zinc_above_320, expected.zinc_above_320, atol=0.02)
    assert found.code.tolist() == [7, 2**40] and found.zinc_mean_given[0] == 0.5
    assert found.name[0] == ("'=Één" if out == "p.csv" else "=Één") and pd.isna(found.name[1])
    if out == "p.gpkg":
        assert found.crs == crs and found.geom_equals(PLOTS.to_crs(crs).geometry).all()


def test_frames_and_text_files_are_areas(posterior, tmp_path):
    found = cofield.predict_areas(posterior, PLOTS.set_index("name")).to_geodataframe()
    assert found.crs == RD and found.name[0] == "=Één"
    dated = PLOTS[["geometry"]].assign(day=pd.to_datetime([None, "2020-01-01"]))
    cofield.predict_areas(posterior, dated).save(tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text().splitlines()[1].startswith(",800000,")
    (tmp_path / "a.wkt").write_text("\n".join(box.wkt for box in BOXES))
    features = [{"type": "Feature", "id": 3, "geometry": box.__geo_interface__} for box in BOXES]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    for name in ("a.wkt", "a.json"):
        other = cofield.predict_areas(posterior, tmp_path / name)
        np.testing.assert_allclose(other["zinc_mean"], found.zinc_mean)
    assert other["id"].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        (shapely.Point(179_200, 330_500), "hold no polygon"),
        (shapely.box(500, 500, 900, 900), "No area meets the data's region"),
        ([1, 2], "must be a file"),
        (DATA, "Not polygons in GeoJSON or WKT"),
    ],
)
def test_what_is_no_area_here_is_refused(posterior, areas, cause):
    with pytest.raises(CofieldError, match=cause):
        cofield.predict_areas(posterior, areas)


def test_covariates_come_from_rasters_or_attributes():
    def slope(x, y):
        return np.hypot(x - 179_000, y - 330_000) / 1000

    table = pd.read_csv(DATA).assign(
        slope=lambda t: slope(t.x, t.y), soil=lambda t: 1 + (t.x > 179_900)
    )
    table["zinc"] = np.exp(table.slope + table.soil)
    data = cofield.load_data(table, values=["zinc"], covariates=["slope"], factors=["soil"], crs=RD)
    model = cofield.MaternSPDE(sigma=[0.02], kappa=[0.01])
    given = cofield.condition(cofield.Study(data, transforms=["log"]), model, [0.01])
    x, y = np.arange(179_010, 180_200, 20), np.arange(330_010, 333_000, 20)
    layers = {"slope": slope(x, y[:, None]), "soil": 1.0 + (x > 179_900) + 0 * y[:, None]}
    rasters = {
        name: xarray.DataArray(own, {"y": y, "x": x}, name=name) for name, own in layers.items()
    }
    found = cofield.predict_areas(given, BOXES, rasters=rasters)
    values, within = np.exp(layers["slope"] + layers["soil"]), shapely.contains_xy
    expected = [values[within(box, x, y[:, None])].mean() for box in BOXES]
    np.testing.assert_allclose(found["zinc_mean"], expected, rtol=0.01)
    # The rasters end within the second box.
    np.testing.assert_allclose(found["area_m2_used"], [8e5, 6e5], rtol=0.01)

    found = cofield.predict_areas(given, PLOTS.assign(Soil=[2, None]), rasters={"slope": 1})
    np.testing.assert_allclose(found["zinc_mean"], [np.exp(3), np.nan], rtol=0.01)
    with pytest.raises(CofieldError, match="The areas need 'soil'"):
        cofield.predict_areas(given, PLOTS, rasters={"slope": 1})


def test_an_absurd_covariate_under_a_logarithm_raises_no_warning_of_numpy():
    table = pd.read_csv(DATA).assign(height=lambda t: t.zinc + t.index % 7)
    data = cofield.load_data(table, values=["zinc"], covariates=["height"])
    model = cofield.MaternSPDE(sigma=[0.1], kappa=[0.01])
    given = cofield.condition(cofield.Study(data, transforms=["log"]), model, [0.1])
    for height in (2e5, 1e9):
        predicted = given.predict([[180_000, 331_000]], covariates={"height": height})
        assert predicted.mean > 1e200 and predicted.sd == np.inf
    found = cofield.predict_areas(given, PLOTS.assign(height=[300, 1e9]))
    assert np.isfinite(found["zinc_sd"]).tolist() == [True, False]
    assert "far outside its range" in str(found.notices)
