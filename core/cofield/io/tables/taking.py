"""Takes observations from a table whose columns have been chosen."""

from collections.abc import Collection, Sequence
from dataclasses import fields, replace

import numpy as np

from cofield.arrays import Array, Flags, Floats
from cofield.checks import show
from cofield.data import Columns, Observations, degree_notices, name_rows, placement_notices
from cofield.errors import CofieldError
from cofield.io.tables.measurements import measured_values, without_fill_codes
from cofield.io.tables.names import folded
from cofield.io.tables.roles.account import role_notices, roles_of
from cofield.io.tables.roles.coordinates import read_coordinate
from cofield.io.tables.roles.guessing import variables_in
from cofield.io.tables.roles.kinds import kind_of
from cofield.io.tables.systems import converted, converted_names, coordinates_for, crs_in_use
from cofield.io.tables.table import Table, label_of

_MOST_NAMED = 12
_EVERY_CHOICE = tuple(field.name for field in fields(Columns))


def observations_from(
    table: Table,
    columns: Columns,
    decimal: str | None = None,
    given: Collection[str] = _EVERY_CHOICE,
    *,
    name_unused: bool = True,
) -> Observations:
    """Read `columns`. `given` names those of its fields that were chosen rather than guessed.

    A table that is read again for its fit need not `name_unused` columns a second time.
    """
    decimal = decimal or columns.decimal
    columns = _resolved(table, replace(columns, decimal=decimal))
    notices: list[str] = []
    read = np.column_stack([coordinate(table, name, decimal, notices) for name in columns.coords])
    sites = converted(table, columns.coords, read, columns, notices)
    kept = np.ones(len(table.rows), dtype=bool)
    labels = table.labels(columns.replicate) if columns.replicate else None
    if labels is not None and columns.only:
        kept = np.isin(labels, columns.only)
    values, kept = _values(table, columns, decimal, kept, notices)
    covariates = {
        name: covariate(table, name, columns, decimal, notices)[kept] for name in columns.covariates
    }
    sources = columns.errors * len(values) if columns.long else columns.errors
    errors = {
        name: _errors(table, source, decimal, notices)[kept]
        for name, source in zip(values, sources, strict=False)
        if source
    }
    data = Observations(
        sites[kept],
        {name: column[kept] for name, column in values.items()},
        lonlat=columns.lonlat,
        covariates=covariates,
        replicates=None if labels is None else labels[kept],
        rows=table.rows[kept],
        errors=errors,
    )
    if "lonlat" not in given:
        notices += degree_notices(data.sites, columns)
    notices += placement_notices(data.sites, columns.crs)
    notices = [*table.notices, *notices, *role_notices(table, columns, given, kept, name_unused)]
    roles = roles_of(table, columns, given)
    if sites is not read:
        columns = replace(columns, coords=converted_names(table, columns.lonlat))
    return data.named(columns, notices, roles)


def coordinate(
    table: Table, name: str, decimal: str | None, notices: list[str], like: Floats | None = None
) -> Floats:
    """Read a coordinate, with NaN for gaps and fill codes."""
    values = read_coordinate(table, name, decimal, notices)
    # A site at 999 may be real; if it is a stray one, the screening names it.
    return without_fill_codes(values, name, table.rows, notices, like, usual_only=True)


def covariate(
    table: Table,
    name: str,
    columns: Columns,
    decimal: str | None,
    notices: list[str],
    like: Floats | None = None,
) -> Array:
    """Read the labels of a factor, or the numbers of any other covariate."""
    if name in columns.factors:
        return table.labels(name)
    every = np.ones(len(table.rows), dtype=bool)
    parsed = table.parsed(name, decimal)
    return measured_values(parsed, name, table.rows, every, columns.below_limit, notices, like)


def _errors(table: Table, name: str, decimal: str | None, notices: list[str]) -> Floats:
    """Read standard deviations. One that is given as a limit, such as <0.1, counts as that."""
    every = np.ones(len(table.rows), dtype=bool)
    return measured_values(table.parsed(name, decimal), name, table.rows, every, "limit", notices)


def _values(
    table: Table, columns: Columns, decimal: str | None, kept: Flags, notices: list[str]
) -> tuple[dict[str, Floats], Flags]:
    """Read the variables, and narrow `kept` to the rows that belong to them."""
    if not columns.long:
        sources = {name: (table.parsed(name, decimal), kept) for name in columns.values}
    else:
        which, held = table.labels(columns.long[0]), table.parsed(columns.long[1], decimal)
        sources = {name: (held, kept & (which == name)) for name in columns.values}
        if (others := kept & ~np.isin(which, ["", *columns.values])).any():
            listed = ", ".join(map(show, np.unique(which[others]).tolist()[:_MOST_NAMED]))
            notices.append(
                f"Left out, as other variables ({listed}): {name_rows(table.rows[others])}. To "
                "use one, choose it as a variable."
            )
            kept = kept & ~others
    values = {
        name: measured_values(parsed, name, table.rows, own, columns.below_limit, notices)
        for name, (parsed, own) in sources.items()
    }
    return values, kept


def _resolved(table: Table, columns: Columns) -> Columns:
    """Spell every name as the table does, find the factors, and check the choice."""

    def found(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(table.find, names))

    def among(labels: Sequence[str], column: str) -> tuple[str, ...]:
        levels = {folded(label): label for label in set(table.labels(column).tolist())}
        try:
            return tuple(levels[folded(label_of(label))] for label in labels)
        except KeyError as label:
            raise CofieldError(f"The column {show(column)} has no row of {label}.") from None

    if columns.only and not columns.replicate:
        raise CofieldError("To keep only some replicates, name the column of replicates.")
    long = columns.long and (table.find(columns.long[0]), table.find(columns.long[1]))
    replicate = columns.replicate and table.find(columns.replicate)
    coords, covariates = coordinates_for(table, columns), found(columns.covariates)
    if long:
        values = among(columns.values or variables_in(table, long[0]), long[0])
    else:
        values = found(columns.values)
    if not coords or not values:
        words = ", ".join([show(name) for name in table.names if name not in table.numeric][:5])
        hint = f" Most cells are not plain numbers in {words}." if words else ""
        raise CofieldError(
            f"The table needs columns of coordinates, and at least one more of values.{hint}"
        )
    errors = tuple(name and table.find(name) for name in columns.errors)
    if errors and len(errors) != (1 if long else len(values)):
        wanted = "one column" if long else f"a column for each of {', '.join(map(show, values))}"
        raise CofieldError(f"The errors need {wanted}, not {show(errors)}.")
    used = [name for name in (*values, *(long or ()), replicate) if name]
    for names in ([*coords, *used], [*covariates, *used], [*{*errors} - {""}, *coords, *used]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise CofieldError(f"{show(twice[0])} is chosen twice: give it one role.")
    declared = set(map(folded, (*columns.factors, *table.factors)))
    return replace(
        columns,
        coords=coords,
        values=values,
        covariates=covariates,
        factors=tuple(n for n in covariates if folded(n) in declared or _is_text(table, n)),
        replicate=replicate,
        only=among(columns.only, replicate) if replicate and columns.only else (),
        long=long,
        errors=errors if any(errors) else (),
        crs=crs_in_use(table, replace(columns, coords=coords)),
    )


def _is_text(table: Table, name: str) -> bool:
    """Numbers with units are no factor: they are read as numbers, so that the error names them."""
    if name in table.numeric or not table.sample(name):
        return False
    sample = table.sample(name)
    return kind_of(table, name).key != "garbled" or 4 * len(set(sample)) <= len(sample)
