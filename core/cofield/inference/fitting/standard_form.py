"""One way to report each fitted model, where several sets of parameters describe it."""

import dataclasses
import re
from collections.abc import Mapping

from cofield.inference.fitting.result import Estimate
from cofield.models import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    Model,
    long_axis,
    parts_of,
    scalar_parameters,
    typical_range,
    with_parts,
    with_values,
)
from cofield.notation import scale_mark

_Estimates = Mapping[str, Estimate]


def from_short_to_long(model: Model, estimates: _Estimates) -> tuple[Model, dict[str, Estimate]]:
    """Order the parts of a sum by their ranges, and renumber the estimates to match."""
    parts = parts_of(model)
    order = sorted(range(len(parts)), key=lambda n: typical_range(parts[n]))
    if order == sorted(order):
        return model, dict(estimates)

    marks = scale_mark, lambda n: f"scale{n + 1}"
    moves = {mark(old): mark(new) for new, old in enumerate(order) for mark in marks}

    def renumbered(text: str) -> str:
        return re.sub("|".join(moves), lambda found: moves[found[0]], text)

    renamed = {
        renumbered(name): dataclasses.replace(
            e, label=renumbered(e.label), status=renumbered(e.status)
        )
        for name, e in estimates.items()
    }
    names = sorted(
        renamed, key=lambda name: name.split(".")[0] if name.startswith("scale") else "~"
    )
    return with_parts(model, [parts[n] for n in order]), {name: renamed[name] for name in names}


def along_long_axes(model: Model, estimates: _Estimates) -> tuple[Model, dict[str, Estimate]]:
    """Give each anisotropy a ratio of at least 1, and the direction of its long axis in [0, π)."""
    scalars, found = list(scalar_parameters(model, 1, model.form)), dict(estimates)
    ratios, angles = (
        [k for k in scalars if k.parameter == q] for q in (ANISOTROPY, ANISOTROPY_ANGLE)
    )
    for ratio, angle in zip(ratios, angles, strict=True):
        old_ratio, old_angle = found[ratio.name], found[angle.name]
        values = long_axis(old_ratio.value, old_angle.value)
        if values != (old_ratio.value, old_angle.value):
            model = with_values(model, {ratio: values[0], angle: values[1]})
        found[ratio.name] = _at_least_one(old_ratio)
        found[angle.name] = _turned(old_angle, values[1])
    return model, found


def _at_least_one(ratio: Estimate) -> Estimate:
    if ratio.value < 1:
        slope = ratio.value**-2
        ratio = dataclasses.replace(
            ratio,
            value=1 / ratio.value,
            standard_error=ratio.standard_error and ratio.standard_error * slope,
            interval=ratio.interval and (1 / ratio.interval[1], 1 / ratio.interval[0]),
            monte_carlo_error=ratio.monte_carlo_error and ratio.monte_carlo_error * slope,
        )
    interval = ratio.interval and (max(ratio.interval[0], 1.0), ratio.interval[1])
    return dataclasses.replace(ratio, interval=interval)


def _turned(angle: Estimate, value: float) -> Estimate:
    """The interval moves with the estimate, so it may reach past 0 or π."""
    turn = value - angle.value
    interval = angle.interval and (angle.interval[0] + turn, angle.interval[1] + turn)
    return dataclasses.replace(angle, value=value, interval=interval)
