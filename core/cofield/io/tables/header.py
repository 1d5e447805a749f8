"""Finds the header among rows of text, and sets the rows of data into columns."""

import itertools

import numpy as np

from cofield.checks import show
from cofield.data import name_rows
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import TEXT, Cells, Contents, Row
from cofield.io.tables.names import ROW_NAMES, role_of
from cofield.io.tables.numerals import is_gap, is_numeral, mostly, readings
from cofield.io.tables.positions import is_position

_SAMPLE = 300
_CELLS_AT_ONCE = 100_000
_PLACES = ("lon", "lat", "x", "y", "point")


def columns_under_header(cells: Cells) -> Contents:
    """Gather the rows of data, and name the rows that are passed over."""
    rows = iter(cells.rows)
    sample = list(itertools.islice(rows, _SAMPLE))
    header, first, notices = (list(cells.header), 0, []) if cells.header else _find_header(sample)
    width = len(header)
    blocks, numbers, notes, short = [], [], [], []
    pending: list[str] = []  # flat, since many lists that stay alive slow the garbage collector
    for number, row in itertools.chain(sample[first:], rows):
        plain = len(row) == width and row[-1] and row != header  # most rows, so test it first
        if not plain and _is_note(row, header):
            notes.append(number)
            continue
        if len(row) != width:
            if any(row[width:]):
                raise CofieldError(
                    f"Row {number} has {len(row)} cells, but the header has {width}: is there a "
                    f"stray {show(cells.separator)} in column {width + 1} or before?"
                )
            if len(row) < width and cells.separator:
                short.append(number)
            row = row[:width] + [""] * (width - len(row))
        pending += row
        numbers.append(number)
        if len(pending) >= _CELLS_AT_ONCE:
            blocks.append(np.array(pending, TEXT).reshape(-1, width))
            pending.clear()
    blocks.append(np.array(pending, TEXT).reshape(-1, width))
    if not numbers:
        raise CofieldError("The table has no rows of numbers.")
    for found, text in (
        (notes, "Skipped as notes or repeated headers"),
        (short, "Some rows are short, and were read as ending in blank cells"),
    ):
        if found:
            notices.append(f"{text}: {name_rows(np.array(found))}. Check that this is right.")
    return Contents(
        header,
        [np.concatenate([block[:, n] for block in blocks]) for n in range(width)],
        notices=(*cells.notices, *notices),
        rows=np.array(numbers),
        separator=cells.separator,
    )


def _mostly_data(texts: list[str]) -> bool:
    return mostly(lambda text: is_numeral(text) or is_position(text), texts)


def _find_header(sample: list[Row]) -> tuple[list[str], int, list[str]]:
    """Return the names, where in `sample` the data start, and what was passed over."""
    late = [row for _, row in sample[len(sample) // 2 :]]
    columns = list(itertools.zip_longest(*late, fillvalue=""))
    numeric = [n for n, column in enumerate(columns) if _mostly_data(list(column))]
    width = int(np.median([len(row) for row in late])) if late else 0

    def coordinates_named(row: list[str]) -> bool:
        return any(role_of(cell) in _PLACES for n, cell in enumerate(row) if n in numeric)

    def is_data(row: list[str]) -> bool:
        own = [cell for n, cell in enumerate(row) if n in numeric]
        return 2 * len(row) > width and _mostly_data(own) and not coordinates_named(row)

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
        notices = [
            "The table has no header, so its columns are numbered. To name them, add a first row "
            "of names."
        ]
    if header and sample[first][1] and at and _has_row_names(header, late):
        header = [ROW_NAMES, *header[not header[0] :]]
    passed = np.array([number for number, _ in sample[:first] if number != at])
    if len(passed):
        notices.append(
            f"Skipped above the data: {name_rows(passed)}. Check that no measurement is among them."
        )
    return header, first, notices


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Look for row names as R and pandas write them: under an empty name, or under none."""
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
