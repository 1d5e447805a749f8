"""Columns that are made from others: coordinates from points, and dates from their parts."""

import re
from dataclasses import replace

import numpy as np

from cofield.arrays import Floats
from cofield.checks import show
from cofield.crs import checked_crs, could_be_degrees, is_geographic, is_known
from cofield.io.tables.names import role_of, words_of
from cofield.io.tables.numerals import is_gap, mostly
from cofield.io.tables.parsing import distinct
from cofield.io.tables.positions import is_clear_pair, is_geometry, pair, point
from cofield.io.tables.table import Points, Table

_DATE_PARTS = (
    ("year", "yr", "jahr", "annee", "ano", "anno", "jaar"),
    ("month", "mon", "monat", "mois", "mes", "mese", "maand"),
    ("day", "tag", "jour", "dia", "giorno", "dag"),
)
_IF_NOT = "If they are not, set the units to projected."


def with_geometry(table: Table, geometry: Floats | None, crs: str | None) -> Table:
    """Add a file's own points and CRS."""
    table = _with_crs(table, crs) if crs else table
    if geometry is None:
        return table
    return _with_points(table, geometry, Points(("", ""), "", bool(table.geographic)))


def with_split_points(table: Table) -> Table:
    """Add two columns of coordinates for each column whose cells are points."""
    for name in [name for name in table.names if name not in table.numeric]:
        sample = table.sample(name)
        if mostly(is_geometry, sample):
            table = _from_geometries(table, name)
        elif mostly(pair if role_of(name) == "point" else is_clear_pair, sample):
            table = _from_pairs(table, name)
    return table


def with_dates(table: Table) -> Table:
    """Add a column of dates if the year and the month, and perhaps the day, have a column each."""
    parts: list[str] = []
    for words in _DATE_PARTS:
        found = [name for name in table.names if "".join(words_of(name)) in words]
        if not found:
            break
        parts.append(found[0])
    name = "-".join(parts)
    if len(parts) < 2 or name in table.names:
        return table
    labels = [table.labels(part).astype(np.dtypes.StringDType()) for part in parts]
    dates = labels[0]
    for part in labels[1:]:
        dates = dates + "-" + np.strings.zfill(part, 2)
    dates[np.any([part == "" for part in labels], axis=0)] = ""
    return replace(
        table,
        names=(*table.names, name),
        columns=(*table.columns, dates),
        made_from={**table.made_from, name: tuple(parts)},
    )


def _with_crs(table: Table, text: str) -> Table:
    if not is_known(text):
        notice = (
            f"The file's CRS, {show(text)}, is not known, so it was not used. If you know the "
            "CRS, give it (--crs, crs=, or the box on the page)."
        )
        return replace(table, notices=(*table.notices, notice))
    crs = checked_crs(text)
    return replace(table, crs=crs, geographic=is_geographic(crs))


def _with_points(table: Table, values: Floats, points: Points) -> Table:
    """Add the columns of `values`, unless the table holds the same numbers already."""
    names = []
    usual = ("lon", "lat") if points.lonlat else ("x", "y")
    for column, given, axis in zip(values.T, points.names, usual, strict=True):
        same = [
            name
            for name, own in zip(table.names, table.columns, strict=True)
            if own.dtype.kind == "f" and name not in names and not points.source
            if np.array_equal(own, column, equal_nan=True)
        ]
        name = same[0] if same else given or axis
        if not same:
            while table.has(name):
                name += f" ({points.source or 'geometry'})"
            table = replace(
                table,
                names=(*table.names, name),
                columns=(*table.columns, column),
                made_from={**table.made_from, name: (points.source,) if points.source else ()},
            )
        names.append(name)
    return replace(table, points=(*table.points, points._replace(names=(names[0], names[1]))))


def _fault(table: Table, name: str, texts: list[str], read: list[object], advice: str) -> str:
    """Describe the first cell that is no gap and was not read."""
    for text, found in zip(texts, read, strict=True):
        if not (found or is_gap(text) or text.upper().endswith("EMPTY")):
            row = table.rows[np.argmax(table.texts(name) == text)]
            return f"Row {row}, column {show(name)}: {show(text)} cannot be read as {advice}."
    return ""


def _from_geometries(table: Table, name: str) -> Table:
    texts, index = distinct(table.texts(name))
    read = [point(text) for text in texts]
    values = np.array([found or (np.nan, np.nan) for found in read])[index]
    fault = _fault(table, name, texts, list(read), "one point, such as POINT (11.5 60.2)")
    codes = {found[1] for text in texts if (found := re.match(r"SRID=(\d+);", text))}
    if len(codes) > 1:
        fault = f"The points in {show(name)} have different SRIDs. Convert them to one."
    elif codes and not table.crs:
        table = _with_crs(table, f"EPSG:{codes.pop()}")
    if table.geographic is not None:
        return _with_points(table, values, Points(("", ""), name, table.geographic, "", fault))
    lonlat = could_be_degrees(values)
    notice = f"The points in {show(name)} were taken for longitude and latitude. {_IF_NOT}"
    return _with_points(table, values, Points(("", ""), name, lonlat, notice * lonlat, fault))


def _from_pairs(table: Table, name: str) -> Table:
    texts, index = distinct(table.texts(name))
    read = [pair(text) for text in texts]
    fault = _fault(table, name, texts, list(read), "two coordinates, such as 60.2, 11.5")
    written = [(found[0].value, found[1].value) if found else (np.nan, np.nan) for found in read]
    values = np.array(written)[index]
    if all(found[0].axis and found[1].axis for found in read if found):
        swapped = np.array([bool(found and found[0].axis == "lat") for found in read])[index]
        values[swapped] = values[swapped, ::-1]
        return _with_points(table, values, Points(("", ""), name, True, "", fault))
    if order := re.search(r"(lat).*(lon|lng)|(lon|lng).*lat|x.?.?y", name.lower()):
        lonlat = bool(order[1] or order[3])
        ordered = values[:, ::-1] if order[1] else values
        return _with_points(table, ordered, Points(("", ""), name, lonlat, "", fault))
    # The columns are named by their places in the cell, so a fit remembers the order assumed.
    first, second = f"{name} 1", f"{name} 2"
    as_geojson = mostly(lambda text: text.startswith("["), texts) and could_be_degrees(values)
    if could_be_degrees(values[:, ::-1]) and not as_geojson:
        notice = (
            f"In {show(name)}, the latitude was taken to come first. If the longitude does, "
            f"choose {show(first)} and {show(second)} as the coordinates."
        )
        return _with_points(
            table, values[:, ::-1], Points((second, first), name, True, notice, fault)
        )
    lonlat = could_be_degrees(values)
    notice = f"The pairs in {show(name)} were taken for longitude and latitude. {_IF_NOT}"
    if could_be_degrees(values[:, ::-1]):
        notice = (
            f"In {show(name)}, the longitude was taken to come first. If the latitude does, "
            f"choose {show(second)} and {show(first)} as the coordinates."
        )
    return _with_points(
        table, values, Points((first, second), name, lonlat, notice * lonlat, fault)
    )
