"""Layers on a grid as GeoTIFF and as CF NetCDF, so that a GIS puts each cell in its place.

GDAL looks for 175° W at −175, so it misses the eastern part of a grid that runs from 170 to 190.
Such a grid keeps those numbers, and gets a CRS that takes all longitudes into its range.
"""

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.conversion import optional
from cofield.crs import WGS84, metres_per_unit, parse_crs, transform_points
from cofield.errors import CofieldError
from cofield.io.export.formats import Variable
from cofield.io.grids.grid import Grid

_EQUATORIAL_RADIUS = 6_378_137
_CF_LENGTHS = {1: "m", 1000: "km", 0.3048: "ft", 1200 / 3937: "US_survey_foot"}


def unit_in(name: str) -> str:
    """Return the unit that ends a column's name, as in "zinc (mg/kg)", or else ""."""
    found = re.search(r"(?:\s\(([^()]+)\)|\[([^\[\]]+)\])$", name)
    return (found[1] or found[2]).strip() if found else ""


def write_geotiff(
    path: Path,
    grid: Grid,
    units: Mapping[str, str],
    bands: Iterable[Floats],
    notes: Mapping[str, str],
) -> None:
    """Write a band for each name in `units`."""
    rasterio, crs = optional("rasterio", "A GeoTIFF"), grid.crs
    if not grid.copied and _needs_wrapping(grid):
        # GeoTIFF has no way to wrap longitudes, but this projection's x and y are just those.
        degree, middle = math.radians(_EQUATORIAL_RADIUS), round(grid.middle, 6)
        crs = (
            f"+proj=eqc +R={_EQUATORIAL_RADIUS} +lon_0={(middle + 180) % 360 - 180} "
            f"+x_0={middle * degree} +to_meter={degree}"
        )
    profile = {
        "height": grid.shape[0],
        "width": grid.shape[1],
        "count": len(units),
        "dtype": "float64",
        "crs": crs,
        "transform": rasterio.Affine(*grid.transform),
        "nodata": np.nan,
    }
    options = {"compress": "deflate", "zlevel": 1, "interleave": "band", "tiled": True}
    quiet = warnings.catch_warnings(
        action="ignore", category=rasterio.errors.NotGeoreferencedWarning
    )
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), quiet:
        with rasterio.open(path.absolute(), "w", driver="GTiff", **profile, **options) as file:
            file.descriptions, file.units = tuple(units), tuple(units.values())
            file.update_tags(**notes)
            for n, band in enumerate(bands, 1):
                file.write(band, n)
        with rasterio.open(path.absolute(), driver="GTiff") as file:
            if crs and not file.crs:
                raise CofieldError("A GeoTIFF cannot hold this CRS. Write NetCDF (.nc) instead.")


def cf_variables(
    grid: Grid, axis_names: Sequence[str], layers: Iterable[tuple[str, Floats, str]]
) -> list[tuple[str, Variable]]:
    """Return ascending axes, a variable for each layer with its unit, and the grid mapping."""
    order = tuple(slice(None, None, 1 if grid.transform[n] > 0 else -1) for n in (4, 0))
    found = [
        (name, Variable((name,), centres[way], _axis_attributes(grid, n)))
        for n, (name, centres, way) in enumerate(
            zip(axis_names, grid.axes, order[::-1], strict=False)
        )
    ]
    mapping = "crs" + "_" * ("crs" in axis_names)
    for name, values, unit in layers:
        attributes = {"_FillValue": np.nan, "units": unit, "grid_mapping": grid.crs and mapping}
        stated = {key: value for key, value in attributes.items() if value}
        own = values[order] if grid.d == 2 else values[order][0]
        found.append((name, Variable(tuple(axis_names[::-1]), own, stated)))
    if grid.crs:
        found.insert(
            grid.d, (mapping, Variable((), np.zeros((), np.int32), _grid_mapping(grid, grid.crs)))
        )
    return found


def _axis_attributes(grid: Grid, axis: int) -> dict[str, str]:
    if grid.lonlat:
        name, unit = [("longitude", "degrees_east"), ("latitude", "degrees_north")][axis]
        return {"axis": "XY"[axis], "standard_name": name, "units": unit}
    found = {"axis": "XY"[axis], "standard_name": f"projection_{'xy'[axis]}_coordinate"}
    if grid.crs:
        size = metres_per_unit(grid.crs)
        known = (name for metres, name in _CF_LENGTHS.items() if math.isclose(size, metres))
        found["units"] = next(known, f"{size:.12g} m")
    return found


def _grid_mapping(grid: Grid, crs: str) -> dict[str, Any]:
    if _needs_wrapping(grid) and _ends(grid)[0] < 180:  # GDAL itself moves a grid that lies beyond
        crs = f"+proj=longlat +datum=WGS84 +lon_wrap={round(grid.middle, 6)}"
    with warnings.catch_warnings(action="ignore"):  # of parameters that only the WKT can hold
        found = parse_crs(crs).to_cf()
    return {key: value for key, value in found.items() if value is not None}


def _ends(grid: Grid) -> tuple[float, float]:
    """The least and the greatest x of the cells' centres."""
    centres = grid.axes[0]
    return float(centres.min()), float(centres.max())


def _needs_wrapping(grid: Grid) -> bool:
    """Whether some longitudes lie beyond ±180°, on a datum that WGS 84 can stand in for."""
    if not grid.lonlat or grid.rotated:
        return False
    (west, east), step = _ends(grid), abs(grid.transform[0])
    if west >= -180 and (east <= 180 or west - step <= -180):
        return False
    middle = np.array([[grid.middle, grid.axes[1].mean()]])
    moved = transform_points(middle, grid.crs, WGS84, longitude=grid.middle)
    return bool(np.abs(moved - middle).max() < step / 20)
