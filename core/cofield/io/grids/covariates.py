"""Covariates away from the data's sites: from rasters, from the coordinates, or held constant."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cofield.arrays import Array, Flags, Floats
from cofield.checks import finite_array, show
from cofield.data import Columns, Observations, find_name, level_indices
from cofield.errors import CofieldError
from cofield.globe import unwrapped
from cofield.io.grids.rasters import RASTER_ENDINGS, Raster, crs_notices, load_raster
from cofield.io.tables.formats.contents import TEXT
from cofield.io.tables.names import folded
from cofield.io.tables.systems import converted, coordinates_for, crs_in_use
from cofield.io.tables.table import Table
from cofield.io.tables.taking import coordinate

_DISAGREEMENT = 0.25
"""A root mean square difference, as a share of the covariate's sd, that is worth a notice."""
_OTHER_LEVELS = 0.1
"""The same, as the share of sites at which a factor's level differs."""
_MOST_CODES = 2000
_MOST_PLACED = 200_000


def by_covariate(data: Observations, sources: Mapping[str, Any] | None) -> dict[str, Any]:
    """Spell the keys of `sources` as the data's covariates, and refuse any others."""
    names, found = data.columns.covariates, {}
    for given, source in (sources or {}).items():
        if (name := find_name(given, names)) is None:
            own = f"only {', '.join(map(show, names))}" if names else "nor any other"
            raise CofieldError(
                f"The model has no covariate {show(given)}, {own}. To use that raster, fit again "
                "with it (cofield fit --rasters)."
            )
        found[name] = source
    return found


def covariates_at(
    data: Observations, sources: Mapping[str, Any], points: Floats
) -> tuple[dict[str, Floats], list[str]]:
    """Return the covariates in `sources` at the points, with NaN where unknown, and notices.

    A source is a `Raster` or what one is read from, or one value for all points. A factor comes
    as the index of its level. A covariate that is one of the coordinates needs no source.
    """
    found: dict[str, Floats] = {}
    notices: list[str] = []
    sources = with_rasters_read(data, sources, points)
    for n, (name, levels) in enumerate(zip(data.columns.covariates, data.levels, strict=True)):
        if isinstance(source := sources.get(name), Raster):
            found[name] = _from_raster(data, n, source, points, notices)
        elif name in sources:
            found[name] = np.full(len(points), _constant(name, sources[name], levels))
        elif name in data.columns.coords and not levels:
            middle = (data.covariates[:, n].min() + data.covariates[:, n].max()) / 2
            own = unwrapped(points, middle) if data.lonlat else points
            found[name] = own[:, data.columns.coords.index(name)]
    return found, list(dict.fromkeys(notices))


def with_rasters_read(
    data: Observations, sources: Mapping[str, Any], points: Floats
) -> dict[str, Any]:
    """Replace each file or array in `sources` by its `Raster` around the points and the data."""
    read = dict(sources)
    for name, source in sources.items():
        if _is_raster(source) and not isinstance(source, Raster):
            around = np.vstack([data.places[0], _some(points)])
            read[name] = load_raster(source, name, around, data.columns.known_crs)
    return read


def labelled(data: Observations, covariates: Mapping[str, Floats]) -> dict[str, Array]:
    """Replace the indices of the factors' levels by their labels, with "" where unknown."""
    levels = dict(zip(data.columns.covariates, data.levels, strict=True))
    return {
        name: np.array([*levels[name], ""])[np.nan_to_num(values, nan=-1).astype(np.intp)]
        if levels[name]
        else values
        for name, values in covariates.items()
    }


def far_beyond(values: Floats, like: Floats) -> Flags:
    """Flag the values that are further outside the range of `like` than that range is wide."""
    return np.asarray((values < like.min() - np.ptp(like)) | (values > like.max() + np.ptp(like)))


def with_raster_columns(table: Table, columns: Columns, sources: Mapping[str, Any]) -> Table:
    """Give the table a column for each raster that it lacks, from the values at its sites."""
    for name, source in sources.items():
        if table.has(name):
            continue
        if not _is_raster(source):
            raise CofieldError(
                f"The data have no column {show(name)}, so it must be read from a raster at their "
                f"sites, but {show(source)} is no raster file."
            )
        coords = coordinates_for(table, columns)
        placed = dataclasses.replace(
            columns, crs=crs_in_use(table, dataclasses.replace(columns, coords=coords))
        )
        axes = [coordinate(table, axis, columns.decimal, []) for axis in coords]
        points, crs = converted(table, coords, np.column_stack(axes), placed, []), placed.known_crs
        raster = source if isinstance(source, Raster) else load_raster(source, name, points, crs)
        nearest = folded(name) in map(folded, columns.factors)
        values: Array = raster.at(points, crs, nearest=nearest)
        if np.isnan(values).all():
            raise _misses(name, "any of the data's sites")
        if raster.categories:
            texts = [raster.categories.get(v, "" if np.isnan(v) else _code(v)) for v in values]
            values = np.array(texts, TEXT)
        notices = [
            f"{show(name)} was taken from its raster at the data's sites. No action is needed."
        ]
        notices += crs_notices(f"The raster of {show(name)}", raster.grid, crs)
        table = dataclasses.replace(
            table,
            names=(*table.names, name),
            columns=(*table.columns, values),
            notices=(*table.notices, *notices),
        )
    return table


def _is_raster(source: Any) -> bool:
    if isinstance(source, str):
        return Path(source).suffix.lower() in RASTER_ENDINGS or Path(source[:250]).is_file()
    return isinstance(source, Raster | bytes | os.PathLike) or hasattr(source, "dims")


def _some(points: Floats) -> Floats:
    """Enough of the points to show which part of a raster they need."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) <= _MOST_PLACED:
        return points
    chosen = np.random.default_rng(0).integers(len(points), size=_MOST_PLACED)
    return points[np.r_[points.argmin(axis=0), points.argmax(axis=0), chosen]]


def _constant(name: str, value: Any, levels: tuple[str, ...]) -> float:
    try:
        number = level_indices(name, value, levels) if levels else finite_array(name, value)
    except CofieldError as error:
        raise CofieldError(f"{show(value)} is neither a file nor a value. {error}") from None
    if number.ndim:
        raise CofieldError(f"{show(name)} needs a raster or one value, not an array.")
    return float(number)


def _from_raster(
    data: Observations, n: int, raster: Raster, points: Floats, notices: list[str]
) -> Floats:
    """Read covariate `n` at the points, and compare the raster with the data at their sites."""
    name, levels, crs = data.columns.covariates[n], data.levels[n], data.columns.known_crs
    title, firsts = f"The raster of {show(name)}", np.unique(data.rows, return_index=True)[1]
    notices += crs_notices(title, raster.grid, crs)
    values, at_sites = (
        raster.at(own, crs, nearest=bool(levels)) for own in (points, data.sites[firsts])
    )
    if np.isnan(values).all():
        raise _misses(name, "any place to predict at")
    if gaps := int(np.isnan(values).sum()):
        notices.append(
            f"{title} has no value at {gaps:,} of {len(values):,} places, so nothing is predicted "
            "there. To fill the gaps, use a raster that covers them."
        )
    seen = ~np.isnan(at_sites)
    at_sites, own = at_sites[seen], data.covariates[firsts, n][seen]
    if not levels:
        notices += _disagreement(title, at_sites, own, data.covariates[:, n])
        if far := int(far_beyond(values, like := data.covariates[:, n]).sum()):
            notices.append(
                f"{title} is far outside the data's range, {like.min():.6g} to {like.max():.6g}, "
                f"at {far:,} places. Is it in the same unit, and is its nodata value declared?"
            )
        return values
    indices, unknown = _matched(name, raster, values, levels)
    if unknown:
        listed = ", ".join(map(show, unknown[:12])) + ", …" * (len(unknown) > 12)
        if np.isnan(indices).all():
            raise CofieldError(
                f"{title} holds {listed}, but the data's levels are {', '.join(map(show, levels))}"
                ". Give the raster category names, or use its codes in the data."
            )
        notices.append(
            f"{title} holds {listed}, which the data lack, so nothing is predicted at "
            f"{np.isnan(indices).sum() - gaps:,} places. "
            "To predict there, recode those cells to levels that the data have."
        )
    if (
        other := int((_matched(name, raster, at_sites, levels)[0] != own).sum())
    ) > _OTHER_LEVELS * len(own):
        notices.append(
            f"{title} disagrees with the data at {other:,} of {len(own):,} sites. Do its codes "
            "mean the same, and is its CRS right?"
        )
    return indices


def _disagreement(title: str, found: Floats, own: Floats, everywhere: Floats) -> list[str]:
    if (
        not len(own)
        or (gap := np.sqrt(np.mean((found - own) ** 2))) <= _DISAGREEMENT * everywhere.std()
    ):
        return []
    return [
        f"{title} disagrees with the data at their sites, typically by {gap:.3g}. It runs from "
        f"{found.min():.4g} to {found.max():.4g} there, and the data from {own.min():.4g} to "
        f"{own.max():.4g}. Is it the same quantity in the same unit, and is its CRS right?"
    ]


def _matched(
    name: str, raster: Raster, codes: Floats, levels: tuple[str, ...]
) -> tuple[Floats, list[str]]:
    """Return the index of each code's level, and the labels that are no level.

    If any of the raster's category names is a level, names are matched, and otherwise codes.
    """
    spelt = [level.replace("_", " ") for level in levels]  # NetCDF joins a name's words by _
    named = {
        code: _index(name, text.replace("_", " "), spelt)
        for code, text in raster.categories.items()
    }
    distinct, index = np.unique(codes, return_inverse=True)
    if not np.isnan(list(named.values())).all():
        found = np.array([named.get(code, np.nan) for code in distinct.tolist()])
    else:
        if len(distinct) > _MOST_CODES:
            raise CofieldError(
                f"{show(name)} is a factor, but its raster has {len(distinct):,} different values. "
                "Was it resampled by another method than the nearest cell?"
            )
        found = np.array([_index(name, _code(code), levels) for code in distinct.tolist()])
    lacking = distinct[np.isnan(found) & ~np.isnan(distinct)].tolist()
    return found[index], [raster.categories.get(code) or _code(code) for code in lacking]


def _index(name: str, label: str, levels: Sequence[str]) -> float:
    try:
        return float(level_indices(name, label, tuple(levels)))
    except CofieldError:
        return np.nan


def _code(value: float) -> str:
    return f"{value:.0f}" if value.is_integer() else f"{value:.7g}"


def _misses(name: str, where: str) -> CofieldError:
    return CofieldError(
        f"The raster of {show(name)} has no value at {where}. Do both state the right CRS?"
    )
