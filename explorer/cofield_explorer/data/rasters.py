"""The covariates of the maps: from rasters that the visitor opens, or else held at one value."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cofield import CofieldError
from cofield.arrays import Array, Flags, Floats
from cofield.io import (
    MAX_TABLE_BYTES,
    RASTER_ENDINGS,
    Raster,
    covariates_at,
    labelled,
    load_raster,
    with_raster_columns,
)
from cofield_explorer.data.grid import chart_grid, typical_covariates, typical_row
from cofield_explorer.state.analysis import CovariateRaster
from cofield_explorer.state.opening import with_source
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, button, file_opener

_MOST_CELLS = 4_000_000
_MOST_CELLS_IN_ALL = 10_000_000
_ACROSS = 48
_FORMATS = "A GeoTIFF, a NetCDF file or an ASCII grid; zip it with any .prj or .aux.xml"


def used_rasters(settings: Settings) -> list[CovariateRaster]:
    """Return the rasters of the present covariates."""
    covariates = settings.loaded.study.data.columns.covariates
    return [each for each in settings.loaded.rasters if each.covariate in covariates]


def opened_rasters(settings: Settings) -> dict[str, Raster]:
    """Return the `rasters` argument of a prediction at places that may bring other covariates."""
    return {each.covariate: each.raster for each in used_rasters(settings)}


def held_covariates(settings: Settings) -> dict[str, float | str]:
    """Return the typical value of each covariate that has no raster and is no coordinate."""
    study = settings.loaded.study
    mapped = {*study.data.columns.coords, *opened_rasters(settings)}
    return {name: own for name, own in typical_covariates(study).items() if name not in mapped}


def map_sources(settings: Settings) -> dict[str, Any]:
    """Return the `rasters` argument of a prediction that agrees with the maps."""
    return held_covariates(settings) | opened_rasters(settings)


def covariates_caption(settings: Settings) -> list[str]:
    """Say, in a few phrases, where the maps take their covariates from."""
    held, factors = held_covariates(settings), settings.loaded.study.data.columns.factors
    numeric = ", ".join(name for name in held if name not in factors)
    return [
        *(f"with {each.covariate} from {each.filename}" for each in used_rasters(settings)),
        *[f"at the mean {numeric}"] * bool(numeric),
        *(f"for {name} {held[name]}" for name in factors if name in held),
    ]


def map_covariates(settings: Settings, points: Floats) -> tuple[dict[str, Array], Flags]:
    """Return the covariates at the points, and where all are known. Gaps hold typical values."""
    study, data = settings.study, settings.study.data
    if not data.columns.covariates:
        return {}, np.ones(len(points), bool)

    def build() -> tuple[dict[str, Array], Flags]:
        # The whole region is added, as a raster that misses every point would be refused.
        everywhere = np.vstack([points, chart_grid(study, _ACROSS).points])
        found = covariates_at(data, map_sources(settings), everywhere)[0]
        values = np.array([found[name][: len(points)] for name in data.columns.covariates])
        filled = np.where(np.isnan(values), typical_row(data)[:, None], values)
        known = np.asarray(~np.isnan(values).any(axis=0))
        return labelled(data, dict(zip(data.columns.covariates, filled, strict=True))), known

    key = settings.loaded.rasters, points.tobytes()
    return study.memo(f"covariates at {len(points)} points", key, build)


def raster_notices(settings: Settings) -> list[str]:
    """Say what is amiss with the rasters in the present region."""
    study, rasters = settings.study, opened_rasters(settings)

    def build() -> list[str]:
        try:
            return covariates_at(study.data, rasters, chart_grid(study, _ACROSS).points)[1]
        except CofieldError as error:  # the region has moved off a raster since it was opened
            return [str(error)]

    return study.memo("raster notices", settings.loaded.rasters, build) if rasters else []


def raster_controls(settings: Settings) -> Iterator[Control]:
    """For each covariate, a button that opens its raster, or one that removes it."""
    data, opened = settings.loaded.study.data, {e.covariate: e for e in used_rasters(settings)}
    for n, name in enumerate(data.columns.covariates if data.d == 2 else (), 1):
        if name in opened and not opened[name].made_column:
            without = functools.partial(_with_rasters, settings, name)
            yield button(f"no_raster.{n}", f"Remove {opened[name].filename}", "", without)
        elif name not in (*opened, *data.columns.coords):
            opening = functools.partial(_with_raster, settings, name)
            yield _opener(f"raster.{n}", f"Raster of {name}…", opening)


def covariate_opener(settings: Settings) -> Control:
    """The button that adds a covariate which the table lacks. It is named after its file."""

    def add(content: bytes, filename: str) -> Settings:
        source, name = settings.loaded.source, filename.partition(".")[0] or "raster"
        raster = _loaded(settings, name, content)
        columns = dataclasses.replace(source.columns, decimal=source.decimal)
        table = with_raster_columns(source.table, columns, {name: raster})
        name = table.find(name)
        covariates = tuple(dict.fromkeys([*columns.covariates, name]))
        columns = dataclasses.replace(source.columns, covariates=covariates)
        # A link rebuilds an example from its key, and could not rebuild this column.
        changed = with_source(settings, source.reread(table=table, columns=columns, example=""))
        if changed.data.source and changed.data.source.problem:
            raise CofieldError(changed.data.source.problem)
        opened = CovariateRaster(name, filename, raster, made_column=table is not source.table)
        return _with_checked(changed.with_analysis(rasters=settings.loaded.rasters), opened)

    return _opener("raster_covariate", "Covariate from a raster…", add)


def _opener(name: str, label: str, apply: Callable[[bytes, str], Settings]) -> Control:
    return file_opener(name, label, _FORMATS, ",".join(RASTER_ENDINGS), MAX_TABLE_BYTES, apply)


def _loaded(settings: Settings, name: str, content: bytes) -> Raster:
    study = settings.study
    around = np.vstack([study.data.places[0], chart_grid(study, _ACROSS).points])
    return load_raster(content, name, around, study.data.columns.known_crs, _MOST_CELLS)


def _with_raster(settings: Settings, name: str, content: bytes, filename: str) -> Settings:
    return _with_checked(
        settings, CovariateRaster(name, filename, _loaded(settings, name, content))
    )


def _with_checked(settings: Settings, opened: CovariateRaster) -> Settings:
    """Take the raster, unless it misses the region or holds none of the factor's levels."""
    study, name = settings.study, opened.covariate
    covariates_at(study.data, {name: opened.raster}, chart_grid(study, _ACROSS).points)
    return _with_rasters(settings, name, opened)


def _with_rasters(settings: Settings, name: str, *opened: CovariateRaster) -> Settings:
    """Replace the raster of one covariate. Those of covariates no longer in use are let go."""
    rasters = *(each for each in used_rasters(settings) if each.covariate != name), *opened
    if sum(each.raster.grid.size for each in rasters) > _MOST_CELLS_IN_ALL:
        raise CofieldError(
            f"The page holds {_MOST_CELLS_IN_ALL:,} cells in all rasters. Resample some to larger "
            "cells, or use cofield predict --rasters."
        )
    return settings.with_analysis(rasters=rasters)
