"""Declarations of model parameters, read by validation, the page's controls and the docs."""

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cofield.errors import CofieldError

Vector = Sequence[float]
Matrix = Sequence[Sequence[float]]
Shape = Literal["number", "field", "matrix", "pair", "field point", "matrix point"]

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
    """A numeric parameter: a number or a point per field, pair of fields or matrix entry."""

    key: str
    symbol: str
    shape: Shape
    help: str
    low: float
    high: float
    choices: tuple[float, ...] = ()
    nullable: bool = False
    """Whether an entry may be None."""
    optional: bool = False
    """Whether the whole parameter may be None, which turns its feature off."""
    length_power: int = 0
    """1 for a length, and −1 for an inverse length."""

    def label(self, index: tuple[int, ...]) -> str:
        """The symbol of one entry, such as κ₂₁."""
        if self.shape == "pair":
            return self.symbol + subscript(*pairs(index[0] + 2)[index[0]])
        if self.shape.endswith("point"):
            return self.symbol + subscript(*index[:-1]) + "ˣʸ"[index[-1]]
        return self.symbol + subscript(*index)

    @property
    def allowed(self) -> str:
        """The admissible values, in words."""
        if self.choices:
            return " or ".join(f"{choice:g}" for choice in self.choices)
        return f"from {self.low:g} to {self.high:g}"

    def validated(self, value: object, p: int, d: int, within: tuple[int, ...] = ()) -> Any:
        """`value`, or its part at the indices `within`, as nested tuples of floats."""
        if value is None and self.optional and not within:
            return None
        per_field = p, f"{p} number(s), one per field"
        rows, row = (p, f"{p} rows"), (p, f"{p} numbers in row {sum(within[:1]) + 1}")
        point = d, f"{d} coordinate(s) for each point"
        shapes: dict[str, list[tuple[int, str]]] = {
            "number": [],
            "field": [per_field],
            "pair": [(p * (p - 1) // 2, f"{p * (p - 1) // 2} number(s), one per pair of fields")],
            "matrix": [rows, row],
            "field point": [(p, f"{p} point(s), one per field"), point],
            "matrix point": [rows, (p, f"{p} points in each row"), point],
        }
        axes = shapes[self.shape]
        if len(within) == len(axes):
            return self._number(value, within)
        items = enumerate(self._items(value, *axes[len(within)]))
        if len(within) == len(axes) - 1:
            return tuple(self._number(item, (*within, n)) for n, item in items)
        return tuple(self.validated(item, p, d, (*within, n)) for n, item in items)

    def count_fields(self, value: object, most: int) -> int:
        """How many fields `value` describes."""
        if not is_list(value) or not 1 <= len(items := _as_list(value)) <= most:
            raise CofieldError(
                f"{self.key} must be a list with an item for each of 1 to {most} fields, "
                f"not {show(value)}."
            )
        return len(items)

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


def check_keys(entries: Mapping[Any, Any], target: Any, where: str) -> None:
    """Raise unless `entries` are the arguments of the dataclass `target`."""
    fields = {field.name: field for field in dataclasses.fields(target)}
    for key in entries:
        if key not in fields:
            close = difflib.get_close_matches(str(key).lower()[:50], fields, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(fields)}."
            raise CofieldError(f"Unknown key {show(key)} in {where}; {hint}")
    for key, field in fields.items():
        required = field.default is field.default_factory is dataclasses.MISSING
        if key not in entries and required:
            raise CofieldError(f"The key {key!r} is missing from {where}.")


def one_of(key: str, value: object, options: Sequence[str]) -> str:
    """The option that `value` names, in any letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise CofieldError(f"{key} must be one of {', '.join(options)}, not {show(value)}.")
