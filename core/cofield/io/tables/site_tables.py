"""Predictions at the sites that a table lists."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Array, Floats
from cofield.checks import show
from cofield.conversion import optional
from cofield.data import Columns, Observations, checked_lonlat, name_rows
from cofield.errors import CofieldError
from cofield.inference import Layers, Posterior, Report, Summaries, reaches, silent
from cofield.io.export.formats import write_geopackage
from cofield.io.files import checked_ending, replacing
from cofield.io.grids.covariates import by_covariate, covariates_at, far_beyond, labelled
from cofield.io.tables.csv_files import DELIMITERS, format_csv
from cofield.io.tables.names import role_of
from cofield.io.tables.roles.coordinates import find_coordinates
from cofield.io.tables.systems import converted, coordinates_for, declared_crs, without_crs
from cofield.io.tables.table import Table, label_of
from cofield.io.tables.taking import coordinate, covariate


def predict_table(
    posterior: Posterior,
    table: Table,
    *,
    replicate: str | None = None,
    layers: Layers | None = None,
    rasters: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    progress: Report = silent,
) -> tuple[dict[str, Iterable[object]], list[str]]:
    """Predict at each row of `table`. Return the columns to write, and notices.

    `rasters` give the covariates for which the table has no column.
    """
    study, names = posterior.study, posterior.study.data.columns
    data, notices = study.data, list(table.notices)
    layers = layers or Layers(Summaries(data.variables))
    known, points = _sites(table, data, decimal, notices)
    sources = by_covariate(data, rasters)
    if own := [name for name in sources if table.has(name)]:
        notices.append(
            f"The sites' own {' and '.join(map(show, own))} was used, not the raster. To use the "
            "raster, remove that column."
        )
    sources = {name: source for name, source in sources.items() if name not in own}
    sampled, remarks = covariates_at(data, sources, points)
    sampled = {name: sampled[name] for name in sampled if not table.has(name)}
    notices += remarks
    for name in names.covariates:
        if name in sampled:
            known |= labelled(data, {name: sampled[name]})
            continue
        if not table.has(name):
            raise CofieldError(
                f"The sites need {show(name)}. Give them a column of that name, or give a raster "
                f"or one value, as in --rasters {name}=FILE."
            )
        like = None if name in names.factors else data.covariate_values(name)
        known[name] = covariate(table, name, names, decimal, notices, like)
        if like is not None and (far := far_beyond(known[name], like)).any():
            notices.append(
                f"{show(name)} is far outside its range in the data, {like.min():.6g} to "
                f"{like.max():.6g}: {name_rows(table.rows[far])}. Is it in the same unit?"
            )
    columns: dict[str, Iterable[object]] = {
        name: table.texts(name)
        for name in table.names
        if role_of(name) == "identifier" or name not in table.numeric
    }
    columns |= known
    labels = _replicates(table, data, replicate)
    if names.replicate:
        columns[names.replicate] = labels
    blank = [np.isnan(own) if own.dtype.kind == "f" else own == "" for own in known.values()]
    filled = ~np.any(blank, axis=0) & ((labels != "") | (not names.replicate))
    if not filled.any():
        raise CofieldError("No row has all of its coordinates and covariates.")
    usable, inside = filled.copy(), filled.copy()
    usable[filled] = reaches(study, posterior.model, points[filled])
    inside[filled] = study.coordinates.covers(points[filled])
    if not usable.any():
        raise CofieldError("No site lies on the mesh. Are they in the data's coordinates?")

    found = np.full((len(layers.names), len(points)), np.nan)
    for label in np.unique(labels[usable]).tolist():
        at = usable & (labels == label)
        covariates = {name: known[name][at] for name in names.covariates}
        found[:, at] = layers.predict(posterior, points[at], covariates, label, progress)
    causes = (
        (~filled, "No prediction for rows with a blank coordinate or covariate"),
        (filled & ~usable, "No prediction, beyond the mesh (a wider extension reaches further)"),
        (
            usable & ~inside,
            "Some sites are outside the data's region, so their predictions are extrapolated",
        ),
    )
    notices += [f"{cause}: {name_rows(table.rows[rows])}." for rows, cause in causes if rows.any()]
    if not inside.any():
        notices.append(
            "No site is in the data's region. Are the coordinates' order and unit right?"
        )
    return columns | dict(zip(layers.names, found, strict=True)), notices


def save_at_sites(
    path: Path, columns: Mapping[str, Any], table: Table, data: Observations, decimal: str | None
) -> None:
    """Write what `predict_table` gave for `table`, in the format that the name's ending picks."""
    ending = table_ending(path)
    with replacing(path) as draft:
        if ending in DELIMITERS:
            draft.write_text(format_csv(columns, DELIMITERS[ending]), encoding="utf-8")
        else:
            points = _sites(table, data, decimal, [])[1]
            write_geopackage(draft, path.stem, columns, points, data.columns.known_crs or table.crs)


def table_ending(path: Path) -> str:
    """Return the ending that picks the format for sites or areas, if it can be written."""
    advice = "Only a grid (--grid or --like) can be written as GeoTIFF or NetCDF."
    raster = path.suffix.lower() in (".tif", ".tiff", ".nc")
    ending = checked_ending(path, (*DELIMITERS, ".gpkg"), advice if raster else "") or ".csv"
    if ending == ".gpkg":
        optional("pyogrio", "A GeoPackage")
    return ending


def _sites(
    table: Table, data: Observations, decimal: str | None, notices: list[str]
) -> tuple[dict[str, Array], Floats]:
    """Return the table's columns of coordinates, and its sites in the data's coordinates."""
    names = data.columns
    coords = _coordinates(table, names, notices)
    known: dict[str, Array] = {
        name: coordinate(table, name, decimal, notices, like)
        for name, like in zip(coords, data.sites.T, strict=True)
    }
    points = converted(table, coords, np.column_stack(list(known.values())), names, notices)
    if names.lonlat:
        points = checked_lonlat(points, table.rows)
    return known, points


def _replicates(table: Table, data: Observations, default: str | None) -> NDArray[np.str_]:
    """The label of each row: its own, or else `default`, or that of the only replicate."""
    column = data.columns.replicate
    if default is None and len(data.replicates) == 1:
        default = data.replicates[0]
    fallback = "" if default is None else label_of(default)
    if column and table.has(column):
        own = table.labels(column)
        return np.where(own == "", fallback, own)
    if default is None:
        raise CofieldError(
            f"The data have replicates: give the sites a column {column!r}, or name one replicate."
        )
    return np.full(len(table.rows), fallback)


def _coordinates(table: Table, names: Columns, notices: list[str]) -> tuple[str, ...]:
    """Find points with a CRS, or the columns named as in the data, or else others."""
    if names.known_crs and table.crs and table.points:
        return table.points[0].names
    try:
        found = coordinates_for(table, names)
    except CofieldError:
        guess = find_coordinates(table)
        of_points = any(points.names == guess.names for points in table.points)
        # Points that state no CRS are in the data's, whatever their numbers suggest.
        unstated = of_points and not table.crs and not names.lonlat and "units" in guess.notice
        taken, wanted = (" and ".join(map(show, n)) for n in (guess.names, names.coords))
        if guess.lonlat and names.lonlat:
            notices += filter(None, [guess.notice])
        elif unstated or not (guess.lonlat or names.lonlat or guess.notice):
            if len(guess.names) != len(names.coords):
                raise
            notices.append(
                f"The sites' {taken} were taken for the data's {wanted}. If that is wrong, give "
                "the columns the data's names."
            )
        elif names.lonlat:
            raise CofieldError(
                f"The sites' {taken} are not named as longitude and latitude, unlike the data's "
                f"{wanted}. Give them in degrees under those names, or in a file that has their "
                "CRS, such as a GeoPackage."
            ) from None
        else:
            raise
        return guess.names
    if declared_crs(table, found) and table.geographic and not names.known_crs:
        raise without_crs(found)
    return found
