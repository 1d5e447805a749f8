"""Rows that hold totals or other statistics of the rest, and are no sites."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.data import name_rows
from cofield.io.tables.numerals import qualified, readings
from cofield.io.tables.parsing import plain_numbers
from cofield.io.tables.table import Table

_TOTALS = (
    "totals?|s(?:ub|ous)-?total|sums?|summe|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|totale|"
    "totaal|totalt|somme|suma|summa|soma|somma|razem|yhteensä|toplam|итого|всего|сумма|合计|总计|合計"
)
_STATISTICS = (
    r"mean|average|avg|median|min|max|minimum|maximum|count|n|sd|std|st(?:andar)?d?\.? ?dev\w*|"
    "variance|range|summary|overall|mittel(?:wert)?|durchschnitt|moyenne|m[eé]dia|promedio|"
    "gemiddelde|gjennomsnitt|medel(?:värde)?|среднее|平均[值値]?|średnia|průměr|ortalama|"
    r"keskiarvo|평균|m[eé]dian[ae]|mediaan|медиана|m[aá]ximo|m[ií]nimo|massimo|最[大小][值値]?|"
    r"[eé]cart[- ]type|desv\w+(?:\.? \w+)?|standardabweichung|标准差|標準偏差|"
    r"\d\d?(?:st|nd|rd|th)? percentile|(?:geometric|arithmetic) mean|detection limit|lo[dq]|"
    r"guideline"
)
_TOTAL = re.compile(rf"(?:\S+ )?(?:{_TOTALS})[:.]?|(?:{_TOTALS})[ :(].*", re.IGNORECASE)
_STATISTIC = re.compile(rf"(?:overall |grand )?(?:{_STATISTICS})[:.]?(?: ?\(.*| values?)?", re.I)
_MOST_AT_AN_END = 12
_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "sd": lambda values: np.std(values, ddof=1),
    "least": np.min,
    "most": np.max,
}
_CHANCE = 2e-7


def without_summary_rows(table: Table) -> Table:
    """Leave out and name the rows that are labelled as summaries, or that sum up the others."""
    found = _labelled(table)
    rest = np.flatnonzero(~found)
    if not table.points:
        columns = [_roughly(table, name)[rest] for name in table.numeric]
        found[rest[len(rest) - _computed_rows(columns) :]] = True
        found[rest[: _computed_rows([column[::-1] for column in columns])]] = True
    if not found.any() or found.all():
        return table
    notice = (
        f"Left out, as a total or another summary: {name_rows(table.rows[found])}. Check that no "
        "measurement is among them."
    )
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


def _computed_rows(columns: list[Floats]) -> int:
    """Count the last rows that are statistics of those above, with a sum or a mean among them."""
    for count in range(min(len(_FUNCTIONS), max(map(len, columns), default=0) - 5), 0, -1):
        named = []
        for row in range(-count, 0):
            if not (name := _statistic([(own[row], own[:-count]) for own in columns])):
                break
            named.append(name)
        if len(named) == count and {"sum", "mean"} & set(named):
            return count
    return 0


def _statistic(cells: list[tuple[float, Floats]]) -> str:
    """Name the statistic that each cell is of its column, if chance could hardly explain that."""
    chances = dict.fromkeys(_FUNCTIONS, 1.0)
    for cell, column in cells:
        above = column[np.abs(column) < 1e15]
        if not abs(cell) < 1e15 or len(above) < 5 or not (spread := above.std()):
            continue
        decimals = len(np.format_float_positional(cell).partition(".")[2])
        tolerance = max(0.005 * spread, 0.5 * 10.0**-decimals)
        chances = {
            name: chance * min(1, tolerance / spread)
            for name, chance in chances.items()
            if abs(cell - _FUNCTIONS[name](above)) <= tolerance + 1e-3 * abs(cell) * (name == "sum")
        }
        if "sum" in chances and abs(cell) > np.abs(above).max():
            chances["sum"] *= 0.005  # a site is seldom beyond all others
        if not chances:
            break
    return next((name for name, chance in chances.items() if chance < _CHANCE), "")


def _roughly(table: Table, name: str) -> Floats:
    column = table.column(name)
    if column.dtype.kind == "f":
        return column
    commas = any("," in text and "," in readings(qualified(text)[1]) for text in table.sample(name))
    return plain_numbers(column, "," if commas else ".")
