"""Finds the columns of coordinates, and reads them."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cofield.arrays import Floats
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.names import axis_within, role_of, words_of
from cofield.io.tables.numerals import mostly, readings
from cofield.io.tables.positions import angle, is_marked_angle, is_position
from cofield.io.tables.roles.kinds import kind_of
from cofield.io.tables.table import Points, Table

_HEMISPHERES = {"n": 1, "e": 1, "s": -1, "w": -1, "north": 1, "east": 1, "south": -1, "west": -1}
_PARTS = {
    "minutes": ("m", "min", "mins", "minute", "minutes"),
    "seconds": ("s", "sec", "secs", "second", "seconds"),
}
_WEST_OR_SOUTH = re.compile(
    r"(?<![^\W_])(deg(rees?)?_?)?([WS]|west|south|oeste|ouest|ovest|su[rld])\W*$|^[西南]", re.I
)
_PATTERNS = (("(.*)lon(?:g|gitude)?(.*)", "(.*)lat(?:itude)?(.*)"), ("x(.+)", "y(.+)"))
_DISTANCES = {"distance", "distancia", "distanz", "chainage"}
_ACROSS = {"offset", "across", "width", "height", "transect", "line"}
_ADVICE = "Name the columns of coordinates."


class Coordinates(NamedTuple):
    """The columns that place the sites, with the reason, and a notice of what was assumed."""

    names: tuple[str, ...]
    lonlat: bool
    reason: str
    notice: str = ""


def find_coordinates(table: Table) -> Coordinates:
    """Guess the coordinates. Those that look right are taken even if their cells are faulty."""
    parts = {part for name in table.names for part in companions(table, name).values()}
    names = [n for n in table.names if n not in parts and n not in table.made_from]
    own = [_of_points(points) for points in table.points if not points.source]
    found = (
        own
        or _pair(table, names, "lon", "lat")
        or _by_letters(table, names)
        or _pair(table, names, "x", "y")
        or [_of_points(points) for points in table.points]
        or _pair(table, names, "x?", "y?")
        or _pair(table, names, "lon?", "lat?")
        or _among_other_words(table, names)
    )
    if found:
        return found[0]
    for name in names:
        _refuse_if_a_place(table, name)
    if line := [name for name in names if role_of(name) == "x"]:
        plain = words_of(line[0]) == ["x"]
        notice = (
            f"No column goes with {show(line[0])}, so the sites were put on a line. If that is "
            "wrong, name the coordinates."
        )
        return Coordinates((line[0],), False, "named as x, with no y", "" if plain else notice)
    if alike := _spelt_alike(table, names):
        return alike
    kinds = {name: kind_of(table, name).key for name in names if name in table.numeric}
    grid = [name for name in kinds if words_of(name) in (["row"], ["col"], ["column"])]
    if len(grid) == 2 and any(words_of(name) == ["row"] for name in grid):
        return _by_part((grid[0], grid[1]), False)
    first = [name for name, kind in kinds.items() if kind in ("measure", "codes", "place")][:2]
    words = [set(words_of(name)) for name in first]
    if len(first) == 2 and words[0] & _DISTANCES and not words[1] & (_DISTANCES | _ACROSS):
        notice = (
            f"{show(first[0])} was taken for the only coordinate, so the sites are on a line. If "
            "that is wrong, name the coordinates."
        )
        return Coordinates((first[0],), False, "named as a distance", notice)
    notice = (
        f"No column is named as a coordinate, so {' and '.join(map(show, first))} were taken, by "
        "their position alone. If that is wrong, name the coordinates."
    )
    return Coordinates(tuple(first), False, "by position alone", notice)


def chosen_coordinates(table: Table, given: Sequence[str]) -> Coordinates:
    """Resolve the user's choice, in which one column of points stands for two coordinates."""
    names = tuple(map(table.find, given))
    for points in table.points:
        if names == (points.source,):
            return _of_points(points)
        if set(names) == set(points.names) and role_of(names[0]) != "lat":
            return Coordinates(names, points.lonlat, "chosen")
    axes = [_axis(table, name) for name in names]
    if sorted(axes) == ["lat", "lon"]:
        return Coordinates(names if axes[0] == "lon" else names[::-1], True, "chosen")
    return Coordinates(names, len(names) == 2 and _in_degrees(table, names), "chosen")


def projected_pair(table: Table) -> tuple[str, ...]:
    """Find columns that are named as x and y, if there are any."""
    return next((found.names for found in _pair(table, list(table.names), "x", "y")), ())


def companions(table: Table, name: str) -> dict[str, str]:
    """Find the columns of minutes, seconds or hemisphere that follow a longitude or latitude."""
    found: dict[str, str] = {}
    if role_of(name) not in ("lon", "lat"):
        return found
    at = table.names.index(name)
    whole = all(re.fullmatch(r"[-+−]?\d+([.,]0*)?", text) for text in table.sample(name))
    for other in table.names[at + 1 : at + 4]:
        words, sample = words_of(other), table.sample(other)
        part = next((part for part, ends in _PARTS.items() if words and words[-1] in ends), "")
        related = axis_within(other)[0] == role_of(name) or len(words[-1] if words else "") > 2
        letters = {text.lower()[0] for text in sample if text.lower() in _HEMISPHERES}
        fitting = letters <= ({"e", "w"} if role_of(name) == "lon" else {"n", "s"})
        if fitting and mostly(lambda text: text.lower() in _HEMISPHERES, sample):
            found["hemisphere"] = other
        elif part and whole and related and (part == "minutes" or "minutes" in found):
            found[part] = other
        else:
            break
    return found


def read_coordinate(table: Table, name: str, decimal: str | None, notices: list[str]) -> Floats:
    """Read a column of coordinates with its companions, and add to `notices` what was assumed."""
    values = table.parsed(name, decimal, angles=True).values
    parts = companions(table, name)
    for part, in_a_degree in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            values = values + np.copysign(table.numbers(parts[part], decimal), values) / in_a_degree
    if "hemisphere" in parts:
        labels, index = np.unique(table.labels(parts["hemisphere"]), return_inverse=True)
        signs = np.array([_HEMISPHERES.get(label.lower(), np.nan) for label in labels.tolist()])
        return np.asarray(np.abs(values) * signs[index])
    directed = role_of(name) in ("lon", "lat") or words_of(name) in (["west"], ["south"])
    if directed and _WEST_OR_SOUTH.search(name) and not (values < 0).any():
        notices.append(f"{show(name)} counts west or south, so its numbers were made negative.")
        return -values
    return values


def _of_points(points: Points) -> Coordinates:
    reason = f"from the points in {show(points.source)}" if points.source else "the file's geometry"
    return Coordinates(points.names, points.lonlat, reason, points.notice)


def _lettered_axis(table: Table, name: str) -> str:
    """Return "lon" or "lat" if the cells are angles whose letters say so, or else ""."""
    sample = [] if name in table.numeric else table.sample(name)
    angles = [found for text in sample if is_marked_angle(text) and (found := angle(text))]
    axes = {found.axis for found in angles if abs(found.value) <= 360}
    return axes.pop() if len(axes) == 1 and 2 * len(angles) > len(sample) else ""


def _axis(table: Table, name: str) -> str:
    return _lettered_axis(table, name) or role_of(name).rstrip("?") or axis_within(name)[0]


def _in_degrees(table: Table, names: Sequence[str]) -> bool:
    signs = all(mostly(re.compile("[°º˚]").search, table.sample(name)) for name in names)
    return signs or bool(table.geographic and not table.points)


def _pair(table: Table, names: list[str], first: str, second: str) -> list[Coordinates]:
    """Find the nearest two columns with these roles. A doubtful name may go with a sure one."""
    doubtful = first.endswith("?")
    candidates = [
        [n for n in names if role_of(n) in (role, role.rstrip("?")) and table.sample(n)]
        for role in (first, second)
    ]
    pairs = sorted(itertools.product(*candidates), key=lambda pair: _distance(names, *pair))
    lonlat = first.startswith("lon")
    if doubtful and lonlat:  # Länge and Breite are also a length and a width
        pairs = [(a, b) for a, b in pairs if _within(table, a, 360) and _within(table, b, 90)]
    if doubtful:  # and N beside a lone x is nitrogen
        pairs = [(a, b) for a, b in pairs if words_of(a) != ["x"] or len(words_of(b)[0]) > 2]
    if not pairs:
        return []
    swapped = [_lettered_axis(table, name) for name in pairs[0]] == ["lat", "lon"]
    reason = "named as longitude and latitude" if lonlat else "named as x and y"
    names_found = pairs[0][::-1] if swapped else pairs[0]
    return [Coordinates(names_found, lonlat or _in_degrees(table, pairs[0]), reason)]


def _distance(names: list[str], first: str, second: str) -> int:
    return abs(names.index(first) - names.index(second))


def _within(table: Table, name: str, limit: float) -> bool:
    def small(text: str) -> bool:
        return is_marked_angle(text) or any(abs(n) <= limit for n in readings(text).values())

    return mostly(small, table.sample(name))


def _by_letters(table: Table, names: list[str]) -> list[Coordinates]:
    first = {_lettered_axis(table, name): name for name in reversed(names)}
    if "lon" not in first or "lat" not in first:
        return []
    return [Coordinates((first["lon"], first["lat"]), True, "has hemisphere letters")]


def _among_other_words(table: Table, names: list[str]) -> list[Coordinates]:
    """Find names such as nest_x and nest_y, which agree in their other words or are neighbours."""
    found = {name: axis_within(name) for name in names if table.sample(name)}
    found = {name: within for name, within in found.items() if within[0]}
    pairs = [
        (a, b)
        for axes in (("lon", "lat"), ("x", "y"))
        for a, b in itertools.permutations(found, 2)
        if (found[a][0], found[b][0]) == axes
        if found[a][1] == found[b][1] or (_distance(names, a, b) == 1 and words_of(a) != ["x"])
    ]
    if not pairs:
        return []
    return [_by_part(pairs[0], found[pairs[0][0]][0] == "lon")]


def _spelt_alike(table: Table, names: list[str]) -> Coordinates | None:
    """Find names that differ only in their axis, such as sitelon and sitelat, or Xm and Ym."""
    for patterns in _PATTERNS:
        first, second = (
            {
                found.groups(): name
                for name in names
                if name in table.numeric and (found := re.fullmatch(pattern, name.lower()))
            }
            for pattern in patterns
        )
        for rest, name in first.items():
            if rest in second:
                return _by_part((name, second[rest]), patterns == _PATTERNS[0])
    return None


def _by_part(names: tuple[str, str], lonlat: bool) -> Coordinates:
    notice = (
        f"{' and '.join(map(show, names))} were taken for the coordinates, by their names. If "
        "that is wrong, name the coordinates."
    )
    return Coordinates(names, lonlat, "its name contains that of a coordinate", notice)


def _refuse_if_a_place(table: Table, name: str) -> None:
    role, sample = role_of(name), table.sample(name)
    if role in ("lon", "lat", "x", "y", "point") and not sample:
        raise CofieldError(f"The column {show(name)} is named as a coordinate, but it is empty.")
    if role in ("lon", "lat"):
        own, other = ("longitude", "latitude")[:: 1 if role == "lon" else -1]
        if not any(role_of(n) in ("lon", "lat") and not table.sample(n) for n in table.names):
            raise CofieldError(f"{show(name)} is a {own}, but no column is a {other}. {_ADVICE}")
    digits = name not in table.numeric and mostly(re.compile(r"\d").search, sample)
    if mostly(is_position, sample) or (role == "point" and digits):
        raise CofieldError(
            f"The column {show(name)} looks like coordinates, but {show(sample[0])} cannot be read "
            f"as a site. Give x and y, or longitude and latitude, a column each. {_ADVICE}"
        )
