"""Box–Cox transforms, (y^λ − 1)/λ, of which the logarithm is λ = 0. NaN for λ means none."""

import numbers
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, inv_boxcox

from cofield.arrays import Floats
from cofield.checks import show
from cofield.data.means import MeanDesign
from cofield.data.observations import Observations
from cofield.errors import CofieldError

Transform = Literal["none", "log", "sqrt", "boxcox"] | float | None
"""None or "none"; "log"; "sqrt"; "boxcox", to estimate λ; or λ itself."""

_GREATEST_POWER = 3
_NAMED_POWERS = {"log": 0.0, "sqrt": 0.5}


def power_of(transform: Transform, data: Observations, field: int, design: MeanDesign) -> float:
    """Return the λ that `transform` stands for. Raises unless the variable is positive."""
    name = transform.lower() if isinstance(transform, str) else transform
    if name in (None, "none"):
        return np.nan
    in_range = isinstance(name, numbers.Real) and 0 <= float(name) <= _GREATEST_POWER
    if not in_range and name not in (*_NAMED_POWERS, "boxcox"):
        raise CofieldError(
            f"A transform must be none, log, sqrt, boxcox or a λ from 0 to {_GREATEST_POWER}, "
            f"not {show(transform)}. Below 0, predictions would have no mean."
        )
    own = data.field == field
    if (bad := own & (data.value <= 0)).any():
        at = np.flatnonzero(bad)[data.rows[bad].argmin()]
        raise CofieldError(
            f"Row {data.rows[at]}, column {data.variables[field]!r}: {data.value[at]:g} cannot be "
            f"transformed, as it is not positive ({bad.sum():,} such value(s))."
        )
    if name != "boxcox":
        return _NAMED_POWERS[name] if isinstance(name, str) else float(name or 0)

    # Over the geometric mean, the Jacobian is the same for every λ.
    scaled = np.ones(len(data))
    scaled[own] = data.value[own] / np.exp(np.log(data.value[own]).mean())

    def misfit(power: float) -> float:
        return float((design.regress(boxcox(scaled, power)).residuals ** 2).sum())

    return round(float(minimize_scalar(misfit, bounds=(0, _GREATEST_POWER), method="bounded").x), 3)


def forward(values: Floats, powers: Floats) -> Floats:
    """Apply the transforms with these λ."""
    return np.where(np.isnan(powers), values, boxcox(values, powers))


def backward(values: Floats, powers: Floats) -> Floats:
    """Invert the transforms. Values below a transform's range come back as 0."""
    with np.errstate(divide="ignore"):
        least = -1 / powers
    inverted = inv_boxcox(np.fmax(values, least * (1 - 1e-15)), powers)
    return np.where(np.isnan(powers), values, inverted)


def log_slope(values: Floats, powers: Floats) -> Floats:
    """The log of the transform's derivative."""
    plain = np.isnan(powers)
    return np.where(plain, 0, (powers - 1) * np.log(np.where(plain, 1, values)))
