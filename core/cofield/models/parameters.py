"""Declarations of model parameters, read by validation, fits, sliders, model files and the docs."""

import functools
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cofield.checks import is_list, show
from cofield.errors import CofieldError
from cofield.notation import subscript

Vector = Sequence[float]
Matrix = Sequence[Sequence[float]]
_Shape = Literal["number", "field", "matrix", "pair", "field point", "matrix point"]


def pairs(p: int) -> list[tuple[int, int]]:
    """The entries below the diagonal, row by row: (1, 0), (2, 0), (2, 1), …"""
    return [(i, j) for i in range(p) for j in range(i)]


@dataclass(frozen=True)
class Parameter:
    """A numeric parameter: a number or a point per field, pair of fields or matrix entry."""

    key: str
    symbol: str
    shape: _Shape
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
    amplitude: bool = False
    """Whether entry i, or row i, is proportional to the standard deviation of field i."""
    log: bool = False
    """Whether it is positive, and best estimated on the log scale."""
    scale: float = 1.0
    """A typical change, if it is not a length, an amplitude or on the log scale."""
    default: float = 0.0
    """Each entry, if the parameter is left out. Entries that may be None are None."""

    def array_shape(self, p: int, d: int) -> tuple[int, ...]:
        """The shape of its entries, for p fields in d dimensions."""
        sizes = {"number": (), "field": (p,), "matrix": (p, p), "pair": (p * (p - 1) // 2,)}
        return (*sizes[self.shape.split()[0]], *[d] * self.shape.endswith("point"))

    def for_fields(self, value: Any, p: int) -> Any:
        """`value` for the first p fields. New fields are like the last, with no extra effects."""
        if value is None or self.shape == "number":
            return value
        if self.shape == "pair":
            return resized(value, len(pairs(p)), None if self.nullable else self.default)
        if self.shape == "matrix" and self.optional:
            return np.pad(value, (0, p))[:p, :p]
        if self.shape.startswith("matrix"):
            return np.array(value)[np.ix_(*[np.minimum(np.arange(p), len(value) - 1)] * 2)]
        is_effect = self.optional or (self.shape == "field" and self.low < 0)
        return resized(value, p, 0.0 if is_effect else value[-1])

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
        axes = _axes(self.shape, p, d, sum(within[:1]))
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


@functools.lru_cache(maxsize=256)
def _axes(shape: str, p: int, d: int, row: int) -> list[tuple[int, str]]:
    """For each axis of a parameter, its length and what it must list, in words."""
    rows, point = (p, f"{p} rows"), (d, f"{d} coordinate(s) for each point")
    shapes: dict[str, list[tuple[int, str]]] = {
        "number": [],
        "field": [(p, f"{p} number(s), one per field")],
        "pair": [(p * (p - 1) // 2, f"{p * (p - 1) // 2} number(s), one per pair of fields")],
        "matrix": [rows, (p, f"{p} numbers in row {row + 1}")],
        "field point": [(p, f"{p} point(s), one per field"), point],
        "matrix point": [rows, (p, f"{p} points in each row"), point],
    }
    return shapes[shape]


def _as_list(value: Any) -> list[object]:
    return list(value.tolist() if isinstance(value, np.ndarray) else value)


def resized(values: Sequence[Any], count: int, filler: object) -> list[Any]:
    """The first `count` of `values`, padded with `filler`."""
    return [*values, *[filler] * count][:count]


def multiplied(values: Any, factor: float) -> Any:
    """Nested numbers times `factor`, with None left as it is."""
    if is_list(values):
        return [multiplied(value, factor) for value in values]
    return None if values is None else values * factor
