"""Predictions at the sites that a table lists."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Floats
from cofield.checks import MAX_SEED, checked_seed, whole_number
from cofield.data import Columns, Observations, checked_lonlat, name_rows
from cofield.errors import CofieldError
from cofield.inference import Posterior, reaches
from cofield.io.tables.column_names import role_of
from cofield.io.tables.csv_files import prediction_columns
from cofield.io.tables.gap_codes import without_gap_codes
from cofield.io.tables.guessing import guess_columns
from cofield.io.tables.table import Table, folded, label_of

_MOST_SAMPLES = 1000


def predict_table(
    posterior: Posterior,
    table: Table,
    *,
    replicate: str | None = None,
    measured: bool = False,
    samples: int = 0,
    seed: int = 1,
    decimal: str | None = None,
) -> tuple[dict[str, Iterable[object]], list[str]]:
    """Columns with a row for each of the table's, empty where that has a gap, and notices."""
    study, names = posterior.study, posterior.study.data.columns
    count = whole_number("samples", samples, 0, _MOST_SAMPLES)
    seeds = [(checked_seed(seed) + n) % MAX_SEED for n in range(count)]
    data, notices = study.data, list(table.notices)
    known = {
        name: without_gap_codes(table.numbers(name, decimal), name, table.rows, notices, like)
        for name, like in zip(
            (*_coordinates(table, names), *names.covariates),
            (*data.sites.T, *data.covariates.T),
            strict=True,
        )
    }
    points = np.column_stack(list(known.values())[: data.d])
    if names.lonlat:
        points = checked_lonlat(points, table.rows)
    columns: dict[str, Iterable[object]] = {
        name: table.texts(name)
        for name in table.names
        if role_of(name) == "identifier" or name not in table.numeric
    }
    columns |= known
    labels = _replicates(table, data, replicate)
    if names.replicate:
        columns[names.replicate] = labels
    filled = ~np.isnan(list(known.values())).any(axis=0) & ((labels != "") | (not names.replicate))
    if not filled.any():
        raise CofieldError("No row has all of its coordinates and covariates.")
    usable, inside = filled.copy(), filled.copy()
    usable[filled] = reaches(study, posterior.model, points[filled])
    inside[filled] = study.coordinates.covers(points[filled])
    if not usable.any():
        raise CofieldError("No site lies on the mesh. Are they in the data's coordinates?")

    found: dict[str, Floats] = {}
    for label in np.unique(labels[usable]).tolist():
        at = usable & (labels == label)
        given: dict[str, Any] = {
            "covariates": {name: known[name][at] for name in names.covariates},
            "replicate": label,
            "measured": measured,
        }
        for name, values in _predicted(posterior, points[at], given, seeds).items():
            found.setdefault(name, np.full(len(points), np.nan))[at] = values
    causes = (
        (~filled, "No prediction, for a blank cell"),
        (filled & ~usable, "No prediction, beyond the mesh (a wider extension reaches further)"),
        (usable & ~inside, "Outside the data's region, so extrapolated"),
    )
    notices += [f"{cause}: {name_rows(table.rows[rows])}." for rows, cause in causes if rows.any()]
    return columns | found, notices


def _predicted(
    posterior: Posterior, points: Floats, given: dict[str, Any], seeds: list[int]
) -> dict[str, Floats]:
    variables = posterior.study.data.variables
    columns = prediction_columns(variables, posterior.predict(points, **given))
    for n, seed in enumerate(seeds, 1):
        draws = zip(variables, posterior.sample(points, seed, **given), strict=True)
        columns |= {f"{name}_sample_{n}": values for name, values in draws}
    return columns


def _replicates(table: Table, data: Observations, default: str | None) -> NDArray[np.str_]:
    """The label of each row: its own, or else `default`, or that of the only replicate."""
    column = data.columns.replicate
    if default is None and len(data.replicates) == 1:
        default = data.replicates[0]
    fallback = "" if default is None else label_of(default)
    if column and folded(column) in map(folded, table.names):
        own = table.labels(column)
        return np.where(own == "", fallback, own)
    if default is None:
        raise CofieldError(
            f"The data have replicates: give the sites a column {column!r}, or name one replicate."
        )
    return np.full(len(table.rows), fallback)


def _coordinates(table: Table, names: Columns) -> tuple[str, ...]:
    """The columns named as in the data, or else others of the same kind."""
    try:
        return tuple(map(table.find, names.coords))
    except CofieldError:
        guess = guess_columns(table)
        if guess.lonlat and names.lonlat:
            return guess.coords
        raise
