"""Coordinates as people write them: 60°54′03″N, 11.02W, POINT (11 60) and "60.9, 11.0"."""

import re
from typing import NamedTuple

from cofield.io.tables.numerals import readings

_PART = r"\d{1,9}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_PART})"
    rf"(?:(?:\s*(?:°|deg|d|:)\s*|\s+|-)(?P<minutes>{_PART})"
    rf"(?:(?:\s*(?:'|min|m|:)\s*|\s+|-)(?P<seconds>{_PART})\s*(?:\"|''|sec|s(?=\s*[NSEW]))?"
    r"|\s*(?:'|min|m))?|\s*(?:°|deg|d))?\s*(?P<after>[NSEWnsew])?"
)
_SIGNS = str.maketrans("º˚度′’‘´`ʹ分″”“ʺ秒−–", "°°°" + "'" * 7 + '"' * 5 + "--")
_WORDS = re.compile(r"\b([nsew])(?:orth|outh|ast|est)\b", re.IGNORECASE)
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_POINTS = (
    re.compile(
        rf"(?:SRID=\d+;\s*)?(?:MULTI)?POINT\s*(?:ZM?|M)?\s*\(\(?\s*{_NUMBER}\s+{_NUMBER}"
        r"[-+.\deE\s]*\)?\)",
        re.IGNORECASE,
    ),
    re.compile(rf"c\({_NUMBER},\s*{_NUMBER}\)"),  # as R writes a geometry
    re.compile(rf'\{{(?=.*"Point").*"coordinates":\s*\[\s*{_NUMBER},\s*{_NUMBER}[^\[]*\}}'),
)
_GEOMETRY = re.compile(
    r"(SRID=\d+;\s*)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_PAIR_SEPARATORS = tuple(
    map(re.compile, (r"\s*[;/|]\s*", r",\s+", ",", r"(?<=[NSEW])\s*", r"\s+(?=[NSEW])", r"\s+"))
)
_LONGEST = 200


class Angle(NamedTuple):
    """A coordinate, and the axis that its hemisphere letter shows: "lon", "lat" or ""."""

    value: float
    axis: str


def angle(text: str) -> Angle | None:
    """Read degrees, perhaps with minutes, seconds and a hemisphere letter."""
    tidy = _WORDS.sub(lambda word: word[1].upper(), text[:_LONGEST].translate(_SIGNS))
    if len(text) > _LONGEST or not (found := _ANGLE.fullmatch(" ".join(tidy.split()))):
        return None
    letter = ((found["before"] or "") + (found["after"] or "")).upper()
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    contradictory = len(letter) > 1 or (found["sign"] == "-" and letter in ("N", "E"))
    if contradictory or max([0, *parts[1:]]) > 60 or not all(map(str.isdigit, written[:-1])):
        return None
    size = sum(part / 60**n for n, part in enumerate(parts))
    axis = "" if not letter else "lat" if letter in "NS" else "lon"
    return Angle(-size if found["sign"] == "-" or letter in ("S", "W") else size, axis)


def point(text: str) -> tuple[float, float] | None:
    """Read a geometry that is one point, in which x always comes first."""
    for form in _POINTS:
        if len(text) <= _LONGEST and (found := form.fullmatch(text)):
            return float(found[1]), float(found[2])
    return None


def is_geometry(text: str) -> bool:
    """Tell whether `text` is a geometry of any kind, readable or not."""
    return bool(_GEOMETRY.match(text) or point(text))


def pair(text: str) -> tuple[Angle, Angle] | None:
    """Read two coordinates from one cell, in the order in which they are written."""
    if len(text) > _LONGEST:
        return None
    for separator in _PAIR_SEPARATORS:
        halves = [half for half in separator.split(text.strip("()[] ")) if half]
        if len(halves) == 2 and (first := angle(halves[0])) and (second := angle(halves[1])):
            return first, second
    return None


def is_marked_angle(text: str) -> bool:
    """Tell whether `text` is an angle that no plain number or range could be taken for."""
    found = None if readings(text) else angle(text)
    return bool(found and re.search(r"[°º˚]|\d[.,: ]\d.*[NSEW]$|^[NSEW] ?\d+[.,: ]\d", text))


def is_position(text: str) -> bool:
    """Tell whether `text` is a coordinate or a point that is not written as a plain number."""
    return is_geometry(text) or is_marked_angle(text) or is_clear_pair(text)


def is_clear_pair(text: str) -> bool:
    """Tell whether `text` could hardly be anything but two coordinates."""
    found = pair(text)
    if not found:
        return False
    return {found[0].axis, found[1].axis} == {"lon", "lat"} or len(re.findall(r"\.\d\d", text)) == 2
