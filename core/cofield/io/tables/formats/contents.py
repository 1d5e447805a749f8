"""What a format's reader returns, and the limits on size that all readers share."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.arrays import Array, Floats, Indices
from cofield.errors import CofieldError

MAX_TABLE_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 100 * 2**20
MAX_ROWS = 1_000_000
MAX_LINES = MAX_ROWS + 100
"""With room for a header and notes."""
_MAX_COLUMNS = 500
_MAX_CELLS = 20_000_000
_LONGEST_TEXT = 300
TEXT = np.dtypes.StringDType()
UNSAVED_FORMULA = "=formula"
"""Stands in a workbook's cell for a formula that has no stored value."""

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    """Rows of text, among which the header is still to be found."""

    rows: Iterable[Row]
    """Those that are not empty, each with its number in the file."""
    separator: str = ""
    notices: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    """The names, if the format keeps them apart from the rows."""


@dataclass(frozen=True)
class Contents:
    """Named columns. Each holds either floats with NaN for gaps, or text."""

    names: Sequence[str]
    columns: Sequence[Array]
    notices: tuple[str, ...] = ()
    geometry: Floats | None = None
    """The x and y of each row, if the format keeps them apart from the columns."""
    crs: str | None = None
    rows: Indices | None = None
    """The number of each row in the file; by default they count from 1."""
    separator: str = ""
    axes: tuple[str, ...] = ()
    """The columns that label the dimensions of an array."""
    factors: tuple[str, ...] = ()
    """The columns that are declared to be categorical."""
    shapes: Array | None = None
    """Each row's geometry as WKB, if polygons were asked for. The columns then keep their types."""


def check_size(rows: int, columns: int, spare_rows: int = 0) -> None:
    """Raise if a table of this shape is past the limits."""
    for count, limit, what in (
        (rows - spare_rows, MAX_ROWS, "rows"),
        (columns, _MAX_COLUMNS, "columns"),
        (rows * columns, _MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise CofieldError(f"A table may have at most {limit:,} {what}.")


def check_unpacked(size: int) -> None:
    """Raise if the parts of an archive add up to too many bytes."""
    if size > MAX_UNPACKED_BYTES:
        raise CofieldError(f"A file may unpack to at most {MAX_UNPACKED_BYTES >> 20} MiB.")


def limited(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows that are not empty, and raise as soon as they pass a limit."""
    total = 0
    for number, cells in rows:
        total += len(cells)
        if total > _MAX_CELLS:
            raise CofieldError(f"A table may have at most {_MAX_CELLS:,} cells.")
        if number > MAX_LINES:
            check_size(number, 0)
        if len(cells) > _MAX_COLUMNS:
            check_size(0, len(cells) if any(cells[_MAX_COLUMNS:]) else 0)
            cells = cells[:_MAX_COLUMNS]
        if any(cells):
            yield number, cells


def cell_text(value: object) -> str:
    """Write the value of a typed cell as text that reads back as the same value."""
    if isinstance(value, float):
        # A fourth decimal keeps the point of 1.234 from being taken for a thousands mark.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(value))).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        value = value[:_LONGEST_TEXT].decode(errors="replace")
    return "" if value is None else str(value)[:_LONGEST_TEXT].strip()


def typed_column(values: Any) -> Array:
    """Convert an array or a list to floats or to text. Masked entries become gaps."""
    if isinstance(values, list):
        values = np.fromiter(values, object, len(values))
    array, masked = np.ma.getdata(values), np.ma.getmaskarray(values)
    if array.ndim != 1:
        raise CofieldError(f"A column must have one axis, not the shape {array.shape}.")
    kind = array.dtype.kind
    if kind in "iu" and np.abs(array[~masked].astype(float)).max(initial=0) > 2**53:
        kind = "O"  # long identifiers, whose last digits a float would lose
    if kind == "f" and array.itemsize < 8:
        # Through the shortest decimal, so that a stored 0.1 does not become 0.10000000149.
        with np.errstate(invalid="ignore"):
            array = array.astype(TEXT).astype(np.float64)
    if kind in "fiu":
        return np.where(masked, np.nan, array.astype(np.float64))
    if kind == "M":
        array = array.astype("datetime64[us]").astype(object)
    items = [None if gap else item for item, gap in zip(array.tolist(), masked, strict=True)]
    if all(item is None or type(item) is float for item in items):
        return np.array(items, np.float64)
    return np.array([cell_text(item) for item in items], TEXT)
