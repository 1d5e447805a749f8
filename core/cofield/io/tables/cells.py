"""The rows of text in a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import itertools
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from cofield.checks import show
from cofield.errors import CofieldError

MAX_TABLE_BYTES = 50 * 2**20
MAX_ROWS = 1_000_000
_MAX_COLUMNS = 500
_MOST_CELLS = 20_000_000
_MOST_UNPACKED_BYTES = 100 * 2**20
_SEPARATORS = "\t;|, "
"""In order of preference: a comma may be a decimal mark, and a space anything."""
_ONE_COLUMN_WITH_COMMAS = re.compile(r"[^,;|\t\n]+(\n+-?\d+(,\d+)?)+\n*$")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    rows: Iterator[Row]
    """Those that are not empty, each with its number in the file."""
    separator: str
    notices: tuple[str, ...]


def read_cells(content: bytes, encoding: str | None = None) -> Cells:
    if len(content) > MAX_TABLE_BYTES:
        raise CofieldError(f"A table may hold at most {MAX_TABLE_BYTES >> 20} MiB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise CofieldError("This is an old or encrypted Excel file: save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    text, notices = _decoded(content, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS + 100:
        raise _too_many("rows", MAX_ROWS)
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    elif _ONE_COLUMN_WITH_COMMAS.match(text[:50_000].rpartition("\n")[0]):
        separator = ";"
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(text[:50_000], candidate))
    return Cells(_limited(_split(text, separator)), separator, notices)


def _decoded(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    notices: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or json.detect_encoding(content))
    except LookupError:
        raise CofieldError(f"There is no text encoding called {show(encoding)}.") from None
    except UnicodeError:
        if encoding:
            raise CofieldError(f"The file is not in the encoding {show(encoding)}.") from None
        # Numbers read the same in every code page; only names can come out wrong.
        text = content.decode("cp1252", errors="replace")
        notices = ("The file is not in Unicode, so its names were read as Windows-1252.",)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise CofieldError("This is not a table in CSV, TSV or xlsx.")
    return text, notices


def _regularity(sample: str, separator: str) -> float:
    """The share of rows that `separator` cuts into the usual number of cells, if several."""
    try:
        widths = Counter(
            len(cells) for _, cells in _split(sample, separator, strict=False) if any(cells)
        )
    except CofieldError:
        return 0
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    # Rows may lack their last cells, so a rival must do clearly better.
    bonus = {",": 0.1, " ": 0}.get(separator, 0.6)
    return count / widths.total() + bonus if width > 1 else bonus / 100


def _split(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if strict and reader.line_num - start > 20:
                raise csv.Error("a quotation mark is never closed")
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise CofieldError(f"Row {start} cannot be read: {error}.") from None


def _limited(rows: Iterator[Row]) -> Iterator[Row]:
    total = 0
    for number, cells in rows:
        total += len(cells)
        if total > _MOST_CELLS:
            raise _too_many("cells", _MOST_CELLS)
        if number > MAX_ROWS + 100:
            raise _too_many("rows", MAX_ROWS)
        if any(cells[_MAX_COLUMNS:]):
            raise _too_many("columns", _MAX_COLUMNS)
        if any(cells):
            yield number, cells[:_MAX_COLUMNS]


def _too_many(what: str, limit: int) -> CofieldError:
    return CofieldError(f"A table may have at most {limit:,} {what}.")


def _workbook(content: bytes) -> Cells:
    import openpyxl  # slow to import

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) > _MOST_UNPACKED_BYTES:
            raise CofieldError(
                f"A workbook may unpack to at most {_MOST_UNPACKED_BYTES >> 20} MiB: "
                "save it as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                texts = (
                    [_as_text(value) for value in row] for row in sheet.iter_rows(values_only=True)
                )
                rows = list(_limited(zip(itertools.count(1), texts)))
                if sum(sum(map(bool, cells)) > 1 for _, cells in rows[:100]) > 1:
                    break
    except CofieldError:
        raise
    except Exception:  # a damaged archive can fail in any way
        raise CofieldError("This archive cannot be read as an xlsx workbook.") from None
    notice = f"Of the workbook's sheets, {show(sheet.title)} was read."
    return Cells(iter(rows), "", (notice,) if len(book.worksheets) > 1 else ())


def _as_text(value: object) -> str:
    if isinstance(value, float):  # so that nobody takes the point of 1.234 for a thousands mark
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
    return "" if value is None else str(value).strip()
