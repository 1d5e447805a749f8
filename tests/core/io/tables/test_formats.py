"""What is special to each format: its traps, its limits, and what it must not be made to do."""

import bz2
import gzip
import io
import json
import re
import sqlite3
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray

import cofield
from cofield import CofieldError
from cofield.io import load_table, parse_table
from tests.core.io.tables import writers
from tests.core.io.tables.writers import saved, zipped

TABLE = writers.random_table(0).dropna()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n1 2 3\n4 5 6\n", "a PDF document"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
        (bz2.compress(b"x,y\n1,2\n"), "a bzip2 archive"),
        (b"DSAA\n2 2\n0 1\n0 1\n0 4\n1 2\n3 4\n", "a Surfer grid"),
        (b'<?xml version="1.0"?>\n<kml xmlns="x">', "a KML file"),
        (zipped({"doc.kml": "<kml>"}), "a KMZ file"),
        (zipped({"word/document.xml": ""}), "a Word document"),
        (b'[{"x": 1, "y": 2}]', "JSON without GeoJSON features"),
        (b'<VRTDataset rasterXSize="1"></VRTDataset>', "a GDAL virtual file"),
        (zipped({"t.shp": "<OGRVRTDataSource></OGRVRTDataSource>"}), "a GDAL virtual file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, name):
    with pytest.raises(CofieldError, match=f"This is {name}.* cofield reads CSV"):
        parse_table(content)


@pytest.mark.parametrize(
    ("start", "library"),
    [
        (b"PAR1\0", "pyarrow"),
        (b"II*\0", "rasterio"),
        (b"CDF\1", "xarray"),
        (b"SQLite format 3\0", "pyogrio"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, start, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(CofieldError, match=r"cofield\[geo\]"):
        parse_table(start)


def xlsx(fill):
    book = openpyxl.Workbook()
    fill(book)
    return saved(".xlsx", book.save)


def test_a_workbook_gives_its_visible_sheet_with_merged_cells_filled_and_formulas_named(read):
    def fill(book):
        old, new = book.active, book.create_sheet("new")
        old.sheet_state, book.active = "hidden", 1
        new.append(["A survey"])
        for sheet in (old, new):
            sheet.append(["x", "y", "year", "zinc", "lead"])
            for n in range(10):
                sheet.append([n, n * n, 2020 + n // 5, n + (sheet is new) / 2, f"=D{n + 3}*2"])
        for cells in ("A1:E1", "C3:C7", "C8:C12"):
            new.merge_cells(cells)

    data = read(xlsx(fill), values=["zinc"], replicate="year")
    assert data.value.tolist() == [n + 0.5 for n in range(10)]
    assert data.replicate.tolist() == [0] * 5 + [1] * 5
    assert "'new' was read" in str(data) and "'lead', formulas have no stored value" in str(data)
    with pytest.raises(CofieldError, match=r"Row 3, column 'lead'.* formula with no stored value"):
        read(xlsx(fill))


def test_an_ods_sheet_has_its_merged_cells_filled_and_formulas_named():
    frame = pd.DataFrame({"x": [1, 2, 3], "year": [2020, 7, 2021], "v": [5, 6, 8]})
    with zipfile.ZipFile(io.BytesIO(writers.BINARIES["ods"](frame))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}

    def cell(value):
        return rf'<table:table-cell [^>]*office:value="{value}".*?</table:table-cell>'

    content = re.sub(cell(7), "<table:covered-table-cell/>", parts["content.xml"])
    content = re.sub(cell(8), '<table:table-cell table:formula="of:=1+1"/>', content)
    content = content.replace(
        'office:value="2020"', 'office:value="2020" table:number-rows-spanned="2"'
    )
    table = parse_table(zipped(parts | {"content.xml": content}))
    assert table.numbers("year").tolist() == [2020, 2020, 2021]
    assert table.notices == (
        "In 'v', formulas have no stored value: row 4. They count as missing. To use them, open "
        "the workbook in a spreadsheet, and save it again.",
    )


def test_the_crs_is_kept_and_decides_the_units(tmp_path):
    for code, geographic in ((4283, True), (28992, False)):
        data = cofield.load_data(writers.points(TABLE, code))
        assert (data.columns.crs, data.lonlat) == (f"EPSG:{code}", geographic)
        assert ["lie outside the area" in notice for notice in data.notices] == [True]
    writers.points(TABLE, 28992).to_file(tmp_path / "t.shp")
    assert load_table(tmp_path / "t.shp").crs == "EPSG:28992"
    with pytest.raises(CofieldError, match=r"lacks its \.shx and \.dbf"):
        parse_table((tmp_path / "t.shp").read_bytes())


def test_an_xarray_object_has_its_times_as_replicates_and_its_axes_by_their_attributes():
    values = np.random.default_rng(0).normal(size=(2, 3, 4))
    coords = {
        "time": pd.to_datetime(["2020-01-01", "2020-02-01"]),
        "j": ("j", [50.0, 51, 52], {"units": "degrees_north"}),
        "i": ("i", [1.0, 2, 3, 4], {"standard_name": "longitude"}),
    }
    data = cofield.load_data(xarray.DataArray(values, coords, name="t"))
    assert data.lonlat and data.replicates == ("2020-01-01", "2020-02-01") and not data.notices
    np.testing.assert_array_equal(data.value, values.transpose(0, 2, 1).ravel())


GRID = "ncols 2\nnrows 2\nxllcenter 5\nyllcenter 5\ncellsize 10\nNODATA_value -1\n"


def test_a_grid_with_a_word_or_too_few_values_is_refused(read):
    assert read(GRID + "1 2\n-1 4\n").sites.tolist() == [[5, 15], [15, 5], [15, 15]]
    for body, message in (("1 2\n3 x\n", "'x', not a number"), ("1 2\n3\n", "has 3 values")):
        with pytest.raises(CofieldError, match=message):
            read(GRID + body)


def sparse_raster(path):
    layout = {"width": 50_000, "height": 50_000, "count": 1, "dtype": "uint8", "tiled": True}
    rasterio.open(path, "w", sparse_ok=True, transform=rasterio.Affine.scale(2), **layout).close()


def empty_netcdf(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", (50_000, 50_000), "f4", chunks=True)


def far_cell(book):
    book.active["A1"], book.active["XFD1048576"] = 1, 2


TOO_LARGE = {
    "gzip": (lambda: gzip.compress(bytes(51 * 2**20), 1), "at most 50 MiB"),
    "zip": (lambda: zipped({"t.csv": bytes(51 * 2**20)}), "at most 50 MiB"),
    "nested": (lambda: gzip.compress(gzip.compress(b"x")), "archive within an archive"),
    "GeoTIFF": (lambda: saved(".tif", sparse_raster), "at most 1,000,000 rows"),
    "NetCDF": (lambda: saved(".nc", empty_netcdf), "at most 1,000,000 rows"),
    "Parquet": (lambda: pd.DataFrame({"x": np.zeros(1_000_001)}).to_parquet(), "1,000,000 rows"),
    "xlsx": (lambda: xlsx(far_cell), "too large|at most"),
    "GeoJSON": (
        lambda: json.dumps({"type": "Feature", "properties": dict.fromkeys(range(600))}).encode(),
        "at most 500 columns",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_small_file_that_stands_for_too_much_is_refused(name):
    make, message = TOO_LARGE[name]
    with pytest.raises(CofieldError, match=message):
        parse_table(make())


def test_a_netcdf_file_cannot_bring_in_another_file(tmp_path):
    (tmp_path / "other").write_bytes(bytes(range(20)))
    with h5py.File(tmp_path / "t.nc", "w") as file:
        file.create_dataset("v", (20,), "u1", external=[(str(tmp_path / "other"), 0, 20)])
    with pytest.raises(CofieldError, match="keeps data in other files"):
        load_table(tmp_path / "t.nc")


def test_the_views_of_a_geopackage_are_not_run(tmp_path):
    writers.points(TABLE).to_file(path := tmp_path / "t.gpkg")
    database = sqlite3.connect(path)
    database.executescript(
        "CREATE VIEW a AS SELECT fid, geom, 2 * zinc AS zinc FROM t;"
        "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('a', 'features', 4326);"
        "INSERT INTO gpkg_geometry_columns VALUES ('a', 'geom', 'POINT', 4326, 0, 0);"
    )
    database.close()
    table = load_table(path)
    assert table.numbers("zinc").tolist() == TABLE.zinc.tolist()
    assert table.notices == (
        "Of the GeoPackage's layers, 't' was read. To read another, save it as a file of its own. "
        "Views are not read.",
    )
