"""Covariates from rasters, against the formulas that made the rasters."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from rasterio.transform import Affine

import cofield
from cofield import CofieldError, predict_grid
from cofield.io.grids.rasters import load_raster
from tests.core.io.grids.making import RD_CELLS, RD_CORNER, centres, geotiff, posterior, table
from tests.core.io.tables.writers import zipped

pytestmark = pytest.mark.slow
X, Y = centres(RD_CELLS, (90, 90))
SOILS = np.array(["clay", "light sand", "peat"])


def distance(x, y):
    return (x - 178_000) / 1000 + (y - 329_000) / 2000


def soil_code(x):
    return np.digitize(x, [179_600, 180_600]).astype(np.uint8)


def given(name, labels=None):
    frame = table(RD_CORNER, 3000)
    if name == "dist":
        return posterior(
            frame.assign(dist=distance(frame.x, frame.y)), 1000, 28992, covariates=["dist"]
        )
    return posterior(frame.assign(soil=labels[soil_code(frame.x)]), 1000, 28992, factors=["soil"])


def in_degrees(path):
    cells = Affine(0.0007, 0, 5.70, 0, -0.0005, 51.01)
    x, y = pyproj.Transformer.from_crs(4326, 28992, always_xy=True).transform(
        *centres(cells, (140, 120))
    )
    return geotiff(path, distance(x, y), cells, "EPSG:4326")


def packed(path):
    return geotiff(
        path,
        np.int16((distance(X, Y) - 3) * 8000 + 0.5 * np.sign(distance(X, Y) - 3)),
        scales=[1 / 8000],
        offsets=[3],
    )


def as_array(values, **attributes):
    mapping = xarray.DataArray(0, attrs={"crs_wkt": pyproj.CRS(28992).to_wkt()})
    coords = {"x": X[0], "y": Y[::-1, 0], "crs": mapping}
    return xarray.DataArray(values[::-1].T, coords, ("x", "y"), attrs=attributes)


def netcdf(path):
    both = xarray.Dataset({"other": as_array(X), "Dist": as_array(distance(X, Y))})
    packing = {"dtype": "int32", "scale_factor": 1e-5, "add_offset": 2, "_FillValue": -1}
    both.to_netcdf(path, engine="h5netcdf", encoding={"Dist": packing})
    return path


def ascii_in_zip(path):
    head = "ncols 90\nnrows 90\nxllcorner 178000\nyllcorner 329000\ncellsize 50\n"
    text = head + "\n".join(" ".join(map(str, row)) for row in distance(X, Y))
    path.write_bytes(zipped({"d.asc": text, "d.prj": pyproj.CRS(28992).to_wkt("WKT1_GDAL")}))
    return path


SOURCES = {
    "another CRS": in_degrees,
    "scale and offset": packed,
    "named band": lambda path: geotiff(path, [X, distance(X, Y)], descriptions=["x", "dist"]),
    "NetCDF": netcdf,
    "zipped ASCII grid": ascii_in_zip,
    "xarray": lambda path: as_array(distance(X, Y)),
}


@pytest.mark.parametrize("way", SOURCES)
def test_a_covariate_is_interpolated_from_any_raster(way, tmp_path):
    model = given("dist")
    maps = predict_grid(model, 130, rasters={"DIST": SOURCES[way](tmp_path / "dist.tif")})
    cells = maps.to_dataframe()
    assert not maps.notices
    assert cells.dist.to_numpy() == pytest.approx(distance(cells.x, cells.y), abs=1e-4)
    assert cells.zinc_mean.to_numpy() == pytest.approx(model.predict(cells).mean[0])


def test_only_the_needed_part_of_a_large_raster_is_read(tmp_path):
    path, points = (
        geotiff(tmp_path / "d.tif", distance(X, Y)),
        RD_CORNER + np.array([[0.0, 0], [900, 700]]),
    )
    raster = load_raster(path, "dist", points, "EPSG:28992", most_cells=600)
    assert raster.at(points, "EPSG:28992", nearest=False) == pytest.approx(distance(*points.T))
    with pytest.raises(CofieldError, match="the limit is 100"):
        load_raster(path, "dist", points, "EPSG:28992", most_cells=100)


@pytest.mark.parametrize("west", [-180, 0, 20])
def test_a_global_raster_has_no_seam_in_any_convention(west):
    lon, lat = west + 0.5 + np.arange(360), np.arange(-10.0, 11)
    array = xarray.DataArray(
        np.sin(np.radians(lon + 40)) + 0 * lat[:, None], {"lat": lat, "lon": lon}
    )
    points = np.array([[-179.9, 0], [179.9, 1], [-0.2, 2], [0.1, 3], [19.9, 4], [20.3, 5]])
    found = load_raster(array, "z", points, "EPSG:4326").at(points, "EPSG:4326", nearest=False)
    assert found == pytest.approx(np.sin(np.radians(points[:, 0] + 40)), abs=1e-4)


def test_nodata_leaves_a_gap_and_does_not_leak_into_its_neighbours(tmp_path):
    path = geotiff(
        tmp_path / "d.tif", np.where(X > 180_000, -9999, distance(X, Y)), nodata=-9999, crs=None
    )
    maps = predict_grid(given("dist"), 20, rasters={"dist": path})
    cells = maps.to_dataframe()
    assert cells.x.max() == 179_990
    assert cells.dist.to_numpy() == pytest.approx(distance(cells.x, cells.y), abs=0.025)
    assert "states no CRS" in maps.notices[0] and "has no value at" in maps.notices[1]


def test_a_raster_in_another_unit_is_remarked_on_and_one_elsewhere_is_refused():
    notices = predict_grid(
        given("dist"), 200, rasters={"dist": as_array(1000 * distance(X, Y))}
    ).notices
    assert "disagrees with the data" in notices[0] and "far outside" in notices[1]
    with pytest.raises(CofieldError, match="no value at any place"):
        predict_grid(given("dist"), 200, rasters={"dist": as_array(X).assign_coords(x=X[0] + 9000)})


def test_a_covariate_without_a_raster_is_asked_for_or_held_or_is_a_coordinate():
    with pytest.raises(CofieldError, match="--rasters dist=FILE"):
        predict_grid(given("dist"), 200)
    assert set(predict_grid(given("dist"), 200, rasters={"dist": "2.5"}).to_dataframe().dist) == {
        2.5
    }
    trend = posterior(table([174, -44], 12, ["lon", "lat"]), 400, covariates=["lon"])
    cells = predict_grid(trend, 1).to_dataframe()
    expected = trend.predict(cells[["lon", "lat"]], covariates={"lon": cells.lon % 360})
    assert cells.zinc_mean.to_numpy() == pytest.approx(expected.mean[0])


CATEGORIES = "<CategoryNames>{}</CategoryNames>".format(
    "".join(f"<Category>{name.title()}</Category>" for name in SOILS)
)
ATTRIBUTES = (
    "<GDALRasterAttributeTable>"
    '<FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>5</Usage></FieldDefn>'
    '<FieldDefn index="1"><Name>Soil</Name><Type>2</Type><Usage>2</Usage></FieldDefn>'
    + "".join(f'<Row index="{n}"><F>{n}</F><F>{name}</F></Row>' for n, name in enumerate(SOILS))
    + "</GDALRasterAttributeTable>"
)


def soil_map(path, notes):
    text = f'<PAMDataset><PAMRasterBand band="1">{notes}</PAMRasterBand></PAMDataset>'
    geotiff(path, soil_code(X)).with_suffix(".tif.aux.xml").write_text(text)
    return path


@pytest.mark.parametrize("way", ["codes", "category names", "attribute table", "CF flags"])
def test_a_factor_takes_the_nearest_cells_level(way, tmp_path):
    labels = np.array(["0", "1", "2"]) if way == "codes" else SOILS
    source = soil_map(tmp_path / "s.tif", ATTRIBUTES if way == "attribute table" else CATEGORIES)
    if way == "CF flags":
        source = as_array(soil_code(X), flag_values=[2, 1, 0], flag_meanings="peat light_sand clay")
    maps = predict_grid(model := given("soil", labels), 40, rasters={"soil": source})
    cells = maps.to_dataframe()
    assert list(cells.soil) == list(labels[soil_code(cells.x)]) and not maps.notices
    assert cells.zinc_mean.to_numpy() == pytest.approx(model.predict(cells).mean[0])


def test_unknown_levels_are_never_guessed():
    codes = {"soil": as_array(soil_code(X))}
    maps = predict_grid(given("soil", np.array([0, 1, 7])), 100, rasters=codes)
    assert maps.to_dataframe().x.max() < 180_600
    assert "holds '2', which the data lack" in maps.notices[0] and "disagrees" in maps.notices[1]
    with pytest.raises(CofieldError, match="Give the raster category names"):
        predict_grid(given("soil", SOILS), 100, rasters=codes)


def test_points_take_the_covariates_that_they_lack_from_rasters(tmp_path):
    frame = table(RD_CORNER, 3000)
    rasters = {"dist": as_array(distance(X, Y)), "soil": soil_map(tmp_path / "s.tif", ATTRIBUTES)}
    data = cofield.load_data(frame, values=["zinc"], crs=28992, rasters=rasters)
    assert data.columns.factors == ("soil",)
    assert data.covariate_values("dist") == pytest.approx(distance(*data.sites.T))
    assert list(data.covariate_values("soil")) == list(SOILS[soil_code(data.sites[:, 0])])


def test_a_file_that_names_another_file_or_is_no_raster_is_refused(tmp_path):
    other = geotiff(tmp_path / "other.tif", X)
    with rasterio.open(linked := geotiff(tmp_path / "linked.tif", X), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    virtual = f'<VRTDataset rasterXSize="9"><SourceFilename>{other}</SourceFilename></VRTDataset>'
    notes = f"<PAMDataset><SRS>{other}</SRS></PAMDataset>"
    for content, cause in (
        (linked.read_bytes(), "keeps data in other files"),
        (virtual.encode(), "not a GeoTIFF"),
        (zipped({"a.tif": other.read_bytes(), "a.tif.aux.xml": notes}), "not written as WKT"),
        (other.read_bytes()[:300], "damaged"),
        (geotiff(tmp_path / "two.tif", [X, Y]).read_bytes(), "has 2 bands"),
    ):
        with pytest.raises(CofieldError, match=cause):
            load_raster(content, "dist", RD_CORNER[None], "EPSG:28992")


def test_a_mask_is_read_at_the_cells_as_it_was_at_the_sites():
    flooded = xarray.DataArray(1.0 * (X > 180_000), {"y": Y[:, 0], "x": X[0]}, ("y", "x"))
    rasters = {"flooded": flooded}
    model = posterior(table(RD_CORNER, 3000), 1000, 28992, rasters=rasters)
    cells = predict_grid(model, 70, rasters=rasters).to_dataframe()
    assert (np.abs(cells.x - 180_000) < 25).any()
    np.testing.assert_array_equal(cells.flooded, cells.x > 180_000)
