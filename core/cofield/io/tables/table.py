"""A table with named columns, from which numbers, coordinates or labels are taken."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Array, Flags, Floats, Indices
from cofield.checks import one_of, show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import TEXT
from cofield.io.tables.names import folded
from cofield.io.tables.numerals import MARKS, is_gap, is_numeral, marks_in, mostly
from cofield.io.tables.parsing import CellError, Parsed, distinct, parse_column
from cofield.lazy import cached_property

_SAMPLE = 300


class Points(NamedTuple):
    """Two columns of coordinates that were made from a geometry or from one column of points."""

    names: tuple[str, str]
    source: str
    """The column that held the points; empty for the file's own geometry."""
    lonlat: bool
    notice: str = ""
    """What had to be assumed."""
    fault: str = ""
    """Why the points cannot be read. It becomes an error only if they are used."""


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a file or a data frame, before they are given roles."""

    names: tuple[str, ...]
    columns: tuple[Array, ...]
    """Each holds either floats with NaN for gaps, or text."""
    rows: Indices
    """The number of each row in the file."""
    separator: str = ""
    notices: tuple[str, ...] = ()
    crs: str | None = None
    """The coordinate reference system that the file declares."""
    geographic: bool | None = None
    """Whether that system is in degrees of longitude and latitude."""
    points: tuple[Points, ...] = ()
    made_from: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column that is not in the file, the file's columns from which it was made."""
    factors: tuple[str, ...] = ()
    """The columns that a data frame declares to be categorical."""
    axes: tuple[str, ...] = ()
    """The columns that label the dimensions of an array."""

    @property
    def nbytes(self) -> int:
        """The memory that the columns take, apart from long texts."""
        return sum(column.nbytes for column in self.columns)

    def has(self, name: str) -> bool:
        """Return whether a column has this name, in any letter case."""
        return folded(name) in map(folded, self.names)

    def find(self, name: str) -> str:
        """Return the column that `name` stands for, in any letter case."""
        if name in self.names:
            return name
        found = [own for own in self.names if folded(own) == folded(name)]
        if len(found) == 1:
            return found[0]
        close = found or difflib.get_close_matches(name[:50], self.names, n=1)
        hint = (
            f"did you mean {show(close[0])}?"
            if close
            else f"there are {', '.join(map(show, self.names[:20]))}."
        )
        raise CofieldError(f"No single column is called {show(name)}; {hint}")

    def column(self, name: str) -> Array:
        """Return a column as it is held."""
        return self.columns[self.names.index(self.find(name))]

    def texts(self, name: str, count: int | None = None) -> Array:
        """Return a column as text, or its first `count` cells."""
        return _as_texts(self.column(name)[:count])

    def sample(self, name: str) -> list[str]:
        """Return a few hundred cells that are not empty, from all parts of a column."""
        return self._samples[self.find(name)]

    @cached_property
    def numeric(self) -> tuple[str, ...]:
        """The columns that hold mostly numbers."""
        return tuple(name for name in self.names if mostly(is_numeral, self.sample(name)))

    @cached_property
    def censored(self) -> tuple[str, ...]:
        """The columns of numbers that have a cell such as <0.5."""
        texts = {name: self.column(name) for name in self.numeric}
        return tuple(
            name
            for name, column in texts.items()
            if column.dtype.kind != "f" and (np.strings.lstrip(column, "<≤＜") != column).any()
        )

    def labels(self, name: str) -> NDArray[np.str_]:
        """Return a column with one spelling for each label, whatever its case. Gaps are ""."""
        texts, index = distinct(self.texts(name))
        spelling: dict[str, str] = {}
        tidy = {text: label_of(text) for text in sorted(texts)}
        same = {text: spelling.setdefault(folded(label), label) for text, label in tidy.items()}
        return np.array([same[text] for text in texts])[index]

    def numbers(self, name: str, decimal: str | None = None) -> Floats:
        """Return a column with NaN for gaps. `decimal` settles what 1,234 means."""
        return self.parsed(name, decimal).values

    def parsed(self, name: str, decimal: str | None = None, *, angles: bool = False) -> Parsed:
        """Read a column of numbers, or of coordinates that may be written as `angles`."""
        name = self.find(name)
        for points in self.points:
            if points.fault and name in points.names:
                raise CofieldError(points.fault)
        # A column's own numbers say which mark it uses, or else the other columns' do.
        marks = {MARKS[one_of("decimal", decimal, list(MARKS))]} if decimal else None
        marks = marks or self._marks_of(name) or self._marks
        try:
            return parse_column(self.column(name), marks, self.separator, decimal, angles)
        except CellError as error:
            at, cause = error.args
            text = _as_texts(self.column(name)[at : at + 1])[0]
            raise CofieldError(
                f"Row {self.rows[at]}, column {show(name)}: {show(text)} {cause}"
            ) from None

    def if_in_doubt(self, decimal: str | None) -> str | None:
        """Return a mark that was chosen for several tables, unless this one shows its own."""
        return None if len(self._marks) == 1 else decimal

    def filled(self, name: str) -> Flags:
        """Tell which cells of a column are not empty."""
        column = self.column(name)
        return np.asarray(~np.isnan(column) if column.dtype.kind == "f" else column != "")

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        samples = {}
        for name, column in zip(self.names, self.columns, strict=True):
            at = np.flatnonzero(self.filled(name))
            for _ in range(2):  # again, in case most cells say NA
                texts = _as_texts(column[at[:: max(1, len(at) // _SAMPLE)]]).tolist()
                if not (gaps := {text for text in texts if is_gap(text)}):
                    break
                at = at[~np.isin(column[at], np.array(list(gaps), TEXT))]
            samples[name] = [text for text in texts if not is_gap(text)]
        return samples

    def _marks_of(self, name: str) -> set[str]:
        return set() if self.column(name).dtype.kind == "f" else marks_in(self.sample(name))

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's own numbers show."""
        return {mark for name in self.numeric for mark in self._marks_of(name)}


def label_of(text: str) -> str:
    """Tidy a label: 2014.0 is 2014, a date needs no midnight, and a gap is ""."""
    tidy = re.sub(r"^([-+]?\d+)[.,]0{1,2}$", r"\1", text[:200])
    return "" if is_gap(text) else re.sub(r"(?<=\d)[ T]00:00(:00(\.0+)?)?Z?$", "", tidy)


def _as_texts(column: Array) -> Array:
    if column.dtype.kind != "f":
        return column
    values, index = np.unique(column, return_inverse=True)
    texts = ["" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist()]
    return np.array(texts, TEXT)[index]
