"""The cells of a GeoTIFF or an ASCII grid, as a table with a column for each band."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import Contents, check_size, typed_column


def read_geotiff(path: Path) -> Contents:
    """Read every band of a GeoTIFF."""
    with rasterio.open(path, driver="GTiff") as raster:
        return _cells(raster)


def read_ascii_grid(path: Path) -> Contents:
    """Read an Esri ASCII grid."""
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    path.write_bytes(content)
    with rasterio.open(path, driver="AAIGrid", DATATYPE="Float64") as raster:
        check_size(raster.width * raster.height, 1)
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
        return _cells(raster)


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
    notice = "The raster is not georeferenced, so its coordinates count cells from the top left."
    return Contents(
        names,
        columns,
        notices=(notice,) if raster.transform.is_identity else (),
        geometry=np.column_stack(raster.transform * (column, row)),
        crs=raster.crs.to_string() if raster.crs else None,
    )
