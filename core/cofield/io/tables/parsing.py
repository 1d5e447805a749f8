"""Turns a column of text into numbers: plain ones all at once, and the rest one by one."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cofield.arrays import Array, Floats, Indices
from cofield.data import FILL_SIZE
from cofield.io.tables.numerals import is_gap, qualified, readings
from cofield.io.tables.positions import angle

_CELLS_AT_ONCE = 10_000
_DIGITS = "0123456789"


class CellError(Exception):
    """A cell cannot be read. The arguments are its index and the cause."""


class Parsed(NamedTuple):
    """A column's numbers, with NaN for gaps. A cell such as <0.5 gives its limit."""

    values: Floats
    qualified: dict[str, Indices]
    """Which cells have each qualifier that `numerals.qualified` knows."""


def distinct(texts: Array) -> tuple[list[str], Indices]:
    """Return the distinct texts in order of appearance, and which of them each cell holds."""
    seen: dict[str, int] = {}
    index = [seen.setdefault(text, len(seen)) for text in texts.tolist()]
    return list(seen), np.array(index, np.intp)


def parse_column(
    column: Array, marks: set[str], separator: str, decimal: str | None, angles: bool
) -> Parsed:
    """Read a column. `marks` are the decimal marks that it or its table is known to use."""
    found: dict[str, Indices] = {}
    if column.dtype.kind == "f":
        values = column
    else:
        assumed = "." if not marks and separator != ";" else ""
        values = plain_numbers(column, next(iter(marks)) if len(marks) == 1 else assumed)
        rest = np.flatnonzero(np.isnan(values))
        texts, index = distinct(column[rest])
        qualifiers, numbers = [], []
        for n, text in enumerate(texts):
            try:
                qualifier, number = _cell(text, marks, assumed, decimal, angles)
            except ValueError as error:
                raise CellError(rest[np.argmax(index == n)], str(error)) from None
            qualifiers.append(qualifier)
            numbers.append(number)
        values[rest] = np.array(numbers)[index]
        kinds = np.array(qualifiers, object)[index]
        found = {kind: rest[kinds == kind] for kind in sorted(set(qualifiers) - {""})}
    size = np.abs(values)
    if len(beyond := np.flatnonzero((size > 1e15) & ((size < FILL_SIZE) | np.isinf(size)))):
        raise CellError(beyond[0], "is beyond 1e15. Leave the cell empty if there is no value.")
    return Parsed(values, found)


def plain_numbers(texts: Array, mark: str) -> Floats:
    """Read the cells that hold only digits, signs, an exponent and `mark`. The others are NaN."""
    values = np.full(len(texts), np.nan)
    for start in range(0, len(texts), _CELLS_AT_ONCE):
        block = texts[start : start + _CELLS_AT_ONCE]
        plain = np.strings.lstrip(block, f"{_DIGITS}+-eE{mark}") == ""
        plain &= np.strings.rstrip(block, _DIGITS) != block
        numerals = np.strings.replace(block[plain], ",", ".") if mark == "," else block[plain]
        # A cell such as 1.234.567 or a date leaves its whole block to the slower reading.
        with suppress(ValueError), np.errstate(over="ignore", under="ignore"):
            values[start : start + _CELLS_AT_ONCE][plain] = numerals.astype(np.float64)
    return values


def _cell(
    text: str, marks: set[str], assumed: str, decimal: str | None, angles: bool
) -> tuple[str, float]:
    if is_gap(text):
        return "", np.nan
    qualifier, numeral = qualified(text)
    if qualifier == "formula":
        raise ValueError(
            "stands for a formula with no stored value. Open the workbook in a spreadsheet, and "
            "save it again."
        )
    found = readings(numeral)
    if angles and not (found and qualifier in ("", "negative")) and qualifier != "error":
        if not (written := angle(text)):
            hint = " O is east in some languages and west in others: write E or W."
            hint *= text[-1] == "O"
            raise ValueError(f"cannot be read as a coordinate, such as -11.5 or 11°30′W.{hint}")
        return "", written.value
    if not numeral:
        return qualifier, np.nan
    if not found:
        limit = ", and write a detection limit as <0.5" * any(map(str.isdigit, text))
        raise ValueError(f"is not a number. Leave the cell empty if there is no value{limit}.")
    possible = {value for mark, value in found.items() if mark in marks or len(marks) != 1}
    if assumed in found and "," not in numeral:
        possible = {found[assumed]}
    if not possible and decimal:
        raise ValueError(f"is not a number with a decimal {decimal}.")
    if len(possible) != 1:
        raise ValueError("is ambiguous. Say whether the decimal mark is a point or a comma.")
    return qualifier, -possible.pop() if qualifier == "negative" else possible.pop()
