"""Runs the readers of binary formats in a process of their own.

They rest on compiled libraries, which a damaged file can crash, hang or lead to ask for all
memory. A process can be given limits, and it fails without taking the caller with it.
"""

import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cofield.errors import CofieldError
from cofield.io.tables.formats.bands import Band, BandRequest
from cofield.io.tables.formats.contents import Cells, Contents


class _Reader(NamedTuple):
    function: str
    ending: str
    libraries: tuple[str, ...]


_READERS = {
    "workbook": _Reader("workbooks.read_workbook", "", ()),
    "Parquet": _Reader("parquet.read_parquet", ".parquet", ("pyarrow",)),
    "GeoPackage": _Reader("vectors.read_geopackage", ".gpkg", ("pyogrio",)),
    "shapefile": _Reader("vectors.read_shapefile", ".shp", ("pyogrio",)),
    "GeoPackage of polygons": _Reader("vectors.read_geopackage_polygons", ".gpkg", ("pyogrio",)),
    "shapefile of polygons": _Reader("vectors.read_shapefile_polygons", ".shp", ("pyogrio",)),
    "NetCDF": _Reader("netcdf.read_netcdf", ".nc", ("xarray", "h5netcdf", "h5py")),
    "GeoTIFF": _Reader("rasters.read_geotiff", ".tif", ("rasterio",)),
    "ASCII grid": _Reader("rasters.read_ascii_grid", ".asc", ("rasterio",)),
}
_BAND_READERS = {
    "NetCDF": "netcdf.read_netcdf_band",
    "GeoTIFF": "rasters.read_geotiff_band",
    "ASCII grid": "rasters.read_ascii_band",
}
RASTER_FORMATS = tuple(_BAND_READERS)
_ENVIRONMENT = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "GDAL_PAM_ENABLED": "NO",
    "HDF5_PLUGIN_PRELOAD": "::",
    "OPENBLAS_NUM_THREADS": "1",
    "PROJ_NETWORK": "OFF",
}


def read_isolated(kind: str, content: bytes, sidecars: Mapping[str, bytes]) -> Cells | Contents:
    """Read a file of the format `kind` from a copy, in a folder that holds nothing else."""
    found: Cells | Contents = _run(kind, _READERS[kind].function, content, sidecars)
    return found


def read_band_isolated(
    kind: str, content: bytes | Path, sidecars: Mapping[str, bytes], request: BandRequest
) -> Band:
    """Read one band of a raster in the same way. A large file is best given by its path."""
    found: Band = _run(kind, _BAND_READERS[kind], content, sidecars, request)
    return found


def _run(
    kind: str, function: str, content: bytes | Path, sidecars: Mapping[str, bytes], *extra: object
) -> Any:
    reader = _READERS[kind]
    if not all(map(importlib.util.find_spec, reader.libraries)):
        raise CofieldError(
            f"Reading this {kind} needs the extra 'geo'. Run: pip install \"cofield[geo]\""
        )
    size = content.stat().st_size if isinstance(content, Path) else len(content)
    seconds = 15 + (size + sum(map(len, sidecars.values()))) // 200_000
    worker = Path(__file__).with_name("worker.py")
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    # Windows may still hold the files of a process that has just been killed.
    with tempfile.TemporaryDirectory(prefix="cofield-", ignore_cleanup_errors=True) as folder:
        parts: dict[str, bytes | Path] = {**sidecars, reader.ending: content}
        for ending, part in parts.items():
            if isinstance(part, Path):
                shutil.copyfile(part, Path(folder, f"table{ending}"))
            else:
                Path(folder, f"table{ending}").write_bytes(part)
        arguments = [function, f"table{reader.ending}", str(seconds)]
        try:
            output = subprocess.run(
                [sys.executable or "", "-P", worker, *arguments],
                cwd=folder,
                env={**os.environ, **_ENVIRONMENT, "PYTHONPATH": search_path},
                input=pickle.dumps(extra),
                capture_output=True,
                timeout=10 * seconds,  # the worker limits its own processor time more tightly
                check=True,
            ).stdout
        except subprocess.SubprocessError:
            cause = "damaged, encrypted" if kind == "workbook" else "damaged"
            raise CofieldError(
                f"This {kind} cannot be read: the file is {cause} or too large once unpacked."
            ) from None
        except OSError as error:
            raise CofieldError(
                f"A {kind} is read in a process of its own, and Python could not start one "
                f"({error.strerror}). Pass a data frame or a CSV file instead."
            ) from None
    found = pickle.loads(output)
    if isinstance(found, CofieldError):
        raise found
    return found
