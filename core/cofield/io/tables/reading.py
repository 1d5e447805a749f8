"""Makes a `Table` from a file, from its bytes, or from an object in memory."""

import os
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from cofield.checks import show
from cofield.data import name_rows
from cofield.errors import CofieldError
from cofield.io.files import naming, read_limited
from cofield.io.tables.derived import with_dates, with_geometry, with_split_points
from cofield.io.tables.formats.contents import (
    MAX_LINES,
    MAX_ROWS,
    MAX_TABLE_BYTES,
    UNSAVED_FORMULA,
    Cells,
    Contents,
    check_size,
)
from cofield.io.tables.formats.files import SIDECARS, read_file
from cofield.io.tables.formats.objects import read_object
from cofield.io.tables.formats.signatures import format_of
from cofield.io.tables.header import columns_under_header
from cofield.io.tables.summary_rows import without_summary_rows
from cofield.io.tables.table import Table


def load_table(path: str | os.PathLike[str], encoding: str | None = None) -> Table:
    """Read a file, with those beside it that belong to it."""
    content, sidecars = read_with_sidecars(path)
    with naming(path):
        return parse_table(content, encoding, sidecars)


def read_with_sidecars(
    path: str | os.PathLike[str], limit: int = MAX_TABLE_BYTES
) -> tuple[bytes, dict[str, bytes]]:
    """Return the bytes of a file, and by ending those of its others, such as a shapefile's .dbf."""
    file = Path(path)
    content = read_limited(file, limit)
    with naming(path):
        return content, {
            ending: read_limited(beside, MAX_TABLE_BYTES)
            for ending in SIDECARS.get(format_of(content), ())
            for beside in (file.with_suffix(ending), file.with_suffix(ending.upper()))
            if beside.is_file()
        }


def parse_table(
    content: bytes, encoding: str | None = None, sidecars: Mapping[str, bytes] | None = None
) -> Table:
    """Read the bytes of a file, whose format they show themselves."""
    found = read_file(content, encoding, sidecars or {})
    return _table(columns_under_header(found) if isinstance(found, Cells) else found)


def table_from(given: object) -> Table:
    """Take the columns of a data frame, an xarray object or a dictionary of arrays."""
    return _table(read_object(given))


def _table(contents: Contents) -> Table:
    geometry = contents.geometry
    count = max(map(len, [*contents.columns, () if geometry is None else geometry]))
    if not count:
        raise CofieldError("The table has no rows of numbers.")
    check_size(count, len(contents.columns), MAX_LINES - MAX_ROWS)
    names = _distinct_names(contents.names)
    rows = np.arange(1, count + 1) if contents.rows is None else contents.rows
    formulas = [
        f"In {show(name)}, formulas have no stored value: {name_rows(rows[unsaved])}. They count "
        "as missing. To use them, open the workbook in a spreadsheet, and save it again."
        for name, column in zip(names, contents.columns, strict=True)
        if column.dtype.kind != "f" and (unsaved := column == UNSAVED_FORMULA).any()
    ]
    notices = (*contents.notices, *formulas)
    table = Table(
        names,
        tuple(contents.columns),
        rows,
        contents.separator,
        notices,
        factors=contents.factors,
        axes=contents.axes,
    )
    table = with_geometry(table, geometry, contents.crs)
    return with_dates(with_split_points(without_summary_rows(table)))


def _distinct_names(header: Sequence[str]) -> tuple[str, ...]:
    tidy = [
        " ".join(unicodedata.normalize("NFC", given).split())[:200]
        .encode(errors="replace")
        .decode()
        for given in header
    ]
    names = [name or f"column {n}" for n, name in enumerate(tidy, 1)]
    counts = Counter(names)
    return tuple(
        f"{name} (column {n})" if counts[name] > 1 else name for n, name in enumerate(names, 1)
    )
