"""Gives every column a role and a reason, and names what is left out."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from cofield.arrays import Flags
from cofield.checks import show
from cofield.data import ColumnRole, Columns, name_rows
from cofield.errors import CofieldError
from cofield.io.tables.roles.coordinates import Coordinates, find_coordinates
from cofield.io.tables.roles.guessing import groups, makes_groups, parts_of, revisits
from cofield.io.tables.roles.ignored import ignored_notices
from cofield.io.tables.roles.kinds import Kind, kind_of, may_be_codes
from cofield.io.tables.table import Table

_UNUSED_ROLES = {
    "identifier": "identifier",
    "date": "date",
    "replicate": "date",
    "depth": "depth",
    "z": "depth",
    "level": "depth",
}
_LABELS = ("text", "codes", "class", "identifier", "garbled")


def roles_of(table: Table, columns: Columns, given: Collection[str]) -> tuple[ColumnRole, ...]:
    """Describe every column. `given` names the fields of `columns` that the user chose."""
    kinds = {name: kind_of(table, name) for name in table.names}

    def reason(field: str, guessed: str) -> str:
        return "chosen" if field in given else guessed

    used: dict[str, tuple[str, str]] = {}
    for name in columns.covariates:
        role = "factor" if name in columns.factors else "covariate"
        used[name] = role, reason("covariates", kinds[name].reason)
    for name in filter(None, columns.errors):
        used[name] = "error", "chosen"
    if columns.long:
        key, held = columns.long
        used[key] = "variable", f"names the variables: {', '.join(columns.values)}"
        used[held] = "variable", "holds their values"
    else:
        for name in columns.values:
            plain = kinds[name].key in ("measure", "codes")
            guessed = "numbers with no other role" if plain else "there are no other variables"
            used[name] = "variable", reason("values", guessed)
    if name := columns.replicate or "":
        revisited = ", and sites are revisited" * (kinds[name].key == "date")
        used[name] = "replicate", reason("replicate", kinds[name].reason + revisited)
    for name in columns.coords:
        used[name] = "coordinate", _coordinates(table, columns, given).reason
    for part, whole in parts_of(table, list(used)).items():
        split = [name for name in columns.coords if table.made_from.get(name) == (part,)]
        text = f"read as {' and '.join(map(show, split))}" if split else f"a part of {show(whole)}"
        used.setdefault(part, (used[whole][0], text))
    return tuple(
        ColumnRole(name, *used.get(name) or _unused(kinds[name], "values" in given))
        for name in table.names
        if name in used or name not in table.made_from
    )


def role_notices(
    table: Table, columns: Columns, given: Collection[str], kept: Flags, name_unused: bool
) -> list[str]:
    """Name what was assumed of the coordinates, and the columns whose absence may matter."""
    used = [*columns.coords, *(columns.long or columns.values), *columns.covariates]
    used += filter(None, columns.errors)
    used += [columns.replicate] if columns.replicate else []
    gone = {*used, *parts_of(table, used), *table.made_from}
    left = {name: kind_of(table, name) for name in table.names if name not in gone}
    sites = _coordinates(table, columns, given)
    # Stating the units settles what the notices about points ask, apart from their order.
    settled = "lonlat" in given and "units" in sites.notice
    notices = [sites.notice] if sites.notice and not settled else []
    if name_unused and (numbers := [name for name in left if name in table.numeric]):
        notices.append(
            f"Columns of numbers that are not used: {_listed(numbers)}. To use one, choose it as "
            "a variable or a covariate."
        )
    for name, kind in left.items():
        if name_unused and kind.key == "garbled":
            notices.append(
                f"{show(name)} is not used: it {kind.reason}. To use it, correct or empty those "
                "cells."
            )
    for name in columns.covariates:
        if name not in columns.factors and may_be_codes(table, name):
            notices.append(
                f"{show(name)} enters the mean as a number. If it holds codes of classes, make it "
                "a factor (--factors, or factors=)."
            )
    if columns.long and "long" not in given and kind_of(table, columns.long[0]).key == "depth":
        notices.append(
            f"Depth is not modelled, so {show(columns.long[1])} at each {show(columns.long[0])} "
            "was taken for a variable of its own. To model one depth, choose only its variable."
        )
    return (
        notices
        + ignored_notices(table, columns, left, kept)
        + _pooling_notices(table, columns, left, kept)
    )


def _pooling_notices(
    table: Table, columns: Columns, left: dict[str, Kind], kept: Flags
) -> list[str]:
    """Name the depths and dates that tell rows apart, although the model does not."""
    keys = [*columns.coords, *(columns.long or ())[:1], *filter(None, [columns.replicate])]

    def differing(names: list[str]) -> str:
        """Name the rows that repeat a site with other values in `names`."""
        visits = groups(table, keys)[kept]
        own = groups(table, names)[kept]
        first = np.unique(visits, return_index=True, return_inverse=True)
        rows = table.rows[kept][own != own[first[1]][first[2]]]
        return name_rows(rows) if len(rows) else ""

    notices = []
    varying = {name: kind.key for name, kind in left.items() if len(set(table.sample(name))) > 1}
    if depths := [name for name, kind in varying.items() if _UNUSED_ROLES.get(kind) == "depth"]:
        rows = differing(depths)
        repeats = f" Sites repeat at other depths, and count as one place: {rows}." if rows else ""
        notices.append(
            f"The depth in {_listed(depths)} is not modelled.{repeats} To model one depth, keep "
            "only its rows."
        )
    dates = [name for name, kind in varying.items() if _UNUSED_ROLES.get(kind) == "date"]
    grouping = [name for name in dates if makes_groups(table, name)]
    grouping = grouping if grouping and (not columns.replicate or differing(grouping)) else []
    # A season, a horizon or an ensemble's member shows itself by telling repeated sites apart.
    labels = [name for name, kind in varying.items() if kind in _LABELS]
    if labels and not (grouping or depths) and 1.5 * (groups(table, keys).max() + 1) <= len(kept):
        grouping = [n for n in labels if makes_groups(table, n) and revisits(table, keys, n)]
    if grouping:
        notices.append(
            f"Rows that differ in {_listed(grouping)} are pooled as one field. To keep them apart, "
            "choose that column for the replicates."
        )
    return notices


def _coordinates(table: Table, columns: Columns, given: Collection[str]) -> Coordinates:
    with suppress(CofieldError):
        if "coords" not in given and (found := find_coordinates(table)).names == columns.coords:
            return found
    for points in table.points:  # one column of points leaves the order and the units open
        if points.names == columns.coords and points.notice:
            return Coordinates(columns.coords, columns.lonlat, "chosen", points.notice)
    return Coordinates(columns.coords, columns.lonlat, "chosen")


def _unused(kind: Kind, values_given: bool) -> tuple[str, str]:
    if kind.key == "measure":
        return (
            "unused",
            "not chosen"
            if values_given
            else "numbers, but only the first variables are taken by default",
        )
    role = _UNUSED_ROLES.get(kind.key, "unused")
    return role, kind.reason + ("; not modelled" if role in ("date", "depth") else "")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))
