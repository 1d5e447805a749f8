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
from cofield.data.zeros import zeros_correction
from cofield.errors import CofieldError

Transform = Literal["none", "log", "sqrt", "boxcox"] | float | None
"""None or "none"; "log"; "sqrt"; "boxcox", to estimate λ; or λ itself."""

_GREATEST_POWER = 3
_LEAST_POWER_WITH_ZEROS = 0.01
_NAMED_POWERS = {"log": 0.0, "sqrt": 0.5}


def power_of(transform: Transform, data: Observations, field: int, design: MeanDesign) -> float:
    """Return the λ that `transform` stands for. Raises unless it suits the variable."""
    name = transform.lower() if isinstance(transform, str) else transform
    if name in (None, "none"):
        return np.nan
    in_range = isinstance(name, numbers.Real) and 0 <= float(name) <= _GREATEST_POWER
    if not in_range and name not in (*_NAMED_POWERS, "boxcox"):
        raise CofieldError(
            f"A transform must be none, log, sqrt, boxcox or a λ from 0 to {_GREATEST_POWER}, not "
            f"{show(transform)}. With a λ below 0, predictions would have no mean."
        )
    own = data.field == field
    _check_values(data, field, logarithm=name in ("log", 0))
    if name != "boxcox":
        return _NAMED_POWERS[name] if isinstance(name, str) else float(name or 0)

    # Over their geometric mean, the Jacobian of the positive values is the same for every λ.
    values, scaled = data.value[own], np.ones(len(data))
    scaled[own] = values = values / np.exp(np.log(values[values > 0]).mean())

    def misfit(power: float) -> float:
        residuals = design.regress(boxcox(scaled, power)).residuals
        correction = zeros_correction(values, residuals[own], power)
        return float((residuals**2).sum() * np.exp(-2 * correction / len(values)))

    bounds = 0 if values.all() else _LEAST_POWER_WITH_ZEROS, _GREATEST_POWER
    return round(float(minimize_scalar(misfit, bounds=bounds, method="bounded").x), 3)


def _check_values(data: Observations, field: int, logarithm: bool) -> None:
    own, variable = data.field == field, data.variables[field]
    negative = own & (data.value < 0)
    if (bad := negative if negative.any() else own & (data.value == 0) & logarithm).any():
        at = np.flatnonzero(bad)[data.rows[bad].argmin()]
        advice = "Use no transform" if negative.any() else "Use sqrt or boxcox, which accept zeros"
        raise CofieldError(
            f"Row {data.rows[at]}, column {variable!r}: {data.value[at]:g} cannot be "
            f"transformed, as it is not positive ({bad.sum():,} such value(s)). {advice}."
        )
    if own.any() and not data.value[own].any():
        raise CofieldError(f"The column {variable!r} holds only zeros: there is nothing to fit.")


def log_jacobian(data: Observations, powers: Floats, residuals: Floats) -> float:
    """Return the log Jacobian of the transforms, with the correction for any zeros."""
    nonzero = data.value != 0
    total = float(log_slope(data.value[nonzero], powers[data.field[nonzero]]).sum())
    for field in np.flatnonzero(powers > 0):
        own = data.field == field
        total += zeros_correction(data.value[own], residuals[own], powers[field])
    return total


def forward(values: Floats, powers: Floats) -> Floats:
    """Apply the transforms with these λ."""
    return np.where(np.isnan(powers), values, boxcox(values, powers))


def backward(values: Floats, powers: Floats) -> Floats:
    """Invert the transforms. Values below a transform's range come back as 0."""
    with np.errstate(divide="ignore"):
        least = -1 / powers
    inverted = inv_boxcox(np.fmax(values, least * (1 - 1e-15)), powers)
    return np.where(np.isnan(powers), values, np.where(values <= least, 0, inverted))


def log_slope(values: Floats, powers: Floats) -> Floats:
    """The log of the transform's derivative."""
    plain = np.isnan(powers)
    return np.where(plain, 0, (powers - 1) * np.log(np.where(plain, 1, values)))


def transformed_variances(values: Floats, sds: Floats, powers: Floats) -> Floats:
    """Return the variances of transformed values with errors of these sds, by the delta method.

    The slope at a value of 0 is 0 or infinite, so there it is taken one sd higher.
    """
    at = np.where(sds > 0, np.where(values == 0, sds, values), 1)
    return np.asarray((sds * np.exp(log_slope(at, powers))) ** 2)
