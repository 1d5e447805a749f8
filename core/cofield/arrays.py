"""Array types shared by all layers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_Array = TypeVar("_Array", bound=Array)


def first_true(flags: Flags) -> int | None:
    """Where `flags` first holds, if it ever does."""
    return int(flags.argmax()) if flags.any() else None


def read_only(array: _Array) -> _Array:
    """Lock an array that is about to be cached or shared between visitors."""
    array.flags.writeable = False
    return array
