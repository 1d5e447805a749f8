"""Numbers for a script: as few digits as keep it valid, and true to the page."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from cofield import CofieldError, Model, model_from_dict, model_to_dict
from cofield.models import Nugget, as_nugget
from cofield.notation import CODE_DIGITS, rounded

_Value = TypeVar("_Value", Model, Nugget)
_TOLERANCE = 1e-4
_LEAST_EIGENVALUE = 1e-6


def shortened(value: Any, digits: int = CODE_DIGITS) -> Any:
    """`value` with each float in it rounded to significant digits, however deeply it is nested."""
    if isinstance(value, Mapping):
        return {key: shortened(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(shortened(item, digits) for item in value)
    return rounded(value, digits) + 0.0 if isinstance(value, float) else value


def short_coordinate(value: float, extent: float) -> float:
    """A coordinate to a millionth of `extent`, however far it lies from the origin."""
    return round(float(value), CODE_DIGITS - math.floor(math.log10(extent))) + 0.0


def short_model(model: Model) -> Model:
    """`model` with rounded parameters. At a bound of validity they may need more digits."""
    entries = model_to_dict(model)
    return _shortest(
        model, lambda digits: model_from_dict(shortened(entries, digits)), Model.correlation
    )


def short_nugget(nugget: Nugget) -> Nugget:
    def build(digits: int) -> Nugget:
        sds = shortened(nugget.sds)
        return as_nugget(sds, len(sds), shortened(nugget.correlation, digits))

    return _shortest(nugget, build, lambda each: each.correlation_matrix)


def _shortest(
    exact: _Value, build: Callable[[int], _Value], correlation: Callable[[_Value], Any]
) -> _Value:
    """A likelihood is sensitive to the small eigenvalues of a correlation, so these must stay."""
    wanted = np.linalg.eigvalsh(correlation(exact))
    for digits in range(CODE_DIGITS, 17):
        with suppress(CofieldError):
            found = np.linalg.eigvalsh(correlation(short := build(digits)))
            if np.allclose(found, wanted, _TOLERANCE, _TOLERANCE * _LEAST_EIGENVALUE):
                return short
    return exact
