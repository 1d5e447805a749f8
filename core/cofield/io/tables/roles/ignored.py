"""Names the zones, units and signs such as < that a table states, and the reader ignores."""

import re
from collections.abc import Collection

import numpy as np

from cofield.arrays import Flags
from cofield.checks import show
from cofield.data import Columns, name_rows
from cofield.io.tables.names import role_of, words_of
from cofield.io.tables.table import Table

_SYSTEMS = {"utm", "utmzone", "huso", "fuso", "fuseau", "epsg", "srid", "crs"}
_ZONES = {"zone", "zona", "sone"}
_UTM_ZONE = re.compile(r"[1-6]\d|\d\d? ?[C-X]")
_LENGTH = re.compile(r"[\W_](k?m|ft)\W*$")
_SIGNS = ("<", ">", "≤", "≥", "<=", ">=")


def ignored_notices(
    table: Table, columns: Columns, unused: Collection[str], kept: Flags
) -> list[str]:
    """Name what matters in the `kept` rows of the `unused` columns, or in the axes' names."""
    notices = []
    lengths = {unit[1] for name in columns.coords if (unit := _LENGTH.search(name.lower()))}
    if len(lengths) > 1:
        names = " and ".join(map(show, columns.coords))
        notices.append(
            f"{names} seem to differ in their units, but nothing was converted. If they do, "
            "convert them to one unit."
        )
    for name in unused:
        if _names_systems(table, columns, name) and (found := _several(table, name, kept)):
            notices.append(
                f"{show(name)} holds {found}, but all coordinates were taken to be in one system. "
                "If they are not, convert them to one."
            )
        if role_of(name) == "unit":
            notices += _mixed_units(table, columns, name, kept)
        if name not in table.numeric and {*table.sample(name)} & {*_SIGNS}:
            rows = table.rows[kept & np.isin(table.labels(name), _SIGNS)]
            if len(rows):
                notices.append(
                    f"The signs in {show(name)} are not used, so limits count as measurements: "
                    f"{name_rows(rows)}. Write each sign in the cell of its value, as in <0.5."
                )
    return notices


def _names_systems(table: Table, columns: Columns, name: str) -> bool:
    words = set(words_of(name))
    if columns.lonlat:
        return False
    zones = words & _ZONES and all(map(_UTM_ZONE.fullmatch, table.sample(name)))
    return bool(zones or (words & _SYSTEMS and words <= _SYSTEMS | _ZONES | {"code"}))


def _mixed_units(table: Table, columns: Columns, name: str, kept: Flags) -> list[str]:
    # A unit may also be geological. Those of measurement are short, or hold a sign.
    if not any(re.search(r"[/%°]|^pp[mbt]$|^[kcm]?[mg]$", text) for text in table.sample(name)):
        return []
    which = table.labels(columns.long[0]) if columns.long else None
    own = (
        {"the values": kept}
        if which is None
        else {show(variable): kept & (which == variable) for variable in columns.values}
    )
    return [
        f"{show(name)} gives {variable} the units {found}, but nothing was converted. Convert its "
        "values to one unit."
        for variable, rows in own.items()
        if (found := _several(table, name, rows))
    ]


def _several(table: Table, name: str, rows: Flags) -> str:
    """List a column's labels in `rows`, if there is more than one."""
    labels = sorted(set(table.labels(name)[rows].tolist()) - {""})
    return " and ".join(map(show, labels[:3])) if len(labels) > 1 else ""
