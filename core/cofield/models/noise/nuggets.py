"""The measurement errors, as parameters beside the model's own."""

from collections.abc import Mapping

import numpy as np

from cofield.arrays import Floats
from cofield.models.parameters import Parameter
from cofield.models.tuning.scalar import ScalarParameter

NUGGET = Parameter("nugget", "τ", "field", "Standard deviation of the measurement error", 0, 1e18)


def checked_nuggets(nuggets: object, p: int) -> tuple[float, ...]:
    return tuple(NUGGET.validated(nuggets, p, d=1))


def nugget_parameters(spreads: Floats) -> list[ScalarParameter]:
    """A nugget parameter for each variable, given their root mean squares about the mean."""
    return [ScalarParameter(NUGGET, (i,), float(spread) / 4) for i, spread in enumerate(spreads)]


def split_nuggets(
    values: Mapping[ScalarParameter, float], nuggets: Floats
) -> tuple[dict[ScalarParameter, float], Floats]:
    """Split `values` into the model's own, and a copy of `nuggets` updated with the rest."""
    own, changed = {}, np.array(nuggets)
    for scalar, value in values.items():
        if scalar.parameter == NUGGET:
            changed[scalar.index] = value
        else:
            own[scalar] = value
    return own, changed
