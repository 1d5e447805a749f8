"""The rows of a delimited text file or of a GSLIB (Geo-EAS) file."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import MAX_LINES, Cells, Row, check_size, limited
from cofield.io.tables.formats.signatures import FORMATS_READ
from cofield.io.tables.names import AXES, role_of
from cofield.io.tables.numerals import is_gap, mostly, readings
from cofield.io.tables.positions import point

_SEPARATORS = "\t;|, "
"""In order of preference: a comma may be a decimal mark, and a space anything."""
_CODE_PAGES = "Windows-1252 Windows-1250 Windows-1251 Windows-1253 GBK Big5 CP932 CP949".split()
_ONE_COLUMN_WITH_COMMAS = re.compile(r"[^,;|\t\n]+(\n+-?\d+(,\d+)?)+\n*$")
_GSLIB_COUNT = re.compile(r"[^\n]*\n[ \t]*([1-9]\d{0,2})(?:[ \t][-+.\deE \t]*)?\n")
_GSLIB_UNIT = re.compile(
    r"(\s\s|\t).*|\s(k?m|ft|feet|met(er|re)s|pp[mbt]|%|pct|percent|[mµu]?g/(kg|g|t|l))$", re.I
)


def read_text(text: str, notices: tuple[str, ...]) -> Cells:
    """Cut `text` into cells at the separator that gives the most regular rows."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (lines := text.count("\n")) > MAX_LINES:
        check_size(lines, 0)
    if gslib := _gslib(text):
        return Cells(limited(_split(gslib[1], " ")), " ", notices, gslib[0])
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    elif mostly(point, text[:5000].split("\n")[1:]):  # one column, whose cells hold spaces
        separator = "\t"
    elif _ONE_COLUMN_WITH_COMMAS.match(text[:50_000].rpartition("\n")[0]):
        separator = ";"
    else:
        sample = re.sub(r"SRID=\d+;", "", text[:50_000])  # this semicolon belongs to a point
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(sample, candidate))
    return Cells(limited(_split(text, separator)), separator, notices)


def decoded(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the text of a file, and a notice if its encoding had to be assumed."""
    notices: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or json.detect_encoding(content))
    except LookupError:
        raise CofieldError(f"There is no text encoding called {show(encoding)}.") from None
    except UnicodeError:
        if encoding:
            raise CofieldError(f"The file is not in the encoding {show(encoding)}.") from None
        # Numbers read the same in every code page; only names can come out wrong.
        page = next((page for page in _CODE_PAGES if _names_axes(content, page)), "Windows-1252")
        text = content.decode(page, errors="replace")
        notices = (
            f"The file is not in Unicode, so its names were read as {page}. If they look wrong, "
            "save the file as UTF-8.",
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    # Exports of fixed width pad their texts with NUL. Binary files have other control bytes too.
    if "\x00" in text and re.search(r"[\x01-\x08]|\x00[^\x00\s,;|\"]", text):
        raise CofieldError(f"This is not a table in a known format. {FORMATS_READ}")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        notices += (f"NUL characters were ignored, the first in row {line}. Check that row.",)
    return text.replace("\x00", ""), notices


def _names_axes(content: bytes, page: str) -> bool:
    """Tell whether two coordinates have names beyond ASCII in this code page."""
    cells = re.split(r'[\t;|,"\r\n]', content[:5000].decode(page, errors="replace"))
    return sum(role_of(cell) in AXES for cell in set(cells) if not cell.isascii()) > 1


def _gslib(text: str) -> tuple[tuple[str, ...], str] | None:
    """Return the names and the text of the rows, if `text` is laid out as GSLIB's files are.

    They have a title, the number of columns, a line for each name, and then the rows.
    """
    if not (start := _GSLIB_COUNT.match(text)):
        return None
    count = int(start[1])
    *lines, body = text[start.end() :].split("\n", count)
    first = re.split(r"[\s,]+", body[:50_000].lstrip().partition("\n")[0].strip())
    if len(lines) != count or len(first) != count:
        return None
    if not all(readings(cell) or is_gap(cell) for cell in first):
        return None
    if not all(any(map(str.isalpha, line)) and not is_gap(line) for line in lines):
        return None
    # Geo-EAS writes a unit after each name.
    names = [_GSLIB_UNIT.sub("", line.strip()[:200]) for line in lines]
    if len(set(names)) < count:
        names = [line.strip() for line in lines]
    body = body.replace("\t", " ")
    if "." in body[:50_000]:  # then commas can only part the cells
        body = body.replace(",", " ")
    return tuple(names), "\n" * (2 + count) + body


def _regularity(sample: str, separator: str) -> float:
    """Return the share of rows that `separator` cuts into the usual number of cells."""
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
    if separator == '"':
        raise CofieldError("A quotation mark cannot separate the cells.")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if strict and reader.line_num - start > 20:
                raise csv.Error("a quotation mark is never closed")
            yield start, list(map(str.strip, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise CofieldError(f"Row {start} cannot be read: {error}.") from None
