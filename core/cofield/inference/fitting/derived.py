"""Standard errors of a fit's ranges, sds and correlations, by the delta method."""

import math
from collections.abc import Mapping

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.domains import Sphere
from cofield.inference.fitting.diagnostics import FLAT_ERROR, HIGH_CORRELATION, covariance_at
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.optimiser import Optimum
from cofield.inference.fitting.result import Estimate
from cofield.models import Quantity, quantities

_PERFECT = 0.9999
_NEGLIGIBLE = 1e-4
"""A slope in the coordinates that is no more than the error of the numerical theory."""


def derived_estimates(
    study: Study, optimum: Optimum, parameters: FreeParameters, estimates: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """Return an estimate of each quantity, by name. `estimates` are those of the parameters.

    Intervals are symmetric in the log of a range or an sd, and in the atanh of a correlation. A
    quantity that rests on a parameter which is flat or at a bound takes that status.
    """
    region, x = study.coordinates.region, optimum.coordinates
    radius = region.radius if isinstance(region, Sphere) else None
    values = quantities(parameters.at(x)[0], radius)

    def warped(moved: Floats) -> Floats:
        found = quantities(parameters.at(moved)[0], radius)
        return np.array([quantity.warped(value) for quantity, value in found.items()])

    slopes: Floats = np.zeros((len(x), len(values)))
    if len(x):
        slopes = differences(warped, x, parameters.bounds, central=True)
    covariance, derived = covariance_at(optimum), {}
    statuses = np.array([estimates[each.scalar.name].status for each in parameters.free], str)
    # The coordinates of a sill are not those of single parameters, so their statuses say nothing.
    statuses = np.where(parameters.sills.used, "estimated", statuses)
    for (quantity, value), slope in zip(values.items(), slopes.T, strict=True):
        error, size = math.sqrt(max(float(slope @ covariance @ slope), 0)), np.abs(slope)
        shares = size * np.sqrt(np.diag(covariance))
        if size.max(initial=0) < _NEGLIGIBLE:
            status = "fixed"
        elif "at a bound" in statuses[size > size.max() / 2]:
            status = "at a bound"
        else:
            flat = error > FLAT_ERROR or "flat" in statuses[shares > error / 2]
            status = "flat" if flat else "estimated"
        derived[quantity.name] = _estimate(quantity, value, status, error)
    return derived


def _estimate(quantity: Quantity, value: float, status: str, error: float) -> Estimate:
    """`error` is the standard error of the warped value."""
    correlation = quantity.kind == "correlation"
    high = correlation and status != "fixed" and abs(value) > HIGH_CORRELATION
    if high and (abs(value) > _PERFECT or error > FLAT_ERROR):
        return Estimate(quantity.label, value, "at a bound")
    # A high correlation is known well even if its coupling is flat, for that is only towards ±1.
    open_ended = high and status == "flat"
    if status != "estimated" and not open_ended:
        return Estimate(quantity.label, value, status)
    back, slope = (math.tanh, 1 - value**2) if correlation else (math.exp, value)
    lower, upper = (back(quantity.warped(value) + z * error) for z in (-1.96, 1.96))
    if open_ended:
        lower, upper = (lower, 1.0) if value > 0 else (-1.0, upper)
    return Estimate(quantity.label, value, "estimated", error * slope, (lower, upper))
