"""Columns as the objects of pandas and GeoPandas, and the loading of optional libraries."""

import importlib
from collections.abc import Mapping
from typing import Any

from cofield.arrays import Floats
from cofield.errors import CofieldError


def optional(module: str, purpose: str, package: str = '"cofield[geo]"') -> Any:
    """Import a library that may be absent, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise CofieldError(f"{purpose} needs {module}. Run: pip install {package}") from None


def data_frame(columns: Mapping[str, Any]) -> Any:
    """Return the columns as a pandas DataFrame."""
    return optional("pandas", "A DataFrame", "pandas").DataFrame(dict(columns))


def geo_data_frame(columns: Mapping[str, Any], points: Floats | None, crs: str | None) -> Any:
    """Return the columns as a GeoDataFrame, with a point for each row."""
    if points is None or points.shape[1] != 2:
        raise CofieldError("A GeoDataFrame needs sites with two coordinates: use to_dataframe.")
    geopandas = optional("geopandas", "A GeoDataFrame", "geopandas")
    geometry = geopandas.points_from_xy(*points.T)
    return geopandas.GeoDataFrame(dict(columns), geometry=geometry, crs=crs)
