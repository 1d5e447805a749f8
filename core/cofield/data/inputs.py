"""Checks and converts the arrays that `Observations` are made from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from cofield.arrays import Floats, Indices, first_true
from cofield.crs import checked_crs, is_geographic, matching_crs
from cofield.data.factors import natural_order
from cofield.data.frames import crs_of, read_sites, with_nan
from cofield.data.placement import check_placement
from cofield.errors import CofieldError
from cofield.models import MAX_FIELDS

MAX_REPLICATES = 1000
_MAX_COVARIATES = 30


def checked_lonlat(points: Floats, rows: Indices) -> Floats:
    """Check the points, and wrap longitudes to ±180 so that all conventions agree exactly."""
    for axis, name, limit in ((1, "latitude", 90), (0, "longitude", 720)):
        if (at := first_true(np.abs(points[:, axis]) > limit)) is not None:
            raise CofieldError(
                f"Row {rows[at]} has {name} {points[at, axis]:g}, beyond ±{limit}. Longitude comes "
                "first; are the columns swapped, or the coordinates projected (--units "
                "projected, or lonlat=False)? Minutes and seconds need marks, as in 60°16′26″."
            )
    return np.column_stack([((points[:, 0].round(9) + 180) % 360 - 180).round(9), points[:, 1]])


def located_sites(
    sites: Any, lonlat: bool, crs: Any
) -> tuple[Floats, tuple[str, ...], bool, str | None]:
    """Return the points, their names, whether they are in degrees, and their CRS."""
    if crs is not None:
        crs = matching_crs(crs, True) if lonlat else checked_crs(crs)
        lonlat = is_geographic(crs)
    found, names, _ = read_sites(sites, lonlat, crs=crs)
    points = number_table("sites", found)
    if crs is not None:
        check_placement(points, crs)
    elif hasattr(sites, "geom_type") and (own := crs_of(sites)) and is_geographic(own) == lonlat:
        # Columns beside the geometry may date from before it was converted.
        geometry = shapely.get_coordinates(np.array(sites.geometry, dtype=object))
        same = geometry.shape == points.shape and np.allclose(geometry, points, equal_nan=True)
        crs = own if same or not names else None
    return points, names, lonlat, crs


def replicate_levels(labels: NDArray[np.str_]) -> tuple[tuple[str, ...], Indices]:
    """Return the distinct labels in their natural order, and the index of each row's."""
    distinct, index = np.unique(labels, return_inverse=True)
    if len(distinct) > MAX_REPLICATES:
        raise CofieldError(
            f"There are {len(distinct):,} replicates, and the limit is {MAX_REPLICATES:,}."
        )
    ordered = natural_order(distinct.tolist())
    return tuple(ordered), np.array([ordered.index(label) for label in distinct])[index]


def number_table(
    name: str, given: ArrayLike | Mapping[str, ArrayLike], rows: int | None = None
) -> Floats:
    """Return `given` as a two-dimensional array, with NaN for its gaps."""
    try:
        if isinstance(given, Mapping):
            given = np.column_stack([with_nan(column) for column in given.values()])
        table = with_nan(given)
    except (TypeError, ValueError):
        raise CofieldError(f"{name} must be columns of numbers, all of one length.") from None
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or rows not in (None, len(table)):
        raise CofieldError(f"Expected {name} of shape ({rows or 'm'}, …), got {table.shape}.")
    if (np.abs(table) > 1e15).any():
        raise CofieldError(f"{name} must be at most 1e15 in size; NaN marks a gap.")
    return table


def check_sizes(points: Floats, table: Floats, covariates: Floats, lonlat: bool) -> None:
    """Refuse too few or too many coordinates, variables or covariates."""
    for count, low, high, what in (
        (points.shape[1], 1 + lonlat, 2, "coordinates"),
        (table.shape[1], 1, MAX_FIELDS, "variables"),
        (covariates.shape[1], 0, _MAX_COVARIATES, "covariates"),
    ):
        if not low <= count <= high:
            raise CofieldError(f"The number of {what} must be from {low} to {high}, not {count}.")
