"""Guesses which columns to use, and how."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from cofield.arrays import Indices
from cofield.checks import name_tuple, show
from cofield.data import MAX_REPLICATES, Columns, natural_order
from cofield.errors import CofieldError
from cofield.io.tables.names import role_of, words_of
from cofield.io.tables.parsing import distinct
from cofield.io.tables.roles.coordinates import chosen_coordinates, companions, find_coordinates
from cofield.io.tables.roles.kinds import kind_of
from cofield.io.tables.table import Table

_MOST_VARIABLES = 100
_MOST_VARIABLES_GUESSED = 12
_ROWS_IN_A_GROUP = 5


def guess_columns(
    table: Table, coords: Sequence[str] | None = None, taken: Collection[str] = ()
) -> Columns:
    """Guess every role but the `coords` that are given. `taken` columns have a role already."""
    sites = (
        find_coordinates(table) if coords is None else chosen_coordinates(table, name_tuple(coords))
    )
    spoken_for = {*sites.names, *parts_of(table, sites.names)}
    kinds = {name: kind_of(table, name).key for name in table.names if name not in spoken_for}
    first = _first_few(_variables(table, kinds))
    kinds = {name: kind for name, kind in kinds.items() if name not in taken}
    others = _variables(table, kinds)
    values = [name for name in first if name not in taken] or _first_few(others)
    if long := _long_form(table, kinds, others, sites.names):
        values = _first_few(_common_variables(table, long[0]))
    spare = {name: kind for name, kind in kinds.items() if name not in (long or values)}
    heights = [name for name in table.numeric if spare.get(name) == "elevation"]
    return Columns(
        coords=sites.names,
        values=tuple(values),
        lonlat=sites.lonlat,
        covariates=tuple(heights[:1]),
        replicate=_replicate(table, spare, [*sites.names, *(long or ())[:1]]),
        long=long,
    )


def parts_of(table: Table, names: Sequence[str]) -> dict[str, str]:
    """Map each column that goes into one of `names` to that name."""
    return {
        part: name
        for name in reversed(names)
        for part in (*table.made_from.get(name, ()), *companions(table, name).values())
    }


def variables_in(table: Table, key: str) -> list[str]:
    """Return the variables of a long table."""
    levels = natural_order([label for label in set(table.labels(key).tolist()) if label])
    if len(levels) > _MOST_VARIABLES:
        raise CofieldError(
            f"The column {show(key)} has {len(levels):,} values: too many to name variables."
        )
    return levels


def groups(table: Table, names: Sequence[str]) -> Indices:
    """Number the rows so that those that agree in all of `names` have the same number."""
    codes = np.zeros(len(table.rows), np.intp)
    for column in map(table.column, names):
        floats = column.dtype.kind == "f"
        own = np.unique(column, return_inverse=True)[1] if floats else distinct(column)[1]
        codes = np.unique(codes * len(codes) + own, return_inverse=True)[1]
    return codes


def makes_groups(table: Table, name: str, most: int = MAX_REPLICATES) -> bool:
    """Tell whether a column sorts the rows into a few groups of several rows each."""
    return bool(1 < _count(table, [name]) <= min(most, len(table.rows) // _ROWS_IN_A_GROUP))


def _count(table: Table, names: Sequence[str]) -> int:
    return int(groups(table, names).max()) + 1


def revisits(table: Table, sites: Sequence[str], name: str) -> bool:
    """Tell whether the typical site comes back with another value of the column `name`."""
    return _count(table, [*sites, name]) >= 1.5 * _count(table, sites)


def _first_few(names: list[str]) -> list[str]:
    """Take three if that is all of them. Among more, the first two make a quick first fit."""
    return names if len(names) == 3 else names[:2]


def _variables(table: Table, kinds: dict[str, str]) -> list[str]:
    def having(*wanted: str) -> list[str]:
        return [name for name in table.numeric if kinds.get(name) in wanted]

    # A few whole numbers may be counts, unless there are enough variables without them.
    if len(measures := having("measure")) >= 2:
        return measures
    # With nothing else to model, a height or a depth is the variable.
    last_resorts = ("z", "elevation", "depth"), ("class", "quality", "constant")
    return having("measure", "codes") or next(filter(None, (having(*k) for k in last_resorts)), [])


def _long_form(
    table: Table, kinds: dict[str, str], values: list[str], sites: Sequence[str]
) -> tuple[str, str] | None:
    """Find a column that names the variable, and the column of values that goes with it."""
    named = [name for name in kinds if role_of(name) == "variable"]
    levels = [name for name, kind in kinds.items() if kind in ("level", "depth")]
    texts = [name for name, kind in kinds.items() if kind == "text" and role_of(name) != "unit"]
    texts += [name for name in kinds if words_of(name) == ["name"]]
    for key in (*named, *levels, *texts):
        others = [name for name in values if name != key]
        held = [name for name in others if role_of(name) == "value"]
        if not (len(others) == 1 or (held and key in named)):
            continue
        most = 3 if kinds[key] == "depth" else _MOST_VARIABLES_GUESSED
        # Other text, such as a rock type, names variables only if it varies at a site.
        sure = (held and not role_of(key)) or key in named or kinds[key] == "level"
        if makes_groups(table, key, most) and (sure or revisits(table, sites, key)):
            return key, (held or others)[0]
    return None


def _replicate(table: Table, kinds: dict[str, str], sites: Sequence[str]) -> str | None:
    """Choose the column that best tells visits apart. Dates count only if sites are revisited."""
    found = [name for name, kind in kinds.items() if kind == "replicate"]
    dates = [name for name, kind in kinds.items() if kind == "date"]
    found += sorted(dates, key=lambda name: name not in table.made_from)  # whole before its parts
    found = [name for name in found if makes_groups(table, name)]
    chosen = next((name for name in found if kinds[name] == "replicate"), None)
    for name in found:
        if name != chosen and kinds[name] == "date":
            before = _count(table, [*sites, chosen] if chosen else sites)
            if _count(table, [*sites, name]) >= 1.5 * before:
                chosen = name
    return chosen


def _common_variables(table: Table, key: str) -> list[str]:
    """Leave out the rare ones, which are likely to be slips of the pen."""
    counts = Counter(table.labels(key).tolist())
    return [name for name in variables_in(table, key) if 20 * counts[name] > max(counts.values())]
