"""Points that a format keeps apart from its columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import Contents


def not_points(kind: str, row: int) -> CofieldError:
    """Make the error for a geometry that is no point."""
    message = f"Row {row} holds a {kind[:30]}, but a table needs one point in each row."
    if kind.endswith("Polygon"):
        message += " Use the centroids. If this is a region, open it as an outline or as areas."
    return CofieldError(message)


def with_points(contents: Contents, points: Floats, crs: str | None) -> Contents:
    """Add `points`, of shape (rows, 3). Heights that vary become a column."""
    heights = points[:, 2]
    if len(np.unique(heights[~np.isnan(heights)])) > 1:
        name = "z (geometry)" if "z" in contents.names else "z"
        contents = replace(
            contents, names=[*contents.names, name], columns=[*contents.columns, heights]
        )
    return replace(contents, geometry=points[:, :2], crs=crs)


def point_coordinates(geometries: Any) -> Floats:
    """Return x, y and z of an array of Shapely points, with NaN for those that are missing."""
    import shapely

    single = shapely.get_num_geometries(geometries) == 1
    points = np.where(single, shapely.get_geometry(geometries, 0), geometries)
    present = ~(shapely.is_missing(points) | shapely.is_empty(points))
    if len(others := np.flatnonzero(present & (shapely.get_type_id(points) != 0))):
        raise not_points(points[others[0]].geom_type, others[0] + 1)
    coordinates = np.full((len(points), 3), np.nan)
    coordinates[present] = shapely.get_coordinates(points[present], include_z=True)
    return coordinates
