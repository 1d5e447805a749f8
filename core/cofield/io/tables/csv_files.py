"""Writes tables that a spreadsheet opens without running anything in them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cofield.arrays import Floats
from cofield.data import Observations
from cofield.inference import Prediction
from cofield.io.tables.numerals import readings


def format_csv(columns: Mapping[str, Iterable[object] | Floats], delimiter: str = ",") -> str:
    """NaN and None become empty cells."""
    buffer = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(
        map(_cell, row) for row in rows
    )
    return buffer.getvalue()


def prediction_columns(variables: Sequence[str], predicted: Prediction) -> dict[str, Floats]:
    summaries = {"mean": predicted.mean, "sd": predicted.sd, "median": predicted.median}
    return {
        f"{name}_{summary}": values[i]
        for i, name in enumerate(variables)
        for summary, values in summaries.items()
    }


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


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.12g}"
    text = "" if value is None else str(value)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not readings(text)
    return f"'{text}" if formula else text
