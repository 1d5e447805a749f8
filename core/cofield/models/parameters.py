"""Declarations of model parameters, read by validation, the page's controls and the docs."""

import math
import numbers
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cofield.errors import CofieldError

Vector = Sequence[float]
Matrix = Sequence[Sequence[float]]
Shape = Literal["field", "matrix", "pair"]

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def subscript(*fields: int) -> str:
    """Subscripts for fields counted from 0, shown counted from 1: (1, 0) gives ₂₁."""
    separator = "," if any(field >= 9 for field in fields) else ""
    return separator.join(str(field + 1) for field in fields).translate(_SUBSCRIPTS)


def pairs(p: int) -> list[tuple[int, int]]:
    """The entries below the diagonal, row by row: (1, 0), (2, 0), (2, 1), …"""
    return [(i, j) for i in range(p) for j in range(i)]


def show(value: object) -> str:
    """A short, one-line rendering of a user's value for an error message."""
    return f"{value:g}" if isinstance(value, float) else " ".join(reprlib.repr(value).split())


@dataclass(frozen=True)
class Parameter:
    """A numeric parameter: one value per field, per pair of fields, or per matrix entry."""

    key: str
    symbol: str
    shape: Shape
    help: str
    low: float
    high: float
    choices: tuple[float, ...] = ()
    nullable: bool = False

    def label(self, index: tuple[int, ...]) -> str:
        """The symbol of one entry, such as κ₂₁."""
        return self.symbol + subscript(*(pairs(index[0] + 2)[index[0]] if self._paired else index))

    @property
    def allowed(self) -> str:
        """The admissible values, in words."""
        if self.choices:
            return " or ".join(f"{choice:g}" for choice in self.choices)
        return f"from {self.low:g} to {self.high:g}"

    def validated(self, value: object, p: int) -> Any:
        """`value` as nested tuples of floats, for a model of `p` fields."""
        if self.shape == "matrix":
            rows = self._items(value, p, f"{p} rows of {p} numbers")
            return tuple(
                tuple(
                    self._number(item, (i, j))
                    for j, item in enumerate(self._items(row, p, f"{p} numbers in row {i + 1}"))
                )
                for i, row in enumerate(rows)
            )
        count = len(pairs(p)) if self._paired else p
        wanted = f"{count} number(s), one per {'pair of fields' if self._paired else 'field'}"
        return tuple(
            self._number(item, (i,)) for i, item in enumerate(self._items(value, count, wanted))
        )

    def count_fields(self, value: object, most: int) -> int:
        """How many fields `value` describes."""
        if not is_list(value) or not 1 <= len(items := _as_list(value)) <= most:
            raise CofieldError(
                f"{self.key} must be a list with an item for each of 1 to {most} fields, "
                f"not {show(value)}."
            )
        return len(items)

    @property
    def _paired(self) -> bool:
        return self.shape == "pair"

    def _items(self, value: object, count: int, wanted: str) -> list[object]:
        if not is_list(value) or len(items := _as_list(value)) != count:
            raise CofieldError(f"{self.key} must list {wanted}, not {show(value)}.")
        return items

    def _number(self, value: object, index: tuple[int, ...]) -> float | None:
        if value is None and self.nullable:
            return None
        number: Any = value
        if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
            wanted = "a number"
        elif self.low <= number <= self.high and (not self.choices or number in self.choices):
            return float(number)
        elif isinstance(value, float) and not math.isfinite(value):
            wanted = "a finite number"
        else:
            wanted = self.allowed
        raise CofieldError(f"{self.label(index)} ({self.key}) must be {wanted}, not {show(value)}.")


def is_list(value: object) -> bool:
    """Whether `value` is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _as_list(value: Any) -> list[object]:
    return list(value.tolist() if isinstance(value, np.ndarray) else value)


def one_of(key: str, value: object, options: Sequence[str]) -> str:
    """The option that `value` names, in any letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise CofieldError(f"{key} must be one of {', '.join(options)}, not {show(value)}.")
