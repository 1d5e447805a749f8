"""The cells of a GeoTIFF or an ASCII grid, as a table or as one band."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.bands import Band, BandRequest, with_gaps
from cofield.io.tables.formats.contents import Contents, check_size, typed_column

_MOST_ASCII_CELLS = 10_000_000
_HARMLESS = (
    "SRS GeoTransform PAMRasterBand Description NoDataValue Scale Offset CategoryNames "
    "GDALRasterAttributeTable"
).split()


def read_geotiff(path: Path) -> Contents:
    """Read every band of a GeoTIFF."""
    with _geotiff(path) as raster:
        return _cells(raster)


def read_ascii_grid(path: Path) -> Contents:
    """Read an Esri ASCII grid."""
    with _ascii_grid(path) as raster:
        return _cells(raster)


def read_geotiff_band(path: Path, request: BandRequest) -> Band:
    """Read one band of a GeoTIFF."""
    return _band(path, request, _geotiff)


def read_ascii_band(path: Path, request: BandRequest) -> Band:
    """Read the band of an Esri ASCII grid."""
    return _band(path, request, _ascii_grid)


@contextmanager
def _geotiff(path: Path) -> Iterator[Any]:
    with rasterio.open(path, driver="GTiff") as raster:
        if "OVERVIEW_FILE" in map(str.upper, raster.tags(ns="OVERVIEWS")):  # GDAL would open it
            raise CofieldError("This GeoTIFF keeps data in other files, which are not read.")
        yield raster


@contextmanager
def _ascii_grid(path: Path) -> Iterator[Any]:
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    path.write_bytes(content)
    with rasterio.open(path, driver="AAIGrid", DATATYPE="Float64") as raster:
        if raster.width * raster.height > _MOST_ASCII_CELLS:
            raise CofieldError(f"An ASCII grid may have at most {_MOST_ASCII_CELLS:,} cells.")
        # GDAL reads any word as 0, and overlooks values that are left over.
        words = re.sub(rb"^(\s*[A-Za-z_]{2}[A-Za-z_]*(?<![nN][aA][nN])\s+\S+){5,8}", b"", content)
        if wrong := re.search(
            rb"(?<!\S)(?![-+]?([\d.,]+([eE][-+]?\d+)?|(?i:nan))(?!\S))\S+", words
        ):
            raise CofieldError(f"The grid holds {show(wrong[0].decode('latin-1'))}, not a number.")
        if (count := len(words.split())) != raster.width * raster.height:
            raise CofieldError(
                f"The grid has {count:,} values, but its header announces {raster.height:,} rows "
                f"of {raster.width:,}."
            )
        yield raster


def _band(path: Path, request: BandRequest, opened: Callable[[Path], Any]) -> Band:
    notes = _harmless_notes(path.with_name(f"{path.stem}.aux.xml"))
    ElementTree.ElementTree(notes).write(f"{path}.aux.xml")
    with rasterio.Env(GDAL_PAM_ENABLED="YES"), opened(path) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise CofieldError(
                "This raster does not say where its cells lie. Save it with its georeferencing."
            )
        bands = [n for n, use in enumerate(raster.colorinterp) if use.name != "alpha"]
        n = bands[request.choose([raster.descriptions[n] or f"band {n + 1}" for n in bands])]
        cells = request.cells(raster.shape)
        window = cells and tuple((axis.start, axis.stop) for axis in cells)
        return Band(
            tuple(raster.transform)[:6],
            raster.shape,
            raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None,
            with_gaps(raster.read(n + 1, window=window, masked=True)) if window else None,
            raster.scales[n],
            raster.offsets[n],
            _categories(notes.find(f"PAMRasterBand[@band='{n + 1}']")),
        )


def _harmless_notes(path: Path) -> ElementTree.Element:
    """Read GDAL's notes on a raster, without the entries that could name another file."""
    notes = (
        ElementTree.parse(path).getroot() if path.exists() else ElementTree.Element("PAMDataset")
    )
    for parent in (notes, *notes.findall("PAMRasterBand")):
        parent[:] = [entry for entry in parent if entry.tag in _HARMLESS]
    for crs in notes.findall("SRS"):
        if not re.match(r"\s*[A-Z_]+\[", crs.text or ""):  # anything but WKT may be an address
            raise CofieldError("The CRS in this raster's .aux.xml file is not written as WKT.")
    return notes


def _categories(notes: ElementTree.Element | None) -> dict[float, str]:
    """Return the names of a band's codes, from its category names or its attribute table."""
    if notes is None:
        return {}
    found = {float(n): each.text for n, each in enumerate(notes.findall("CategoryNames/Category"))}
    fields = notes.findall("GDALRasterAttributeTable/FieldDefn")
    codes = [
        n
        for n, field in enumerate(fields)
        if field.findtext("Usage") == "5" or field.findtext("Name", "").lower() == "value"
    ]
    texts = [n for n, field in enumerate(fields) if field.findtext("Type") == "2"]
    texts.sort(key=lambda n: fields[n].findtext("Usage") != "2")  # 2 marks the class's name
    if codes and texts:
        rows = notes.findall("GDALRasterAttributeTable/Row")
        found |= {float(row[codes[0]].text or "nan"): row[texts[0]].text for row in rows}
    return {code: name.strip()[:200] for code, name in found.items() if name}


def _cells(raster: Any) -> Contents:
    check_size(raster.width * raster.height, raster.count)
    if any("complex" in kind for kind in raster.dtypes):
        raise CofieldError("This raster holds complex numbers, which are not read.")
    bands = [n for n, use in enumerate(raster.colorinterp) if use.name != "alpha"]
    names = [
        raster.descriptions[n] or ("value" if len(bands) == 1 else f"band {n + 1}") for n in bands
    ]
    columns = [
        typed_column(raster.read(n + 1, masked=True).ravel()) * raster.scales[n] + raster.offsets[n]
        for n in bands
    ]
    row, column = np.indices(raster.shape).reshape(2, -1) + 0.5
    notice = (
        "The raster is not georeferenced, so its coordinates count cells from the top left. For "
        "true distances, save it with its georeferencing."
    )
    return Contents(
        names,
        columns,
        notices=(notice,) if raster.transform.is_identity else (),
        geometry=np.column_stack(raster.transform * (column, row)),
        crs=raster.crs.to_string() if raster.crs else None,
    )
