"""Rows that hold totals or other statistics of the rest, and are no sites."""

import re
from dataclasses import replace

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.data import name_rows
from cofield.io.tables.numerals import qualified, readings
from cofield.io.tables.parsing import plain_numbers
from cofield.io.tables.table import Table

_TOTALS = (
    "totals?|sub-?total|sums?|summe|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|totale|"
    "totaal|totalt|somme|suma|summa|soma|somma|razem|yhteensä|toplam|итого|всего|сумма|合计|总计|合計"
)
_STATISTICS = (
    r"mean|average|avg|median|min|max|minimum|maximum|count|n|sd|std|st(?:andar)?d?\.? ?dev\w*|"
    "variance|range|summary|overall|mittel(?:wert)?|durchschnitt|moyenne|m[eé]dia|promedio|"
    "gemiddelde|gjennomsnitt|medel(?:värde)?|среднее|平均值?"
)
_TOTAL = re.compile(rf"(?:\S+ )?(?:{_TOTALS})[:.]?|(?:{_TOTALS})[ :(].*", re.IGNORECASE)
_STATISTIC = re.compile(rf"(?:overall |grand )?(?:{_STATISTICS})[:.]?(?: ?\(.*| values?)?", re.I)
_MOST_AT_AN_END = 12


def without_summary_rows(table: Table) -> Table:
    """Leave out and name the rows that are labelled as summaries, or that sum up the others."""
    found = _labelled(table)
    rest = np.flatnonzero(~found)
    if len(rest) > 5 and not table.points and _last_sums_up(table, ~found):
        found[rest[-1]] = True
    if not found.any() or found.all():
        return table
    notice = f"Left out, as a total or another summary: {name_rows(table.rows[found])}."
    return replace(
        table,
        columns=tuple(column[~found] for column in table.columns),
        rows=table.rows[~found],
        notices=(*table.notices, notice),
    )


def _labelled(table: Table) -> Flags:
    count = len(table.rows)
    found, at_an_end = np.zeros(count, bool), np.zeros(count, bool)
    for name, column in zip(table.names, table.columns, strict=True):
        if column.dtype.kind == "f" or table.points:
            continue
        # "Total" may also be a level of a factor, or a variable of a long table. Those recur.
        sample, numeric = table.sample(name), name in table.numeric
        mostly_distinct = 2 * len(set(sample)) > len(sample)
        worded = np.flatnonzero(np.strings.lstrip(column, "0123456789+-.,eE") != "")
        if not (numeric or mostly_distinct):
            worded = worded[(worded < _MOST_AT_AN_END) | (worded >= count - _MOST_AT_AN_END)]
        for at, text in zip(worded.tolist(), column[worded].tolist(), strict=True):
            total = len(text) < 60 and _TOTAL.fullmatch(text)
            if total and (numeric or mostly_distinct):
                found[at] = True
            elif min(at, count - 1 - at) < _MOST_AT_AN_END and len(text) < 60:
                lone = (total or _STATISTIC.fullmatch(text)) and (column == text).sum() == 1
                at_an_end[at] |= bool(lone and (numeric or len(text) > 1 or at_an_end[at - 1]))
    # Words such as "Max" may name a site, so they count only in a run at the top or the bottom.
    either = found | at_an_end
    runs = np.minimum.accumulate(either) | np.minimum.accumulate(either[::-1])[::-1]
    return np.asarray(found | runs)


def _last_sums_up(table: Table, kept: Flags) -> bool:
    """Tell whether each number in the last row is the sum or the mean of those above it."""
    matches = 0
    for name in table.numeric:
        values = _roughly(table, name)[kept]
        last, above = values[-1], values[:-1][np.abs(values[:-1]) < 1e15]
        if np.isnan(last) or len(above) < 5 or not np.ptp(above):
            continue
        is_sum = abs(last - above.sum()) <= 1e-3 * abs(last) and abs(last) > np.abs(above).max()
        is_mean = abs(last - above.mean()) <= 0.005 * above.std()
        if not (is_sum or is_mean):
            return False
        matches += 2 if is_sum else 1
    return matches >= 4


def _roughly(table: Table, name: str) -> Floats:
    column = table.column(name)
    if column.dtype.kind == "f":
        return column
    commas = any("," in text and "," in readings(qualified(text)[1]) for text in table.sample(name))
    return plain_numbers(column, "," if commas else ".")
