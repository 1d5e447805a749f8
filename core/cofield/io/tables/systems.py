"""Finds the CRS of a table's coordinates, and brings them into the one that is wanted."""

from collections.abc import Sequence
from dataclasses import replace

from cofield.arrays import Floats
from cofield.checks import show
from cofield.crs import (
    WGS84,
    checked_crs,
    crs_name,
    is_geographic,
    matching_crs,
    same_crs,
    transform_points,
)
from cofield.data import Columns, check_placement, misplacement
from cofield.errors import CofieldError
from cofield.io.tables.names import folded
from cofield.io.tables.roles.coordinates import (
    chosen_coordinates,
    find_coordinates,
    projected_pair,
)
from cofield.io.tables.table import Table


def with_crs(table: Table, columns: Columns, crs: object, *, guessed: bool) -> Columns:
    """Give `columns` the user's CRS. `guessed` coordinates yield to x and y if it is projected."""
    text = checked_crs(crs)
    lonlat, coords = is_geographic(text), columns.coords
    if guessed and columns.lonlat and not (lonlat or table.crs):
        pair = projected_pair(table)
        coords = pair if pair and not {*pair} & {*columns.values} else coords
    return replace(columns, crs=text, lonlat=lonlat, coords=coords)


def declared_crs(table: Table, coords: Sequence[str]) -> str | None:
    """Return the file's CRS, if it applies to these columns."""
    own = not table.points or any(tuple(coords) == points.names for points in table.points)
    return table.crs if own and len(coords) == 2 else None


def crs_in_use(table: Table, columns: Columns) -> str | None:
    """Return the CRS that was chosen, or else the file's if the chosen units agree with it."""
    if columns.crs:
        return matching_crs(columns.crs, columns.lonlat)
    return declared_crs(table, columns.coords) if table.geographic == columns.lonlat else None


def coordinates_for(table: Table, columns: Columns) -> tuple[str, ...]:
    """Find the coordinates that `columns` names, or else others that can be converted to them."""
    try:
        return tuple(map(table.find, columns.coords))
    except CofieldError:
        if len(columns.coords) != 2:
            raise
        found = find_coordinates(table).names
        degrees = not columns.lonlat and _named_as_degrees(table, found)
        if degrees and not columns.crs:
            raise without_crs(found) from None
        # A file that was converted to be fitted names its coordinates in its own way.
        if columns.known_crs and (declared_crs(table, found) or degrees):
            return found
        raise


def converted(
    table: Table, coords: Sequence[str], points: Floats, columns: Columns, notices: list[str]
) -> Floats:
    """Return `points`, from the columns `coords`, in the CRS of `columns`.

    The table's own CRS is believed unless its points cannot be in it. Points without one are
    taken to be in that of `columns` already, apart from longitudes and latitudes.
    """
    source, target = declared_crs(table, coords), columns.known_crs
    if not target or (source and same_crs(source, target)):
        return points
    if source and columns.lonlat and not columns.crs and is_geographic(source):
        return points  # the data's datum is not known, and may well be this one
    if source and misplacement(points, source) and not misplacement(points, target):
        notices.append(
            f"Warning: The file says that it is in {crs_name(source)}, but its points cannot be. "
            f"They were taken to be in {crs_name(target)}. Check that this is right."
        )
        return points
    if not (source or columns.lonlat) and _named_as_degrees(table, coords):
        source = None if misplacement(points, WGS84) else WGS84
    if not source:
        if columns.crs:
            check_placement(points, columns.crs)
        return points
    moved = transform_points(points, source, target)
    if fault := misplacement(moved, target):
        raise CofieldError(
            f"The sites are in {crs_name(source)}, and do not suit {crs_name(target)}: {fault}"
        )
    notices.append(
        f"{' and '.join(map(show, coords))} are in {crs_name(source)}, and were converted to "
        f"{crs_name(target)}. No action is needed."
    )
    return moved


def converted_names(table: Table, lonlat: bool) -> tuple[str, ...]:
    """Name converted coordinates so that no column of the table is mistaken for them."""
    names = ("lon", "lat") if lonlat else ("x", "y")
    while {*map(folded, names)} & {*map(folded, table.names)}:
        names = names[0] + " (converted)", names[1] + " (converted)"
    return names


def without_crs(coords: Sequence[str]) -> CofieldError:
    return CofieldError(
        f"{' and '.join(map(show, coords))} are longitude and latitude, unlike the data's "
        "coordinates. To have them converted, give the data their CRS: --crs when fitting, crs=, "
        "or the box on the page."
    )


def _named_as_degrees(table: Table, coords: Sequence[str]) -> bool:
    """Points such as POINT (50 60) may be in any system, whatever their numbers suggest."""
    unstated = any({*coords} == {*own.names} and "units" in own.notice for own in table.points)
    found = chosen_coordinates(table, coords)
    return found.lonlat and found.names == tuple(coords) and not unstated
