"""Standard errors at an optimum, and notices of reasons not to trust a fit."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from cofield.arrays import Flags, Floats
from cofield.data import Study, residual_table
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import (
    MOST_CORRELATION,
    FreeParameter,
    FreeParameters,
    value_of,
)
from cofield.inference.fitting.optimiser import Optimum
from cofield.inference.fitting.result import Estimate
from cofield.inference.solvers.measurement import MeasurementErrors
from cofield.models import NUGGET_CORRELATION, Model, Nugget, as_nugget, by_pair

FLAT_ERROR = 2.0
"""A standard error in the coordinates. For a positive parameter it is an interval of ×/÷ 50."""
HIGH_CORRELATION = 0.95
"""Beyond this, a large change of a coupling such as ρ hardly changes the correlation."""
_PERFECT_CORRELATION = 0.999


def covariance_at(optimum: Optimum) -> Floats:
    """Return the inverse information of the coordinates, with 0 for those at a boundary."""
    curvatures, directions = np.linalg.eigh(optimum.information)
    spread = np.eye(len(optimum.at_edge))[:, ~optimum.at_edge] @ directions
    return np.asarray(spread / np.maximum(curvatures, 1e-3) @ spread.T)


def estimates_at(
    optimum: Optimum, parameters: FreeParameters, flat: Flags | bool = False
) -> dict[str, Estimate]:
    """Return each parameter's estimate by name. Those marked `flat` get no standard error."""
    (model, nugget), covariance = parameters.at(optimum.coordinates), covariance_at(optimum)
    coordinates, variances, edges = _one_by_one(optimum, parameters)
    errors = np.where(flat, np.inf, np.sqrt(variances))
    correlated = not nugget.independent or any(each.is_correlation for each in parameters.free)
    found = {}
    for scalar in parameters.scalars:
        if scalar.parameter == NUGGET_CORRELATION and not correlated:
            continue
        status = f"= {parameters.ties[scalar].name}" if scalar in parameters.ties else "fixed"
        found[scalar.name] = Estimate(scalar.label, value_of(scalar, model, nugget), status)
    jacobian = parameters.jacobian(optimum.coordinates)
    for parameter, x, error, at_edge, row in zip(
        parameters.free, coordinates, errors, edges, jacobian, strict=True
    ):
        name, label = parameter.scalar.name, parameter.scalar.label
        value = found[name].value
        if parameter.is_correlation and not at_edge:
            found[name] = _correlation_estimate(parameter, value, math.sqrt(row @ covariance @ row))
        elif at_edge or error > FLAT_ERROR:
            found[name] = Estimate(label, value, "at a bound" if at_edge else "flat")
        else:
            interval = parameter.interval(float(x), 1.96 * float(error))
            standard_error = float(error * parameter.derivative(x))
            found[name] = Estimate(label, value, "estimated", standard_error, interval)
    return found


def _one_by_one(optimum: Optimum, parameters: FreeParameters) -> tuple[Floats, Floats, Flags]:
    """Return each parameter's own coordinate, its variance, and whether it is at a boundary.

    The σ and ρ of a sill get theirs from those of its factor, by the delta method.
    """
    x, covariance, in_sill = optimum.coordinates, covariance_at(optimum), parameters.sills.used
    if not in_sill.any():
        return x, np.diag(covariance), optimum.at_edge

    def own(moved: Floats) -> Floats:
        at = parameters.at(moved)
        found = [each.coordinate(value_of(each.scalar, *at)) for each in parameters.free]
        return np.where(in_sill, found, moved)

    jacobian = differences(own, x, parameters.bounds, central=False)
    variances = np.einsum("ai,ab,bi->i", jacobian, covariance, jacobian).clip(0)
    return own(x), variances, optimum.at_edge | parameters.sills.at_edge(x)


def _correlation_estimate(parameter: FreeParameter, value: float, error: float) -> Estimate:
    """Give a correlation with this standard error an interval that is symmetric in its arcsine."""
    label, angle = parameter.scalar.label, parameter.coordinate(value)
    if abs(value) > _PERFECT_CORRELATION:
        return Estimate(label, value, "at a bound")
    half_width = 1.96 * error / parameter.derivative(angle)
    if half_width > math.pi / 2 + abs(angle):  # the interval would be all of −1 to 1
        return Estimate(label, value, "flat")
    return Estimate(label, value, "estimated", error, parameter.interval(angle, half_width))


def estimate_notices(estimates: dict[str, Estimate], derived: dict[str, Estimate]) -> list[str]:
    """Return notices that name the estimates which are flat or at a bound."""
    notices, others = [], []
    for name, estimate in estimates.items():
        correlation = derived.get(name.replace("rho.", "correlation."))
        if estimate.status == "flat" and correlation and abs(correlation.value) > HIGH_CORRELATION:
            notices.append(
                f"Two fields have a correlation of {correlation.value:.3f}, and the data would "
                f"allow one still nearer to ±1. So {estimate.label} has no standard error. If "
                "they measure the same thing, leave one out."
            )
        else:
            others.append(estimate)

    def labels(status: str) -> str:
        return ", ".join(e.label for e in others if e.status == status)

    if flat := labels("flat"):
        notices.append(
            f"The likelihood is flat in {flat}, so the data do not determine a value. Hold it "
            "fixed, or use a prior."
        )
    if bounded := labels("at a bound"):
        notices.append(
            f"{bounded} ended at a bound, so no standard error is given. Hold it fixed there, or "
            "use a prior."
        )
    return notices


def noise_notices(
    study: Study, model: Model, nugget: Nugget, log_likelihood: float, free: int
) -> list[str]:
    """Return notices if the variables are collinear, or the fit is no better than pure noise."""
    data = study.data
    if pair := next(_collinear(study), None):
        first, second = (data.variables[i] for i in pair)
        return [
            f"{second!r} is a linear function of {first!r}, so the fit "
            "means little: leave one of them out."
        ]
    gain = log_likelihood - _non_spatial_log_likelihood(study, model, nugget)
    if 2 * gain < chdtri(max(1, free - data.p), 0.01):
        return [
            f"The data look like pure noise: the model gains only {max(gain, 0):.1f} in "
            "log-likelihood over independent errors, so its parameters mean little. Check the "
            "coordinates, and look for outliers."
        ]
    gaps, unit = _typical_gaps(study), f" {data.columns.length_unit}".rstrip()
    return [
        f"The range of {data.variables[i]!r}, {model.ranges()[i]:.3g}{unit}, is below the typical "
        f"gap between its sites, {gaps[i]:.3g}{unit}: it looks like pure noise. Do not rely on "
        "that range, or on a map of this variable."
        for i in np.flatnonzero(model.ranges() < gaps)
    ]


def _collinear(study: Study) -> Iterator[tuple[int, int]]:
    table = residual_table(study)
    for i, j in itertools.combinations(range(len(table)), 2):
        pair = table[[i, j]][:, np.isfinite(table[i] + table[j])]
        products = pair @ pair.T
        if pair.shape[1] >= 10 and products[0, 1] ** 2 > 0.9998 * np.diag(products).prod():
            yield i, j


def _non_spatial_log_likelihood(study: Study, model: Model, nugget: Nugget) -> float:
    """Return the log-likelihood if the samples were independent.

    Within a sample, the variables keep the correlation that the model gives them, so that only
    spatial order is tested. Their variances are the model's or the data's, whichever fit better.
    """
    total = model.correlation() * np.outer(model.sd(), model.sd()) + nugget.covariance
    sds = np.sqrt(np.diag(total))
    correlation = by_pair(MOST_CORRELATION * total / np.outer(sds, sds))
    nulls = (as_nugget(each, model.p, correlation) for each in (sds, study.spread))
    best = max(
        MeasurementErrors(study, null).log_density(study.ordinary.residuals) for null in nulls
    )
    return study.log_jacobian + best - len(study.data) * math.log(2 * math.pi) / 2


def _typical_gaps(study: Study) -> Floats:
    gaps = []
    for i in range(study.data.p):
        sites = np.unique(study.data.sites[study.data.field == i], axis=0)
        positions = study.coordinates.sites(sites).positions
        gaps.append(np.median(KDTree(positions).query(positions, k=[2])[0]))
    return np.array(gaps)
