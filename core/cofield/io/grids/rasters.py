"""Rasters that a user brings: their grids, and their values at points."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cofield.arrays import Array, Floats
from cofield.checks import show
from cofield.crs import checked_crs, crs_name, is_geographic
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited
from cofield.io.grids.grid import Grid
from cofield.io.tables.formats.bands import Band, BandRequest, band_of
from cofield.io.tables.formats.contents import MAX_TABLE_BYTES
from cofield.io.tables.formats.files import SIDECARS, unpacked
from cofield.io.tables.formats.isolation import RASTER_FORMATS, read_band_isolated
from cofield.io.tables.formats.signatures import format_of
from cofield.lazy import cached_property

RASTER_ENDINGS = ".tif", ".tiff", ".nc", ".nc4", ".asc", ".zip", ".gz"
_MOST_CELLS = 50_000_000
_FEW_CODES = 30
_READ_WHOLE = 2_000_000
_POINTS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Raster:
    """One band, or the part of it around some points. A value is `scale` × stored + `offset`."""

    grid: Grid
    stored: Array
    scale: float
    offset: float
    categories: Mapping[float, str]

    @cached_property
    def holds_codes(self) -> bool:
        """Whether its values have names, or are a few whole numbers that may stand for classes."""
        if self.categories:
            return True
        found = self.scale * np.unique(self.stored[~np.isnan(self.stored)]) + self.offset
        return len(found) <= _FEW_CODES and bool((found % 1 == 0).all())

    def at(self, points: Floats, crs: str | None, *, nearest: bool) -> Floats:
        """Return the values at points in `crs`, with NaN where their cell has none.

        They are interpolated bilinearly among the centres that have values, unless `nearest` is
        true or the raster holds codes.
        """
        nearest = nearest or self.holds_codes
        parts = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
        found = np.concatenate([self._at(self.grid.places(part, crs), nearest) for part in parts])
        return np.asarray(self.scale * found + self.offset)

    def _at(self, places: Floats, nearest: bool) -> Floats:
        # A point on the raster's edge may miss it by a rounding error.
        within = np.asarray(
            ((places > -1e-6) & (places < np.add(self.grid.shape, 1e-6))).all(axis=1)
        )
        places = np.where(within[:, None], places, 0)
        own = np.where(within, self._cells(np.floor(places)), np.nan)
        if nearest:
            return own
        first, share = np.divmod(places - 0.5, 1)
        total, weights = np.zeros((2, len(places)))
        for corner in np.ndindex(2, 2):
            values = self._cells(first + corner)
            weight = np.where(corner, share, 1 - share).prod(axis=1) * ~np.isnan(values)
            total += weight * np.nan_to_num(values)
            weights += weight
        return np.divide(total, weights, out=own, where=~np.isnan(own))

    def _cells(self, places: Floats) -> Floats:
        (row, column), (height, width) = places.astype(np.intp).T, self.grid.shape
        step = abs(self.grid.transform[0])
        if self.grid.lonlat and abs(step * width - 360) < step / 2:  # it goes round the globe
            column = column % width
        return np.asarray(
            self.stored[row.clip(0, height - 1), column.clip(0, width - 1)], np.float64
        )


def load_grid(source: Any, crs: str | None) -> Grid:
    """Read the grid of a raster that is to be used with data in `crs`."""
    with naming(_title(source)):
        return _grid(_reader(source)(BandRequest(None)), crs)


def load_raster(
    source: Any, name: str, points: Floats, crs: str | None, most_cells: int = _MOST_CELLS
) -> Raster:
    """Read a band from a path, a file's bytes or an xarray object, for use at `points` in `crs`.

    `name` chooses among several bands. Of a large raster, only the part around the points is read.
    """
    with naming(_title(source)):
        if points.shape[1] != 2:
            raise CofieldError("A raster has two coordinates, and the data have only one.")
        read = _reader(source)
        band = read(BandRequest(name, min(_READ_WHOLE, most_cells)))
        grid = _grid(band, crs)
        if band.values is None:
            window, grid = _part_around(grid, points, crs)
            if grid.size > most_cells:
                raise CofieldError(
                    f"This raster has {grid.size:,} cells in the data's region, and the limit is "
                    f"{most_cells:,}. Resample it to larger cells."
                )
            band = read(BandRequest(name, window=window))
    assert band.values is not None
    names = {band.scale * code + band.offset: text for code, text in band.categories.items()}
    return Raster(grid, band.values, band.scale, band.offset, names)


def crs_notices(title: str, grid: Grid, crs: str | None) -> list[str]:
    """Say what is assumed if only one of a raster and the data states its CRS."""
    if crs and not grid.crs:
        return [
            f"{title} states no CRS, so it was taken to be the data's, {crs_name(crs)}. If that "
            "is wrong, save the raster with its CRS."
        ]
    if grid.crs and not crs:
        return [
            f"The data state no CRS, so they were taken to be in {crs_name(grid.crs)}. If that is "
            "wrong, give the data their CRS."
        ]
    return []


def _title(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "The raster"


def _reader(source: Any) -> Callable[[BandRequest], Band]:
    if hasattr(source, "dims") and hasattr(source, "coords"):
        return functools.partial(band_of, source)
    if not isinstance(source, bytes | str | os.PathLike):
        raise CofieldError(f"Expected a file or an xarray object, not {show(source)}.")
    if not isinstance(source, bytes):
        path = Path(source)
        if (kind := _format(read_limited(path, 2000))) in RASTER_FORMATS:
            beside = {ending: path.with_suffix(ending) for ending in SIDECARS.get(kind, ())}
            beside[".aux.xml"] = Path(f"{path}.aux.xml")
            sidecars = {
                k: read_limited(v, MAX_TABLE_BYTES) for k, v in beside.items() if v.is_file()
            }
            return functools.partial(read_band_isolated, kind, path, sidecars)
        source = read_limited(path, MAX_TABLE_BYTES) if kind in ("zip", "gzip") else b""
    content, sidecars, _ = unpacked(source, {}) if _format(source) else (b"", {}, ())
    if (kind := _format(content)) not in RASTER_FORMATS:
        raise CofieldError(
            "This is not a GeoTIFF, a NetCDF file or an ASCII grid. Convert it to one of those."
        )
    return functools.partial(read_band_isolated, kind, content, sidecars)


def _format(content: bytes) -> str:
    try:
        return format_of(content)
    except CofieldError:  # its advice is about tables
        return ""


def _grid(band: Band, crs: str | None) -> Grid:
    if not np.isfinite([*band.transform, band.scale, band.offset]).all():
        raise CofieldError("This raster is damaged: its position or its scale is not a number.")
    own = checked_crs(band.crs) if band.crs else None
    if own and not crs and is_geographic(own):
        raise CofieldError(
            "This raster is in longitude and latitude, and the data's CRS is not known. Give the "
            "data their CRS (--crs, crs=, or the box on the page)."
        )
    # A GeoTIFF cannot keep lon_wrap as it is, and must wrap in its own way.
    return Grid(band.transform, band.shape, own, copied="lon_wrap" not in (band.crs or ""))


def _part_around(grid: Grid, points: Floats, crs: str | None) -> tuple[tuple[slice, slice], Grid]:
    """Return the rows and columns that hold the points, with a margin, and their grid."""
    places = grid.places(points, crs)
    places = places[np.isfinite(places).all(axis=1)]
    places = places if len(places) else np.zeros((1, 2))
    margin, shape = 2 + 0.02 * np.ptp(places, axis=0), np.array(grid.shape)
    first = (places.min(axis=0) - margin).clip(0, shape - 1).astype(int)
    last = (places.max(axis=0) + margin).clip(first + 1, shape).astype(int)
    (top, left), (bottom, right), (a, b, c, d, e, f) = first.tolist(), last.tolist(), grid.transform
    moved = a, b, c + a * left + b * top, d, e, f + d * left + e * top
    part = dataclasses.replace(grid, transform=moved, shape=(bottom - top, right - left))
    return (slice(top, bottom), slice(left, right)), part
