"""Writes one table in each supported way, with other libraries than cofield's."""

import gzip
import io
import json
import tempfile
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import rasterio
import xlwt

STEP = 0.25


def random_table(seed):
    """Sites on a grid, so that rasters can hold them too, and two variables with gaps."""
    random = np.random.default_rng(seed)
    width, height = random.integers(4, 9, 2)
    west, south = random.integers(-170, 170), random.integers(-80, 80)
    lat, lon = np.mgrid[height - 1 : -1 : -1, :width].reshape(2, -1) * STEP + [[south], [west]]
    table = pd.DataFrame({"lon": lon, "lat": lat})
    for name in ("zinc", "lead"):
        digits = random.integers(-2, 5)
        values = (random.normal(size=len(lon)) * 10.0**digits).round(4 - digits)
        table[name] = np.where(random.random(len(lon)) < 0.15, np.nan, values)
    return table


def saved(ending, write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"t{ending}"))
        files = {file.name: file.read_bytes() for file in Path(folder).iterdir()}
        return files[path.name] if len(files) == 1 else zipped(files)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def csv(table, **options):
    return table.to_csv(index=False, **options).encode()


def points(table, crs=4326):
    geometry = geopandas.points_from_xy(table.iloc[:, 0], table.iloc[:, 1])
    return geopandas.GeoDataFrame(table.iloc[:, 2:], geometry=geometry, crs=crs)


def grid(table):
    return table.set_index(["lat", "lon"]).to_xarray()


def dms(value, letters):
    minutes, seconds = divmod(round(abs(value) * 3600), 60)
    return f"{minutes // 60}°{minutes % 60:02}'{seconds:02}\"{letters[value < 0]}"


def lettered(value, letters):
    return f"{abs(value)} {letters[value < 0]}"


def angles(table, form):
    return table.assign(
        lon=[form(v, "EW") for v in table.lon], lat=[form(v, "NS") for v in table.lat]
    )


def one_column(table, name, form, **options):
    cells = [form.format(lon=lon, lat=lat) for lon, lat in zip(table.lon, table.lat, strict=True)]
    return csv(table[["zinc", "lead"]].assign(**{name: cells}), **options)


def gslib(table):
    rows = table.to_csv(index=False, header=False, sep=" ", na_rep="-1e21")
    return "\n".join(["A title, 2020", "4", *table.columns, rows]).encode()


def geojson(table):
    return json.dumps(points(table).to_geo_dict(drop_id=True)).encode()


def xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate([list(table.columns), *table.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, None if value != value else value)
    book.save(path)


def raster(table, path, names=("zinc", "lead"), **options):
    shape = table.lat.nunique(), table.lon.nunique()
    corner = rasterio.Affine.translation(table.lon.min() - STEP / 2, table.lat.max() + STEP / 2)
    layout = {"height": shape[0], "width": shape[1], "count": len(names), "dtype": "float32"}
    place = {"crs": "EPSG:4326", "transform": corner @ rasterio.Affine.scale(STEP, -STEP)}
    with rasterio.open(path, "w", nodata=-1e6, **layout, **place, **options) as file:
        file.write(table[list(names)].fillna(-1e6).to_numpy().T.reshape(-1, *shape))
        file.descriptions = names


TEXTS = {
    "csv": csv,
    "semicolons": lambda t: csv(t, sep=";", decimal=","),
    "tabs, UTF-16": lambda t: csv(t, sep="\t", na_rep="NA").decode().encode("utf-16"),
    "gzip": lambda t: gzip.compress(csv(t)),
    "zip": lambda t: zipped({"data/t.csv": csv(t), "__MACOSX/._t.csv": b"\0"}),
    "GSLIB": gslib,
    "GeoJSON": geojson,
    "GeoJSON, gzip": lambda t: gzip.compress(geojson(t)),
    "hemispheres": lambda t: csv(angles(t, lettered)),
    "DMS": lambda t: csv(angles(t, dms)),
    "DMS, unnamed": lambda t: csv(angles(t, dms).rename(columns={"lon": "a", "lat": "b"})),
    "WKT": lambda t: one_column(t, "geom", "POINT ({lon} {lat})"),
    "WKT, semicolons": lambda t: one_column(
        t, "w", "SRID=4326;Point Z({lon} {lat} 0)", sep=";", decimal=","
    ),
    "lat, lon": lambda t: one_column(t, "coordinates", "{lat}, {lon}"),
    "lon lat": lambda t: one_column(t, "Lon/Lat", "({lon} {lat})"),
}
BINARIES = {
    "xlsx": lambda t: saved(".xlsx", lambda path: t.to_excel(path, index=False)),
    "xls": lambda t: saved(".xls", lambda path: xls(t, path)),
    "ods": lambda t: saved(".ods", lambda path: t.to_excel(path, index=False, engine="odf")),
    "Parquet": lambda t: t.set_index(["lon", "lat"]).to_parquet(),
    "GeoParquet": lambda t: saved(".parquet", points(t).to_parquet),
    "GeoPackage": lambda t: saved(".gpkg", points(t).to_file),
    "shapefile": lambda t: saved(".shp", points(t).to_file),
    "NetCDF-3": lambda t: saved(".nc", lambda path: grid(t).to_netcdf(path, engine="scipy")),
    "NetCDF-4": lambda t: saved(
        ".nc", lambda path: t.to_xarray().to_netcdf(path, engine="h5netcdf")
    ),
    "GeoTIFF": lambda t: saved(".tif", lambda path: raster(t, path, compress="deflate")),
}
OBJECTS = {
    "frame": lambda t: t,
    "indexed frame": lambda t: t.set_index(["lat", "lon"]),
    "nullable frame": lambda t: t.convert_dtypes(),
    "frame of objects": lambda t: t.astype(object).where(t.notna(), None),
    "float32": lambda t: t.astype("float32"),
    "GeoDataFrame": points,
    "GeoDataFrame with its columns": lambda t: points(t).assign(lon=t.lon, lat=t.lat),
    "Dataset": grid,
    "masked arrays": lambda t: {n: np.ma.masked_equal(t[n].fillna(7e7).to_numpy(), 7e7) for n in t},
}
