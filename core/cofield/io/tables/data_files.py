"""Observations from a wide or a long table."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Protocol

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
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read observations from a CSV, TSV or xlsx file, or from a pandas data frame.

    Columns are found by name, in any letter case. Without `values` or `long`, every role that is
    not given is guessed from the columns' names and order.

    Parameters
    ----------
    path : str, path or data frame
        The table, with one row for each site, or for each measurement if it is `long`.
    coords : sequence of str, optional
        The columns of x and y (or longitude and latitude), or the one column of a line.
        Guessed by default.
    values : sequence of str, optional
        The variables, in the order of the model's fields. They are columns of a wide table, and
        labels in the key column of a long one. Guessed by default.
    lonlat : bool, optional
        Whether the coordinates are longitude and latitude in degrees. By default their names
        decide.
    covariates : sequence of str, optional
        The columns on which the mean depends. By default a column of elevation, if there is one
        and the variables are guessed.
    replicate : str, optional
        The column that tells independent replicates, such as years, apart. By default a column
        with such a name, if there is one and the variables are guessed.
    only : sequence, default ()
        The labels of the replicates to keep. All are kept if it is empty.
    long : (str, str), optional
        For a long table, the column that names the variable and the column that holds its value.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default the table's own numbers decide, and a number such as 1,234
        that they leave ambiguous is an error.
    encoding : str, optional
        The text encoding, such as "cp1250". By default Unicode, or else Windows-1252.

    Returns
    -------
    Observations
        The measurements. Their `columns` say which columns were used, and their `notices` say
        which rows were left out and why.

    Raises
    ------
    CofieldError
        If the table cannot be read. The message names the row or the column at fault.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import cofield
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "soil.csv")
    ...     _ = path.write_text("x,y,zinc,lead\\n0,0,210,48\\n40,10,340,\\n15,60,180,35\\n")
    ...     data = cofield.load_data(path, values=["zinc", "lead"])
    >>> data
    <5 observations of zinc, lead>
    >>> data.columns.coords
    ('x', 'y')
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
