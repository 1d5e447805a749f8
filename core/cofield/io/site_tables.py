"""Predictions at the sites that a table lists."""

from collections.abc import Iterable

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.fields.draws import MAX_SEED, checked_seed
from cofield.inference import Columns, Posterior
from cofield.inference.observations import checked_lonlat, name_rows
from cofield.io.csv_files import prediction_columns
from cofield.io.data_files import guess_columns
from cofield.io.tables import Table, folded, label_of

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
    if not 0 <= samples <= _MOST_SAMPLES:
        raise CofieldError(
            f"The number of samples must be from 0 to {_MOST_SAMPLES}, not {samples}."
        )
    known = {
        name: table.numbers(name, decimal)
        for name in (*_coordinates(table, names), *names.covariates)
    }
    points = np.column_stack(list(known.values())[: study.data.d])
    if names.lonlat:
        points = checked_lonlat(points, table.rows)
    usable = ~np.isnan(list(known.values())).any(axis=0)
    columns: dict[str, Iterable[object]] = dict(known)
    labels = np.full(len(points), label_of(replicate or study.data.replicates[0]))
    if names.replicate and not replicate and len(study.data.replicates) > 1:
        if folded(names.replicate) not in map(folded, table.names):
            raise CofieldError(
                f"The data have replicates: give the sites a column {names.replicate!r}, "
                "or name one replicate."
            )
        labels = columns[names.replicate] = table.labels(names.replicate)
        usable &= labels != ""
    if not usable.any():
        raise CofieldError("No row has all of its coordinates and covariates.")

    found: dict[str, Floats] = {}
    for label in np.unique(labels[usable]):
        at = usable & (labels == label)
        covariates = {name: known[name][at] for name in names.covariates}
        predicted = posterior.predict(
            points[at], covariates=covariates, replicate=label, measured=measured
        )
        part = prediction_columns(names.values, predicted)
        for n in range(samples):
            draw = posterior.sample(
                points[at],
                (checked_seed(seed) + n) % MAX_SEED,
                covariates=covariates,
                replicate=label,
            )
            part |= {
                f"{name}_sample_{n + 1}": row for name, row in zip(names.values, draw, strict=True)
            }
        for name, values in part.items():
            found.setdefault(name, np.full(len(points), np.nan))[at] = values
    outside = np.zeros(len(points), dtype=bool)
    outside[usable] = ~study.frame.covers(points[usable])
    causes = (
        (~usable, "No prediction, for a blank cell"),
        (outside, "Outside the data's region, so extrapolated"),
    )
    notices = [f"{cause}: {name_rows(table.rows[rows])}." for rows, cause in causes if rows.any()]
    return columns | found, [*table.notices, *notices]


def _coordinates(table: Table, names: Columns) -> tuple[str, ...]:
    """The columns named as in the data, or else others of the same kind."""
    try:
        return tuple(map(table.find, names.coords))
    except CofieldError:
        guess = guess_columns(table)
        if guess.lonlat and names.lonlat:
            return guess.coords
        raise
