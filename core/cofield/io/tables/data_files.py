"""Observations from a wide or a long table."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from cofield.arrays import Floats
from cofield.checks import name_tuple, show
from cofield.data import Columns, Observations, name_rows
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited
from cofield.io.tables.cells import MAX_TABLE_BYTES
from cofield.io.tables.gap_codes import without_gap_codes
from cofield.io.tables.guessing import guess_columns, variables_in
from cofield.io.tables.table import Table, folded, label_of, parse_table


class _DataFrame(Protocol):
    def to_csv(self, *, index: bool) -> Any: ...


def load_data(
    path: str | os.PathLike[str] | _DataFrame,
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
    """Read a CSV, TSV or xlsx file, or a pandas data frame.

    In a `long` table, one column names the variable and another holds its value. `only` keeps some
    of the replicates. Without `values` or `long`, all roles that are not given are guessed.
    """
    if isinstance(path, str | os.PathLike):
        table, source = load_table(path, encoding), str(path)
    elif hasattr(path, "to_csv"):
        table, source = parse_table(path.to_csv(index=False).encode()), "The data frame"
    else:
        raise CofieldError(
            f"Expected a file or a data frame, not {show(path)}; Observations takes arrays."
        )
    with naming(source):
        base = guess_columns(table, coords)
        if values is not None or long is not None:
            base = Columns(base.coords, (), base.lonlat)
        columns = Columns(
            coords=base.coords,
            values=base.values if values is None else name_tuple(values),
            lonlat=base.lonlat if lonlat is None else lonlat,
            covariates=base.covariates if covariates is None else name_tuple(covariates),
            replicate=replicate or base.replicate,
            only=name_tuple(only),
            long=long or base.long,
        )
        if values is None and not columns.long:
            taken = {table.find(name) for name in (*columns.covariates, replicate) if name}
            untaken = tuple(name for name in base.values if name not in taken)
            columns = dataclasses.replace(columns, values=untaken)
        return observations_from(table, columns, decimal)


def load_table(path: str | os.PathLike[str], encoding: str | None = None) -> Table:
    content = read_limited(Path(path), MAX_TABLE_BYTES)
    with naming(path):
        return parse_table(content, encoding)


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
        try:
            return tuple(levels[folded(label_of(label))] for label in labels)
        except KeyError as label:
            raise CofieldError(f"The column {show(column)} has no row of {label}.") from None

    if columns.only and not columns.replicate:
        raise CofieldError("To keep only some replicates, name the column of replicates.")
    long = columns.long and (table.find(columns.long[0]), table.find(columns.long[1]))
    replicate = columns.replicate and table.find(columns.replicate)
    coords = found(columns.coords)
    if long:
        values = among(columns.values or variables_in(table, long[0]), long[0])
    else:
        values = found(columns.values)
    resolved = Columns(
        coords=coords,
        values=values,
        lonlat=columns.lonlat,
        covariates=found(columns.covariates),
        replicate=replicate,
        only=among(columns.only, replicate) if replicate and columns.only else (),
        long=long,
    )
    if not resolved.coords or not resolved.values:
        words = ", ".join([show(name) for name in table.names if name not in table.numeric][:5])
        hint = f" Most cells are not plain numbers in {words}." if words else ""
        raise CofieldError(
            f"The table needs columns of coordinates, and at least one more of values.{hint}"
        )
    used = [name for name in (*values, *(long or ()), replicate) if name]
    for names in ([*resolved.coords, *used], [*resolved.covariates, *used]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise CofieldError(f"{show(twice[0])} is chosen twice: give it one role.")
    return resolved
