"""Checks of what a user gives. Each names the argument and the fault."""

import dataclasses
import difflib
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats
from cofield.errors import CofieldError

MAX_SEED = 2**32 - 1
_Option = TypeVar("_Option", bound=str)


def show(value: object) -> str:
    """A short, one-line rendering of a user's value for an error message."""
    return f"{value:g}" if isinstance(value, float) else " ".join(reprlib.repr(value).split())


def is_list(value: object) -> bool:
    """Whether `value` is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def one_of(name: str, value: object, options: Sequence[_Option]) -> _Option:
    """The option that `value` names, in any letter case."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise CofieldError(f"{name} must be one of {', '.join(options)}, not {show(value)}.")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int; 1e4 will do for 10,000."""
    real: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and low <= value <= high and value == int(value)):
        raise CofieldError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {show(value)}."
        )
    return int(value)


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)


def name_tuple(given: Any) -> tuple[str, ...]:
    """Several names, or a lone one, which is not taken for a list of its letters."""
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def finite_array(name: str, values: ArrayLike) -> Floats:
    """`values` as an array of floats, all finite."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise CofieldError(f"{name} must be numbers, not {show(values)}.") from None
    if np.ma.is_masked(values):
        raise CofieldError(f"{name} must have no gaps, but some entries are masked.")
    if not (np.abs(array) <= 1e50).all():
        raise CofieldError(f"{name} must be finite numbers, at most 1e50 in size.")
    return array


def point_rows(name: str, points: ArrayLike, d: int) -> Floats:
    """A row for each point. A flat list is one point in the plane, or several on a line."""
    array = finite_array(name, points)
    if array.ndim < 2:
        array = array.reshape((-1, 1) if d == 1 else (1, -1))
    if array.ndim != 2 or array.shape[1] != d:
        raise CofieldError(f"Expected {name} of shape (m, {d}), got {np.shape(points)}.")
    return array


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
