"""Factors: covariates whose values are labels. Each is stored as its index among the levels."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Floats
from cofield.checks import show
from cofield.data.frames import find_name, gaps_in, with_nan
from cofield.errors import CofieldError

MAX_LEVELS = 100
Levels = tuple[str, ...]


def natural_order(labels: Sequence[str]) -> list[str]:
    """Sort labels as numbers if they all are numbers, and otherwise alphabetically."""
    try:
        return sorted(labels, key=lambda label: (float(label), label))
    except ValueError:
        return sorted(labels, key=lambda label: (label.casefold(), label))


def is_factor(column: Any) -> bool:
    """Tell whether a column is categorical, or holds text that does not spell numbers."""
    if str(getattr(column, "dtype", "")).lower().startswith(("categor", "enum")):
        return True
    try:
        with_nan(column)
    except (TypeError, ValueError):
        return True
    return False


def labels_of(name: str, column: Any) -> NDArray[np.str_]:
    """Return a factor's labels as text, with "" for gaps. The code 2.0 becomes "2"."""
    try:
        array, gaps = np.asarray(column), gaps_in(column)
        labels = np.char.strip(array.astype(str))
    except ValueError:
        raise CofieldError(f"The covariate {show(name)} must be one column.") from None
    if array.dtype.kind in "fO":
        pairs = zip(array.flat, np.ravel(labels).tolist(), strict=True)
        texts = [text if isinstance(item, str) else text.removesuffix(".0") for item, text in pairs]
        labels = np.array(texts, str).reshape(array.shape)
    return np.where(gaps | (labels == "nan"), "", labels)


def encoded(name: str, labels: NDArray[np.str_]) -> tuple[Levels, Floats]:
    """Return the levels among `labels`, and each label's index among them."""
    distinct, index = np.unique(labels, return_inverse=True)
    if len(distinct) > MAX_LEVELS:
        word = next((text for text in distinct.tolist() if _number(text) is None), None)
        cause = f" It is a factor because {show(word)} is not a number." if word else ""
        raise CofieldError(
            f"The factor {show(name)} has {len(distinct):,} levels, and the limit is {MAX_LEVELS}: "
            f"merge some of them.{cause}"
        )
    levels = natural_order(distinct.tolist())
    return tuple(levels), np.array([levels.index(label) for label in distinct], float)[index]


def level_indices(name: str, column: Any, levels: Levels) -> Floats:
    """Find each entry of `column` among `levels`, and name those that are not there."""
    labels = labels_of(name, column)
    distinct, index = np.unique(labels, return_inverse=True)
    if "" in distinct:
        raise CofieldError(f"The factor {show(name)} is blank at some sites; each needs a level.")
    numbers = {_number(level): level for level in levels if _number(level) is not None}
    found = {
        text: find_name(text, levels) or numbers.get(_number(text)) for text in distinct.tolist()
    }
    if unseen := [text for text, level in found.items() if level is None]:
        raise CofieldError(
            f"The data have no observation where {show(name)} is {_listed(unseen, ' or ')}, so "
            f"its effect is unknown. The levels are {_listed(levels, ', ')}."
        )
    indices = np.array([levels.index(level) for level in found.values()], float)
    return np.asarray(indices[index]).reshape(labels.shape)


def _number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text)
    return None


def _listed(labels: Sequence[str], separator: str) -> str:
    more = f" and {len(labels) - 12:,} more" if len(labels) > 12 else ""
    return separator.join(map(show, labels[:12])) + more
