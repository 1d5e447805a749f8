"""The rows of an xlsx, xls or ods workbook."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import (
    MAX_LINES,
    MAX_ROWS,
    UNSAVED_FORMULA,
    Cells,
    Row,
    cell_text,
    check_size,
    limited,
)
from cofield.io.tables.numerals import readings

_Cell = tuple[int, int]
_SPREADSHEET_ERROR = "#ERROR!"


@dataclass
class _Marks:
    """What calamine does not tell about a sheet. Rows and columns count from 0."""

    texts: dict[_Cell, str] = field(default_factory=dict)
    """Stand-ins for the cells that hold an error, or a formula with no stored value."""
    merged: list[tuple[_Cell, _Cell]] = field(default_factory=list)


def read_workbook(path: Path) -> Cells:
    """Read the first sheet that holds a table of numbers. Hidden sheets come last."""
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible):
        rows = _rows(book.get_sheet_by_name(sheet.name), _marks(path, sheet.name))
        numbers = [sum(bool(readings(cell)) for cell in cells) for _, cells in rows[:100]]
        lone = sum(other.visible == SheetVisibleEnum.Visible for other in sheets) == 1
        if sum(count > 1 for count in numbers) > 1 or len(sheets) == 1:
            break
        if sum(map(bool, numbers)) > (len(numbers) / 2 if lone else 10):  # one column of numbers
            break
    else:
        raise CofieldError("No sheet of the workbook has a table of numbers.")
    hidden = "" if sheet.visible == SheetVisibleEnum.Visible else ", which is hidden,"
    notice = (
        f"Of the workbook's sheets, {show(sheet.name)}{hidden} was read. To read another, save it "
        "as a file of its own."
    )
    return Cells(rows, notices=(notice,) if len(sheets) > 1 else ())


def _rows(sheet: CalamineSheet, marks: _Marks) -> list[Row]:
    corners = [sheet.end or (0, 0), *marks.texts]
    height, width = (1 + max(indices) for indices in zip(*corners, strict=True))
    check_size(height, width, MAX_LINES - MAX_ROWS)
    grid = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    grid += [[] for _ in range(height - len(grid))]
    grid = [row + [""] * (width - len(row)) for row in grid]
    for (row, column), text in marks.texts.items():
        grid[row][column] = grid[row][column] or text
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or marks.merged:
        if top < height and left < width:
            text = grid[top][left]
            # Text across several columns is a title or a note, which must not become a header.
            end = min(right + 1, width) if readings(text) else left + 1
            for cells in grid[top : bottom + 1]:
                cells[left:end] = [text] * (end - left)
    margin = min(sheet.start[1] if sheet.start else 0, *[c for _, c in marks.texts], width)
    return list(limited((number, cells[margin:]) for number, cells in enumerate(grid, 1)))


def _marks(path: Path, sheet: str) -> _Marks:
    if path.read_bytes()[:2] != b"PK":  # xls stores the value of every formula
        return _Marks()
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive, sheet)
    return _Marks()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _xlsx_marks(archive: zipfile.ZipFile, sheet: str) -> _Marks:
    def listed(part: str, tag: str) -> Iterator[dict[str, str]]:
        return map(
            _attributes, ElementTree.fromstring(archive.read(part)).iterfind(f".//{{*}}{tag}")
        )

    key = next(own["id"] for own in listed("xl/workbook.xml", "sheet") if own["name"] == sheet)
    links = listed("xl/_rels/workbook.xml.rels", "Relationship")
    target = next(link["Target"] for link in links if link["Id"] == key)
    part = target[1:] if target.startswith("/") else f"xl/{target}"
    marks = _Marks()
    if not re.search(rb'<(\w+:)?f[ >/]|t="e"', archive.read(part)):
        return marks
    for _, row in ElementTree.iterparse(archive.open(part)):
        if not row.tag.endswith("}row"):
            continue
        for cell in row:
            kind = cell.get("t")
            unsaved = cell.find("{*}f") is not None and not cell.findtext("{*}v") and kind != "str"
            place = re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", ""))
            if place and (unsaved or kind == "e"):
                column = sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(place[1])))
                text = UNSAVED_FORMULA if unsaved else cell.findtext("{*}v") or _SPREADSHEET_ERROR
                marks.texts[int(place[2]) - 1, column - 1] = text
        row.clear()
    return marks


def _ods_marks(content: bytes, sheet: str) -> _Marks:
    marks, top = _Marks(), 0
    if b"-spanned" not in content and b":formula" not in content:
        return marks
    tables = ElementTree.fromstring(content).iterfind(".//{*}table")
    table = next(table for table in tables if _attributes(table).get("name") == sheet)
    for row in table.iterfind(".//{*}table-row"):
        left = 0
        for cell in row:
            own = _attributes(cell)
            if "formula" in own and "value-type" not in own and not len(cell):
                marks.texts[top, left] = UNSAVED_FORMULA
            down, across = (int(own.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns"))
            if down * across > 1:
                marks.merged.append(((top, left), (top + down - 1, left + across - 1)))
            left += int(own.get("number-columns-repeated", 1))
        top += int(_attributes(row).get("number-rows-repeated", 1))
    return marks
