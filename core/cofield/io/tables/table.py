"""A table of text with a header, from which columns are taken as numbers or as labels."""

import difflib
import itertools
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Array, Floats, Indices
from cofield.checks import one_of, show
from cofield.data import name_rows
from cofield.errors import CofieldError
from cofield.io.tables.cells import Row, read_cells
from cofield.io.tables.column_names import role_of
from cofield.io.tables.numerals import MARKS, is_gap, marks_in, readings
from cofield.lazy import cached_property

_SAMPLE = 300
_ROWS_AT_ONCE = 20_000
_ROW_NAMES = "row name"


@dataclass(frozen=True, eq=False)
class Table:
    names: tuple[str, ...]
    cells: Array
    """Strings, of shape (rows, columns)."""
    rows: Indices
    """The number of each row in the file."""
    separator: str
    notices: tuple[str, ...]

    def find(self, name: str) -> str:
        """The column that `name` stands for, in any letter case."""
        if name in self.names:
            return name
        found = [own for own in self.names if folded(own) == folded(name)]
        if len(found) == 1:
            return found[0]
        close = found or difflib.get_close_matches(name[:50], self.names, n=1)
        hint = (
            f"did you mean {show(close[0])}?"
            if close
            else f"there are {', '.join(map(show, self.names[:20]))}."
        )
        raise CofieldError(f"No single column is called {show(name)}; {hint}")

    def texts(self, name: str) -> Array:
        return self.cells[:, self.names.index(self.find(name))]

    @cached_property
    def numeric(self) -> tuple[str, ...]:
        """The columns that hold mostly numbers."""
        sample = self.cells[:: max(1, len(self.cells) // _SAMPLE)].T.tolist()
        return tuple(
            name for name, column in zip(self.names, sample, strict=True) if _mostly_numbers(column)
        )

    def labels(self, name: str) -> NDArray[np.str_]:
        """With one spelling for labels that differ only in case or as numerals; gaps are ""."""
        distinct, index = np.unique(self.texts(name), return_inverse=True)
        spelling: dict[str, str] = {}
        tidy = [label_of(text) for text in distinct.tolist()]
        return np.array([spelling.setdefault(folded(text), text) for text in tidy])[index]

    def numbers(self, name: str, decimal: str | None = None) -> Floats:
        """With NaN for gaps. `decimal`, "point" or "comma", settles what 1,234 means."""
        distinct, index = np.unique(self.texts(name), return_inverse=True)
        texts: list[str] = distinct.tolist()

        def fault(n: int, cause: str) -> CofieldError:
            row = self.rows[np.argmax(index == n)]
            return CofieldError(
                f"Row {row}, column {show(self.find(name))}: {show(texts[n])} {cause}"
            )

        # A column's own numbers say which mark it uses, or else the other columns' do.
        marks = {MARKS[one_of("decimal", decimal, list(MARKS))]} if decimal else None
        marks = marks or marks_in(texts[:: max(1, len(texts) // 2000)]) or self._marks
        values = np.full(len(texts), np.nan)
        first_seen = np.unique(index, return_index=True)[1]
        for n in np.argsort(first_seen).tolist():
            if is_gap(texts[n]):
                continue
            if not (found := readings(texts[n])):
                raise fault(n, "is not a number. Leave the cell empty if there is no value.")
            possible = {value for mark, value in found.items() if mark in marks or len(marks) != 1}
            if not marks and "," not in texts[n] and self.separator != ";":
                possible = {found["."]}
            if not possible and decimal:
                raise fault(n, f"is no number with a decimal {decimal}.")
            if len(possible) != 1:
                raise fault(n, "is ambiguous. Say whether the decimal mark is a point or a comma.")
            values[n] = possible.pop()
            if abs(values[n]) > 1e15:
                raise fault(n, "is beyond 1e15. Leave the cell empty if there is no value.")
        return values[index]

    def if_in_doubt(self, decimal: str | None) -> str | None:
        """For a mark that was chosen for several tables: one that shows its own keeps it."""
        return None if len(self._marks) == 1 else decimal

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's own numbers show."""
        sample = self.cells[:: max(1, len(self.cells) // _SAMPLE)]
        return marks_in(sample[:, [self.names.index(n) for n in self.numeric]].ravel().tolist())


def parse_table(content: bytes, encoding: str | None = None) -> Table:
    cells = read_cells(content, encoding)
    sample = list(itertools.islice(cells.rows, _SAMPLE))
    header, first, notices = _find_header(sample)
    width = len(header)
    blocks, numbers, notes, short = [], [], [], []
    rows = itertools.chain(sample[first:], cells.rows)
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        kept = []
        for number, row in batch:
            if _is_note(row, header):
                notes.append(number)
                continue
            if any(row[width:]):
                raise CofieldError(
                    f"Row {number} has {len(row)} cells, but the header has {width}: is there a "
                    f"stray {show(cells.separator)} in column {width + 1} or before?"
                )
            if len(row) < width and cells.separator:
                short.append(number)
            kept.append(row[:width] + [""] * (width - len(row)))
            numbers.append(number)
        blocks.append(np.array(kept, np.dtypes.StringDType()).reshape(-1, width))
    if not numbers:
        raise CofieldError("The table has no rows of numbers.")
    for found, text in (
        (notes, "Skipped as notes or repeated headers"),
        (short, "Read as ending in blank cells"),
    ):
        notices += [f"{text}: {name_rows(np.array(found))}."] if found else []
    return Table(
        _distinct_names(header),
        np.concatenate(blocks),
        np.array(numbers),
        cells.separator,
        (*cells.notices, *notices),
    )


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def label_of(text: str) -> str:
    """2014.0 is the label 2014, and a gap is ""."""
    return "" if is_gap(text) else re.sub(r"^([-+]?\d+)[.,]0{1,2}$", r"\1", text[:200])


def _mostly_numbers(texts: list[str]) -> bool:
    filled = [text for text in texts if not is_gap(text)]
    return 2 * sum(bool(readings(text)) for text in filled) > len(filled)


def _find_header(sample: list[Row]) -> tuple[list[str], int, list[str]]:
    """The names, where in `sample` the data start, and what was passed over."""
    late = [row for _, row in sample[len(sample) // 2 :]]
    columns = list(itertools.zip_longest(*late, fillvalue=""))
    numeric = [n for n, column in enumerate(columns) if _mostly_numbers(list(column))]
    width = int(np.median([len(row) for row in late])) if late else 0

    def coordinates_named(row: list[str]) -> bool:
        return any(
            role_of(cell) in ("lon", "lat", "x", "y") for n, cell in enumerate(row) if n in numeric
        )

    def is_data(row: list[str]) -> bool:
        own = [cell for n, cell in enumerate(row) if n in numeric]
        return 2 * len(row) > width and _mostly_numbers(own) and not coordinates_named(row)

    first = next((n for n, (_, row) in enumerate(sample) if is_data(row)), None)
    if first is None:
        raise CofieldError("The table has no rows of numbers.")
    while first and len(sample[first - 1][1]) == width and all(map(is_gap, sample[first - 1][1])):
        first -= 1
    above = [
        (number, row) for number, row in sample[:first] if 2 * sum(map(bool, row)) >= len(numeric)
    ]
    if above:
        at, header = max(
            above,
            key=lambda item: (
                coordinates_named(item[1]),
                -max(1, abs(len(item[1]) - width)),
                len(set(item[1]) - {""}),
            ),
        )
        header = header[1:] if header[0] == "#" and len(header) > width else header
        header = [header[0].lstrip("# "), *header[1:]]
        notices = []
    else:
        at, header = 0, [""] * len(columns)
        notices = ["The table has no header, so its columns are numbered."]
    if header and sample[first][1] and at and _has_row_names(header, late):
        header = [_ROW_NAMES, *header[not header[0] :]]
    passed = np.array([number for number, _ in sample[:first] if number != at])
    notices += [f"Skipped above the data: {name_rows(passed)}."] if len(passed) else []
    return header, first, notices


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """As R and pandas write them: under an empty name, or under none at all."""
    unnamed = sum(len(row) == len(header) + 1 and bool(row[-1]) for row in rows) > len(rows) / 2
    distinct = len({row[0] for row in rows}) == len(rows)
    return (not header[0] and any(row[0] for row in rows)) or (unnamed and distinct)


def _is_note(row: list[str], header: list[str]) -> bool:
    lone_text = len(header) > 1 and not any(row[1:]) and not readings(row[0]) and not is_gap(row[0])
    bare_id = len(row) == len(header) and " " not in row[0] and role_of(header[0]) == "identifier"
    return (
        (lone_text and not bare_id)
        or row == header
        or (row[0].startswith("#") and len(row) != len(header))
    )


def _distinct_names(header: list[str]) -> tuple[str, ...]:
    names: list[str] = []
    for n, given in enumerate(header, 1):
        name = " ".join(unicodedata.normalize("NFC", given).split())[:200] or f"column {n}"
        names.append(f"{name} (column {n})" if header.count(given) > 1 and given else name)
    return tuple(names)
