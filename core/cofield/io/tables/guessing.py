"""Guesses what a table's columns are: from their names where those tell, or else their order."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cofield.checks import name_tuple, show
from cofield.data import MAX_REPLICATES, Columns, natural_order
from cofield.errors import CofieldError
from cofield.io.tables.column_names import role_of
from cofield.io.tables.table import Table

_MOST_VARIABLES = 100
_MOST_VARIABLES_GUESSED = 12


def guess_columns(table: Table, coords: Sequence[str] | None = None) -> Columns:
    chosen = _coordinates(table) if coords is None else list(map(table.find, name_tuple(coords)))
    if lonlat := sorted(map(role_of, chosen)) == ["lat", "lon"]:
        chosen.sort(key=lambda name: role_of(name) == "lat")

    def having(*roles: str) -> list[str]:
        return [name for name in table.names if role_of(name) in roles and name not in chosen]

    def grouping(names: list[str], most: int) -> str | None:
        """The first that sorts the rows into a few groups, of five or more on average."""
        most = min(most, len(table.rows) // 5)
        return next((n for n in names if 1 < len(np.unique(table.texts(n))) <= most), None)

    key = grouping(having("variable"), _MOST_VARIABLES_GUESSED)
    values = [name for name in having("", "variable") if name in table.numeric and name != key]
    if not key and len(values) == 1:  # numbers could be a class or a count: only text will do
        texts = [name for name in having("") if name not in table.numeric]
        key = grouping(texts, _MOST_VARIABLES_GUESSED)
    long = (key, values[-1]) if key and values else None
    if long:
        values = _common_variables(table, long[0])
    return Columns(
        coords=tuple(chosen),
        values=tuple(values if len(values) == 3 else values[:2]),
        lonlat=lonlat,
        covariates=tuple(name for name in having("covariate") if name in table.numeric)[:1],
        replicate=grouping(having("replicate"), MAX_REPLICATES),
        long=long,
    )


def variables_in(table: Table, key: str) -> list[str]:
    """The variables of a long table."""
    levels = natural_order([label for label in np.unique(table.labels(key)).tolist() if label])
    if len(levels) > _MOST_VARIABLES:
        raise CofieldError(
            f"The column {show(key)} has {len(levels):,} values: too many to name variables."
        )
    return levels


def _coordinates(table: Table) -> list[str]:
    first = {role_of(name): name for name in reversed(table.numeric)}
    for roles in (("lon", "lat"), ("x", "y"), ("x",)):
        if all(role in first for role in roles):
            return [first[role] for role in roles]
    return [name for name in table.numeric if role_of(name) in ("", "y", "lon", "lat")][:2]


def _common_variables(table: Table, key: str) -> list[str]:
    """Without the rare ones, which are likely to be slips of the pen."""
    counts = Counter(table.labels(key).tolist())
    return [name for name in variables_in(table, key) if 20 * counts[name] > max(counts.values())]
