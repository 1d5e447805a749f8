"""Covariates within polygons: from rasters and the like, or else from the polygons' attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from cofield.arrays import Array, Floats, Indices
from cofield.checks import show
from cofield.data import (
    Areas,
    Measure,
    Observations,
    find_name,
    gaps_in,
    level_indices,
    name_rows,
    with_nan,
)
from cofield.errors import CofieldError
from cofield.io.grids.covariates import by_covariate, covariates_at, far_beyond, with_rasters_read
from cofield.io.grids.rasters import Raster

_PROBED_AREAS, _PROBES = 500, 10_000


class AreaCovariates:
    """Reads each raster once and checks it, and then gives the covariates at any points."""

    def __init__(
        self,
        data: Observations,
        areas: Areas,
        shapes: Array,
        measure: Measure,
        rasters: Mapping[str, Any] | None,
    ) -> None:
        self._data, shapes = data, shapes[shapely.area(shapes) > 0]
        corners = shapely.get_coordinates(shapely.envelope(shapes))
        self._sources = with_rasters_read(data, by_covariate(data, rasters), corners)
        self.has_rasters = any(isinstance(source, Raster) for source in self._sources.values())
        some = shapes[:: 1 + len(shapes) // _PROBED_AREAS]
        cells = measure.cells(some, _PROBES // len(some) if self.has_rasters else 1)
        probes = np.vstack([points for points, _ in cells])
        found, self.notices = covariates_at(data, self._sources, probes)
        # A raster that has no value at any of the points is an error, so these go along.
        self._usable = probes[[int(np.isnan(values).argmin()) for values in found.values()]]
        self._attributes = {
            name: self._attribute(areas, name, levels)
            for name, levels in zip(data.columns.covariates, data.levels, strict=True)
            if name not in found
        }

    def at(self, points: Floats, area: Indices) -> Floats:
        """Return a column for each covariate at points in these areas, with NaN where unknown."""
        found = covariates_at(self._data, self._sources, np.vstack([points, self._usable]))[0]
        found |= {name: values[area] for name, values in self._attributes.items()}
        columns = [found[name][: len(points)] for name in self._data.columns.covariates]
        return np.reshape(columns, (len(columns), len(points))).T

    def _attribute(self, areas: Areas, name: str, levels: tuple[str, ...]) -> Floats:
        if (key := find_name(name, areas.attributes)) is None:
            raise CofieldError(
                f"The areas need {show(name)}. Give them an attribute of that name, or give a "
                f"raster or one value, as in --rasters {name}=FILE, or rasters= in Python."
            )
        self.notices.append(f"{show(name)} is the areas' attribute, so it is constant within each.")
        column, values = areas.attributes[key], np.full(len(areas), np.nan)
        if levels:
            if (known := ~gaps_in(column) & (column.astype(str) != "")).any():
                values[known] = level_indices(name, column[known], levels)
            return values
        try:
            values = with_nan(column)
        except (TypeError, ValueError):
            raise CofieldError(f"The areas' attribute {show(key)} must hold numbers.") from None
        if (far := far_beyond(values, like := self._data.covariate_values(name))).any():
            self.notices.append(
                f"{show(name)} is far outside its range in the data, {like.min():.6g} to "
                f"{like.max():.6g}: {name_rows(np.flatnonzero(far) + 1)}. Is it in the same unit?"
            )
        return np.where(np.isfinite(values), values, np.nan)
