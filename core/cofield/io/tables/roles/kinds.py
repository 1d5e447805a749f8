"""What a column looks like by itself, before any column is given a role."""

import re
from typing import NamedTuple

from cofield.io.tables.names import AXES, axis_within, role_of, words_of
from cofield.io.tables.numerals import is_numeral, mostly, qualified, readings
from cofield.io.tables.positions import is_position
from cofield.io.tables.table import Table, label_of

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|"
    r"\d\d?[-. ]+[^\W\d]{3,9}[-.,\s]+\d{2,4}|[^\W\d]{3,9}\.? (\d\d?, )?\d{4}|"
    r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-\d\d(\d\d)?|"
    r"\d{4}[年년] ?\d\d?[月월]( ?\d\d?[日일])?)([T ]\d\d?:\d\d.*)?"
)
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_MOST_CLASSES = 10
_PARTNERS = {"x?": "y?", "y?": "x?", "lon": "lat", "lat": "lon"}
_BY_NAME = {
    "identifier": "named as an identifier",
    "replicate": "named as a replicate",
    "date": "named as a date or a time",
    "depth": "named as a depth",
    "z": "named as a third coordinate",
    "level": "named as a vertical level",
    "elevation": "named as an elevation",
    "quality": "named as a flag or an error",
}


class Kind(NamedTuple):
    """A key of `_BY_NAME`, or else one of those that `kind_of` lists, and the reason for it."""

    key: str
    reason: str


def kind_of(table: Table, name: str) -> Kind:
    """Classify a column.

    Besides the kinds that names give, there are "empty", "place", "constant", "class" (named as
    one), "codes" (a few whole numbers), "measure", "garbled" (numbers among other text) and "text".
    """
    sample, role = table.sample(name), role_of(name)
    if not sample:
        return Kind("empty", "empty")
    if role in _BY_NAME:
        return Kind(role, _BY_NAME[role])
    if _is_place(table, name):
        return Kind("place", "another coordinate")
    return _of_numbers(table, name) if name in table.numeric else _of_text(table, name)


def may_be_codes(table: Table, name: str) -> bool:
    """Tell whether a column of numbers may stand for classes. With two, it makes no difference."""
    coded = name not in table.axes and kind_of(table, name).key in ("class", "codes")
    return coded and len(set(table.sample(name))) > 2


def _is_place(table: Table, name: str) -> bool:
    role = role_of(name)
    if any(name in (*points.names, points.source) for points in table.points):
        return True
    # Without its partner, y may well be a response or yttrium, and N nitrogen.
    if words_of(name) == ["y"]:
        return any(words_of(other) == ["x"] for other in table.names)
    if role in _PARTNERS:
        partners = [other for other in table.names if role_of(other) == _PARTNERS[role]]
        letter = role.endswith("?") and len("".join(words_of(name))) == 1
        return any(not letter or len("".join(words_of(other))) == 1 for other in partners)
    axis, rest = axis_within(name)
    if axis in _PARTNERS and not role:  # such as end_lat beside end_lon
        return (_PARTNERS[axis], rest) in map(axis_within, table.names)
    return role in AXES or (name not in table.numeric and mostly(is_position, table.sample(name)))


def _of_numbers(table: Table, name: str) -> Kind:
    labels = [label_of(text) for text in table.sample(name)]
    levels = set(labels)
    whole = all(re.fullmatch(r"-?\d{1,18}", label) for label in levels)
    if all(qualified(label)[0] in ("below", "undetected") for label in levels):
        return Kind("constant", "below a detection limit throughout")
    if len(levels) == 1 and len(labels) > 5 and readings(labels[0]):
        cells = table.column(name)[table.filled(name)]
        if (cells == cells[0]).all():
            return Kind("constant", "the same in every row")
    if name in table.axes:
        return Kind("class", "a dimension of the array")
    if all(map(_PACKED_DATE.fullmatch, levels)):
        return Kind("date", "holds dates")
    if whole and role_of(name) in ("class", "unit"):
        return Kind("class", "named as a class, and holds whole numbers")
    numbered = {*words_of(name)[-1:]} & {"no", "num", "number"}
    if whole and numbered and len(levels) == len(labels) > _MOST_CLASSES:
        return Kind("identifier", "named as a number, and differs in every row")
    # Among three columns, the first is needed as a coordinate or as the variable.
    if whole and name == table.names[0] and len(table.names) > 3 and len(levels) == len(labels):
        numbers = list(map(int, labels))
        # Measurements as close together as these would be expected to tie five times or more.
        if len(numbers) ** 2 >= 10 * (max(numbers) - min(numbers) + 1) or _counts_rows(table, name):
            return Kind("identifier", "whole numbers that differ in every row")
    if whole and len(levels) <= min(_MOST_CLASSES, len(labels) / 4):
        return Kind("codes", f"only {len(levels)} whole numbers, like codes of classes")
    return Kind("measure", "numbers")


def _counts_rows(table: Table, name: str) -> bool:
    first = [label_of(text) for text in table.texts(name, 100).tolist()]
    return len(first) >= 10 and any(
        first == [str(n + s) for n in range(len(first))] for s in (0, 1)
    )


def _of_text(table: Table, name: str) -> Kind:
    sample = table.sample(name)
    if mostly(_DATE.fullmatch, sample):
        return Kind("date", "holds dates")
    with_unit = mostly(re.compile(r"[-+~$€£]?\s?\d+[.,]\d|\d+ \w|[$€£]\s?\d").match, sample)
    if with_unit or 5 * sum(bool(readings(qualified(text)[1])) for text in sample) >= len(sample):
        example = next((text for text in sample if not is_numeral(text)), "")
        return Kind("garbled", f"has numbers, but also cells such as {example[:20]!r}")
    if len(sample) > 5 and len(set(sample)) == len(sample):
        return Kind("identifier", "text that differs in every row")
    return Kind("text", "text; as a covariate it would be a factor")
