"""Writes tables that a spreadsheet opens without running anything in them."""

import csv
import io
import math
from collections.abc import Iterable, Mapping

import numpy as np

from cofield.arrays import Floats
from cofield.data import Observations
from cofield.io.tables.numerals import readings

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t"}


def format_csv(
    columns: Mapping[str, Iterable[object] | Floats], delimiter: str = ",", *, header: bool = True
) -> str:
    """NaN and None become empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerows([map(_cell, columns)] * header)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return buffer.getvalue()


def format_data(data: Observations) -> str:
    """A wide table, a row to a site and replicate."""
    _, firsts, row = np.unique(
        np.c_[data.visits, data.rows], axis=0, return_index=True, return_inverse=True
    )
    values = np.full((data.p, len(firsts)), np.nan)
    values[data.field, row.ravel()] = data.value
    names = data.columns
    columns: dict[str, Iterable[object]] = dict(
        zip(names.coords, data.sites[firsts].T, strict=True)
    )
    if names.replicate:
        columns[names.replicate] = [data.replicates[r] for r in data.replicate[firsts]]
    columns |= {name: data.covariate_values(name)[firsts] for name in names.covariates}
    return format_csv(columns | dict(zip(names.values, values, strict=True)))


def _cells(column: Iterable[object]) -> Iterable[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":  # several times faster
        return ["" if math.isnan(value) else f"{value:.12g}" for value in column.tolist()]
    return map(_cell, column)


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.12g}"
    missing = value is None or (not isinstance(value, str) and str(value) in ("NaT", "<NA>"))
    text = "" if missing else str(value)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not readings(text)
    return f"'{text}" if formula else text
