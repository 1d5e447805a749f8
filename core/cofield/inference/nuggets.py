"""The measurement errors, as parameters beside the model's own."""

from collections.abc import Mapping

import numpy as np

from cofield.arrays import Floats
from cofield.models.parameters import Parameter
from cofield.models.tuning import Knob, Span

NUGGET = Parameter("nugget", "τ", "field", "Standard deviation of the measurement error", 0, 1e18)


def checked_nuggets(nuggets: object, p: int) -> tuple[float, ...]:
    return tuple(NUGGET.validated(nuggets, p, d=1))


def nugget_knobs(spreads: Floats) -> list[Knob]:
    """For variables that vary this much."""
    return [
        Knob(NUGGET, (i,), "Nuggets", f"Measurement error of field {i + 1}", Span(0, float(spread)))
        for i, spread in enumerate(spreads)
    ]


def split_nuggets(
    values: Mapping[Knob, float], nuggets: Floats
) -> tuple[dict[Knob, float], Floats]:
    """Those of `values` that are the model's, and `nuggets` with the others put in."""
    own, changed = {}, np.array(nuggets)
    for knob, value in values.items():
        if knob.parameter == NUGGET:
            changed[knob.index] = value
        else:
            own[knob] = value
    return own, changed
