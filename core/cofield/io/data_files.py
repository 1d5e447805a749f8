"""Observations from a wide or a long table."""

import dataclasses
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.inference import Columns, Observations
from cofield.inference.observations import name_rows, natural_order
from cofield.io.cells import MAX_TABLE_BYTES
from cofield.io.column_names import role_of
from cofield.io.files import naming, read_limited
from cofield.io.gap_codes import without_gap_codes
from cofield.io.tables import Table, folded, label_of, parse_table
from cofield.models.parameters import show

_MOST_LEVELS = 100


def load_data(
    path: str | os.PathLike[str],
    *,
    coords: Sequence[str] | None = None,
    values: Sequence[str] | None = None,
    lonlat: bool | None = None,
    covariates: Sequence[str] | None = None,
    replicate: str | None = None,
    only: Sequence[object] = (),
    long: tuple[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read a CSV, TSV or xlsx table.

    In a `long` table, one column names the variable and another holds its value. `only` keeps some
    of the replicates. Without `values` or `long`, all roles that are not given are guessed.
    """
    table = load_table(path, encoding)
    with naming(path):
        base = guess_columns(table, coords)
        if values is not None or long is not None:
            base = Columns(base.coords, (), base.lonlat)
        columns = Columns(
            coords=base.coords,
            values=base.values if values is None else _names(values),
            lonlat=base.lonlat if lonlat is None else lonlat,
            covariates=base.covariates if covariates is None else _names(covariates),
            replicate=replicate or base.replicate,
            only=_names(only),
            long=long or base.long,
        )
        if values is None and not columns.long:
            taken = {
                table.find(name)
                for name in (*columns.covariates, *[replicate] * bool(replicate))
                if name
            }
            columns = dataclasses.replace(
                columns, values=tuple(v for v in base.values if v not in taken)
            )
        return observations_from(table, columns, decimal)


def load_table(path: str | os.PathLike[str], encoding: str | None = None) -> Table:
    content = read_limited(Path(path), MAX_TABLE_BYTES)
    with naming(path):
        return parse_table(content, encoding)


def guess_columns(table: Table, coords: Sequence[str] | None = None) -> Columns:
    """From the names where they tell, and otherwise from the order."""
    roles = {name: role_of(name) for name in table.names}
    named = {roles[name]: name for name in reversed(table.numeric)}
    plain = [name for name in table.numeric if roles[name] in ("", "x", "y", "lon", "lat")]
    if coords is not None:
        chosen = [table.find(name) for name in _names(coords)]
    else:
        pairs = (
            [named[a], named[b]] for a, b in (("lon", "lat"), ("x", "y")) if {a, b} <= set(named)
        )
        chosen = next(pairs, [named["x"]] if "x" in named else plain[:2])
    lonlat = sorted(roles[name] for name in chosen) == ["lat", "lon"]
    if lonlat:
        chosen.sort(key=lambda name: roles[name] == "lat")

    def levels(name: str) -> int:
        return len(np.unique(table.texts(name)))

    few = len(table.rows) / 5
    replicate = next(
        (n for n in roles if roles[n] == "replicate" and 1 < levels(n) <= min(few, 1000)), None
    )
    for name in table.numeric:  # a depth names the variable only if it has a few levels
        if roles[name] == "variable" and not 1 < levels(name) <= min(few, 12):
            roles[name] = ""
    rest = [name for name in table.numeric if not roles[name] and name not in chosen]
    keys = [name for name in roles if roles[name] == "variable"]
    if len(rest) == 1:  # a column of numbers could be a class or a count, so only text will do
        keys += [n for n in roles if not roles[n] and n not in table.numeric]
    key = next((name for name in keys if 1 < levels(name) <= min(few, 12)), None)
    held = [name for name in rest if name != key]
    long = (key, held[-1]) if key and held else None
    values = _common_variables(table, long[0]) if long else rest
    covariates = tuple(n for n in table.numeric if roles[n] == "covariate" and n not in chosen)[:1]
    return Columns(
        tuple(chosen),
        tuple(values[: 3 if len(values) == 3 else 2]),
        lonlat,
        covariates,
        replicate,
        (),
        long,
    )


def variables_in(table: Table, key: str) -> list[str]:
    """The variables of a long table."""
    levels = natural_order([label for label in np.unique(table.labels(key)).tolist() if label])
    if len(levels) > _MOST_LEVELS:
        raise CofieldError(
            f"The column {show(key)} has {len(levels):,} values: too many to name variables."
        )
    return levels


def _common_variables(table: Table, key: str) -> list[str]:
    """Without the rare ones, which are likely to be slips of the pen."""
    counts = Counter(table.labels(key).tolist())
    return [name for name in variables_in(table, key) if 20 * counts[name] > max(counts.values())]


def observations_from(table: Table, columns: Columns, decimal: str | None = None) -> Observations:
    columns = _resolved(table, columns)
    notices = list(table.notices)

    def numbers(name: str) -> Floats:
        return without_gap_codes(table.numbers(name, decimal), name, table.rows, notices)

    kept = np.ones(len(table.rows), dtype=bool)
    labels = table.labels(columns.replicate) if columns.replicate else None
    if labels is not None and columns.only:
        kept = np.isin(labels, columns.only)
    if columns.long:
        which, held = table.labels(columns.long[0]), table.numbers(columns.long[1], decimal)
        values = {
            name: without_gap_codes(
                np.where(which == name, held, np.nan), name, table.rows, notices
            )
            for name in columns.values
        }
        if (others := kept & ~np.isin(which, ["", *columns.values])).any():
            listed = ", ".join(map(show, np.unique(which[others]).tolist()[:5]))
            notices.append(
                f"Left out, as other variables ({listed}): {name_rows(table.rows[others])}."
            )
            kept &= ~others
    else:
        values = {name: numbers(name) for name in columns.values}
    data = Observations(
        np.column_stack([numbers(name) for name in columns.coords])[kept],
        {name: column[kept] for name, column in values.items()},
        lonlat=columns.lonlat,
        covariates={name: numbers(name)[kept] for name in columns.covariates},
        replicates=None if labels is None else labels[kept],
        rows=table.rows[kept],
    )
    return data.named(columns, notices)


def _resolved(table: Table, columns: Columns) -> Columns:
    """With every name as the table spells it."""

    def found(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(table.find, names))

    def among(labels: Sequence[str], column: str) -> tuple[str, ...]:
        levels = {folded(label): label for label in np.unique(table.labels(column)).tolist()}
        for label in (label for label in labels if folded(label_of(label)) not in levels):
            raise CofieldError(f"The column {show(column)} has no row of {show(label)}.")
        return tuple(levels[folded(label_of(label))] for label in labels)

    if columns.only and not columns.replicate:
        raise CofieldError("To keep only some replicates, name the column of replicates.")
    long = columns.long and (table.find(columns.long[0]), table.find(columns.long[1]))
    replicate = columns.replicate and table.find(columns.replicate)
    resolved = Columns(
        coords=found(columns.coords),
        values=among(columns.values or variables_in(table, long[0]), long[0])
        if long
        else found(columns.values),
        lonlat=columns.lonlat,
        covariates=found(columns.covariates),
        replicate=replicate,
        only=among(columns.only, replicate) if replicate and columns.only else (),
        long=long,
    )
    if not resolved.coords or not resolved.values:
        words = ", ".join([show(name) for name in table.names if name not in table.numeric][:5])
        raise CofieldError(
            "The table needs columns of coordinates, and at least one more of values."
            + f" Most cells are not plain numbers in {words}." * bool(words)
        )
    used = [*resolved.values, *(long or ()), *[replicate] * bool(replicate)]
    for names in ([*resolved.coords, *used], [*resolved.covariates, *used]):
        for name in (name for name in names if names.count(name) > 1):
            raise CofieldError(f"{show(name)} is chosen twice: give it one role.")
    return resolved


def _names(given: Sequence[object]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))
