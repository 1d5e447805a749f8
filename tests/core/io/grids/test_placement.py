"""GDAL's own tools, rasterio's newer GDAL and xarray all find our values in their places."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.warp
import xarray
from rasterio.transform import Affine

import cofield
from cofield.cli import main
from tests import real_data
from tests.core.io.grids.making import (
    RD_CORNER,
    centres,
    gdal,
    geotiff,
    info,
    located,
    posterior,
    table,
)

pytestmark = pytest.mark.slow
LONLAT = "lon", "lat"
CASES = {
    "lon/lat": (table([5, 58], 6, LONLAT), 200, None, 0.25),
    "0 to 360": (table([232, 42], 6, LONLAT), 200, None, 0.25),
    "antimeridian": (table([174, -44], 12, LONLAT), 400, None, 0.7),
    "20 to 380": (table([354, 40], 12, LONLAT), 400, None, 0.5),
    "globe": (table([20, -70], np.array([360, 140]), LONLAT), 4000, None, 11),
    "pole": (table([-180, 75], np.array([360, 12]), LONLAT), 1000, None, 3),
    "EPSG:28992": (table(RD_CORNER, 3000), 1000, 28992, 100),
    "feet": (table([990_000, 190_000], 9000), 3000, 2263, 400),
    "km": (table([500, 6600], 90), 30, "+proj=utm +zone=33 +datum=WGS84 +units=km", 4),
}


def assert_placed(folder, frame, crs, layer="zinc_sd"):
    """Look up the cells with the least and the greatest x in maps.tif and maps.nc."""
    points = frame.iloc[:, :2].to_numpy()
    rows = points[:, 0].argmin(), points[:, 0].argmax()
    to_degrees = pyproj.Transformer.from_crs(crs or 4326, 4326, always_xy=True)
    for path in folder / "maps.tif", f'NETCDF:"{folder / "maps.nc"}":{layer}':
        for row in rows:
            lon, lat = to_degrees.transform(*points[row])
            expected = pytest.approx(frame[layer][row], rel=1e-9)
            band = (
                0
                if "NETCDF" in str(path)
                else list(frame).index(layer) - list(frame).index("zinc_mean")
            )
            assert located(path, lon, lat)[band] == expected
            with rasterio.open(path) as file:
                (x,), (y,) = rasterio.warp.transform("EPSG:4326", file.crs, [lon], [lat])
                assert file.read(band + 1)[file.index(x, y)] == expected


def saved(maps, folder):
    for ending in ("tif", "nc"):
        maps.save(folder / f"maps.{ending}")
    return maps.to_dataframe()


@pytest.mark.parametrize("name", CASES)
def test_gdal_finds_our_values_in_both_formats(name, tmp_path):
    frame, reach, crs, step = CASES[name]
    given = posterior(frame, reach, crs)
    cells = saved(maps := cofield.predict_grid(given, step), tmp_path)
    assert cells.zinc_sd.to_numpy() == pytest.approx(given.predict(cells.iloc[:, :2]).sd[0])
    assert_placed(tmp_path, cells, crs)
    with xarray.open_dataset(tmp_path / "maps.nc", decode_coords="all") as stored:
        xarray.testing.assert_equal(stored, maps.to_xarray())
        x, y = (stored[axis].to_numpy() for axis in stored.zinc_mean.dims[::-1])
    sites = given.study.data.sites
    along = sites[:, 0] if crs else (sites[:, 0] - x[0] + step / 2) % 360 + x[0] - step / 2
    assert (
        along.max() < x[-1] + step
        and y[0] - step < sites[:, 1].min() < sites[:, 1].max() < y[-1] + step
    )
    assert (len(x) * step >= 360) == (name in ("globe", "pole")) or crs


def test_across_the_antimeridian_either_longitude_finds_the_cell(tmp_path):
    maps = cofield.predict_grid(given := posterior(*CASES["antimeridian"][:2]), 0.5)
    saved(maps, tmp_path)
    cofield.predict_grid(given, like=maps.to_xarray()).save(tmp_path / "again.tif")
    expected = [pytest.approx(float(maps.to_xarray().zinc_mean.sel(lon=182.25, lat=-38.25)))]
    for lon in 182.25, -177.75:
        assert located(tmp_path / "maps.tif", lon, -38.25)[:1] == expected
        assert located(tmp_path / "again.tif", lon, -38.25)[:1] == expected
        assert located(f"NETCDF:{tmp_path / 'maps.nc'}:zinc_mean", lon, -38.25) == expected


@pytest.mark.parametrize("west", [0, 20, 230])
def test_a_template_keeps_its_own_longitudes(west, tmp_path):
    cells, shape = Affine(1, 0, west, 0, -1, 50), (10, 360 if west < 200 else 12)
    template = geotiff(tmp_path / "t.tif", np.zeros(shape), cells, "EPSG:4326")
    maps = cofield.predict_grid(given := posterior(*CASES["0 to 360"][:2]), like=template)
    saved(maps, tmp_path)
    expected = pytest.approx(given.predict([-124.5, 45.5]).mean[0, 0])
    with rasterio.open(tmp_path / "maps.tif") as file:
        assert (file.transform, file.crs.to_epsg()) == (cells, 4326)
        assert file.read(1)[file.index(235.5, 45.5)] == expected
    assert located(f"NETCDF:{tmp_path / 'maps.nc'}:zinc_mean", -124.5, 45.5) == [expected]


@pytest.mark.parametrize(
    ("cells", "crs"),
    [
        (Affine(0.002, 0, 5.71, 0, -0.002, 51), "EPSG:4326"),
        (Affine(120, 0, 178_000, 0, 120, 329_000), "EPSG:28992"),
        (Affine(110, 30, 177_500, 30, -110, 332_500), "EPSG:28992"),
    ],
    ids=["another CRS", "south-up", "rotated"],
)
def test_the_cells_of_a_template_are_predicted_where_they_lie(cells, crs, tmp_path):
    template = geotiff(tmp_path / "t.tif", np.zeros((30, 35)), cells, crs)
    maps = cofield.predict_grid(given := posterior(*CASES["EPSG:28992"][:3]), like=template)
    maps.save(tmp_path / "maps.tif")
    with rasterio.open(tmp_path / "maps.tif") as file:
        assert (file.transform, file.crs.to_string()) == (cells, crs)
        known = np.isfinite(mean := file.read(1))
    moved = pyproj.Transformer.from_crs(crs, 28992, always_xy=True).transform(
        *centres(cells, (30, 35))
    )
    assert mean[known] == pytest.approx(given.predict(np.stack(moved, -1)[known]).mean[0])
    if cells.b:
        with pytest.raises(cofield.CofieldError, match="rotated"):
            maps.save(tmp_path / "maps.nc")
    else:
        assert_placed(tmp_path, saved(maps, tmp_path), 28992)


def test_bands_have_names_units_and_nodata(tmp_path):
    data = cofield.Observations([[0, 0], [9, 1], [2, 8]], {"Zn (mg/kg)": [300, 700, 450]})
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[200], kappa=[0.3]), [20])
    (overviews := tmp_path / "maps.tif.ovr").write_text("of an earlier map")
    cells = saved(maps := cofield.predict_grid(given, 1, above=500), tmp_path)
    assert not overviews.exists()
    maps.save(tmp_path / "maps.gpkg")
    summary = gdal("ogrinfo", "-so", tmp_path / "maps.gpkg", "maps")
    assert f"Feature Count: {len(cells)}" in summary and "Zn (mg/kg)_mean: Real" in summary
    bands = [
        (b["description"], b["unit"], b["noDataValue"])
        for b in info(tmp_path / "maps.tif")["bands"]
    ]
    assert bands[0] == ("Zn (mg/kg)_mean", "mg/kg", "NaN")
    assert bands[3] == ("Zn (mg/kg)_above_500", "1", "NaN")
    found = info(f"NETCDF:{tmp_path / 'maps.nc'}:Zn__mg_kg__mean")
    assert (
        found["geoTransform"] == info(tmp_path / "maps.tif")["geoTransform"] == [-1, 1, 0, 9, 0, -1]
    )
    assert (found["bands"][0]["unit"], found["bands"][0]["noDataValue"]) == ("mg/kg", "NaN")


def run(*words):
    assert not main(list(map(str, words)))


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.public_data)])
def test_the_commands_map_meuse_with_a_raster_that_the_points_lack(real, tmp_path, capsys):
    frame = pd.read_csv(real_data.path("meuse.csv")) if real else table(RD_CORNER, 3000)
    frame[["x", "y", "zinc", "lead"]].to_csv(points := tmp_path / "points.csv", index=False)
    x, y = centres(cells := Affine(40, 0, 178_000, 0, -40, 334_500), (130, 100))
    rasters = "--rasters", f"dist={geotiff(tmp_path / 'dist.tif', np.abs(x - y + 152_000), cells)}"
    fit = tmp_path / "fit.json"
    run("fit", points, "--crs", "EPSG:28992", "--transform", "log", *rasters, "--out", fit)
    asked = "--quantiles", 0.95, "--above", "zinc=500", 200, *rasters
    for ending in "tif", "nc", "csv":
        run("predict", fit, points, "--grid", 80, *asked, "--out", tmp_path / f"maps.{ending}")
    found = pd.read_csv(tmp_path / "maps.csv")
    assert found.dist.to_numpy() == pytest.approx(np.abs(found.x - found.y + 152_000), abs=41)
    assert list(found)[-3:] == ["zinc_above_200", "zinc_above_500", "lead_above_200"]
    assert [band["description"] for band in info(tmp_path / "maps.tif")["bands"]] == list(found)[3:]
    assert_placed(tmp_path, found, 28992, "zinc_above_500")

    found[["x", "y"]][:5].to_csv(sites := tmp_path / "sites.csv", index=False)
    run("predict", fit, points, "--at", sites, *asked, "--out", tmp_path / "sites.gpkg")
    at_sites = geopandas.read_file(tmp_path / "sites.gpkg")
    assert at_sites.crs.to_epsg() == 28992 and list(at_sites.geometry.x) == list(found.x[:5])
    np.testing.assert_allclose(at_sites[list(found)], found[:5], rtol=1e-9)

    assert main(list(map(str, ["predict", fit, points, "--grid", 0.01, *rasters, "--out", sites])))
    assert "the limit is 20,000,000" in capsys.readouterr().err
