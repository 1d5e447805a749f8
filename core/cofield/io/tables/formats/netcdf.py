"""The variables of a NetCDF file, on a grid or at points."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from cofield.errors import CofieldError
from cofield.io.tables.formats.bands import Band, BandRequest, band_of
from cofield.io.tables.formats.contents import Contents, check_size
from cofield.io.tables.formats.objects import read_dataset


def read_netcdf(path: Path) -> Contents:
    """Read a classic file or a NetCDF-4 file as a table."""
    with _opened(path) as dataset:
        return read_dataset(dataset)


def read_netcdf_band(path: Path, request: BandRequest) -> Band:
    """Read one variable on a grid."""
    with _opened(path) as dataset:
        return band_of(dataset, request)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    if not classic:
        _check_hdf5(path)
    import xarray  # slow to import, so a damaged file is refused first

    options: dict[str, Any] = (
        {"engine": "scipy"} if classic else {"engine": "h5netcdf", "phony_dims": "sort"}
    )
    with xarray.open_dataset(path, decode_cf=False, **options) as stored:
        try:
            dataset = xarray.decode_cf(stored, decode_timedelta=False)
        except (ValueError, OverflowError):  # a calendar that NumPy lacks; times stay numbers
            dataset = xarray.decode_cf(stored, decode_times=False, decode_timedelta=False)
        yield dataset


def _check_hdf5(path: Path) -> None:
    """Refuse a file that refers to others, and axes that are too long to load."""
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit_links(names.append)
        outside = any(isinstance(file.get(n, getlink=True), h5py.ExternalLink) for n in names)
        arrays = [] if outside else [file[n] for n in names if isinstance(file[n], h5py.Dataset)]
        if outside or any(array.external or array.is_virtual for array in arrays):
            raise CofieldError("This NetCDF file keeps data in other files, which are not read.")
        for array in arrays:
            check_size(max(array.shape or (0,)), 1)
