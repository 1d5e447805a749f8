"""Standard errors at an optimum, and notices of reasons not to trust a fit."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from cofield.arrays import Flags, Floats
from cofield.data import Study, colocated_correlation, residual_table
from cofield.inference.fitting.differences import differences
from cofield.inference.fitting.free_parameters import FreeParameters, value_of
from cofield.inference.fitting.optimiser import Optimum
from cofield.inference.fitting.result import Estimate
from cofield.models import Model

FLAT_ERROR = 2.0
"""A standard error in the coordinates. For a positive parameter it is an interval of ×/÷ 50."""


def covariance_at(optimum: Optimum) -> Floats:
    """Return the inverse information of the coordinates, with 0 for those at a boundary."""
    curvatures, directions = np.linalg.eigh(optimum.information)
    spread = np.eye(len(optimum.at_edge))[:, ~optimum.at_edge] @ directions
    return np.asarray(spread / np.maximum(curvatures, 1e-3) @ spread.T)


def estimates_at(
    optimum: Optimum, parameters: FreeParameters, flat: Flags | bool = False
) -> dict[str, Estimate]:
    """Return each parameter's estimate by name. Those marked `flat` get no standard error."""
    model, nuggets = parameters.at(optimum.coordinates)
    coordinates, variances, edges = _one_by_one(optimum, parameters)
    errors = np.where(flat, np.inf, np.sqrt(variances))
    found = {}
    for scalar in parameters.scalars:
        status = f"= {parameters.ties[scalar].name}" if scalar in parameters.ties else "fixed"
        found[scalar.name] = Estimate(scalar.label, value_of(scalar, model, nuggets), status)
    for parameter, x, error, at_edge in zip(
        parameters.free, coordinates, errors, edges, strict=True
    ):
        name, label = parameter.scalar.name, parameter.scalar.label
        value = found[name].value
        if at_edge or error > FLAT_ERROR:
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


def estimate_notices(estimates: dict[str, Estimate]) -> list[str]:
    """Return notices that name the estimates which are flat or at a bound."""

    def labels(status: str) -> str:
        return ", ".join(e.label for e in estimates.values() if e.status == status)

    notices = []
    if flat := labels("flat"):
        notices.append(
            f"The likelihood is flat in {flat}: the data do not pin that down. "
            "Fix it, or use a prior."
        )
    if bounded := labels("at a bound"):
        notices.append(f"{bounded} ended at a bound, so no standard error is given.")
    return notices


def noise_notices(study: Study, model: Model, log_likelihood: float, free: int) -> list[str]:
    """Return notices if the variables are collinear, or the fit is no better than pure noise."""
    data = study.data
    if pair := next(_collinear(study), None):
        first, second = (data.variables[i] for i in pair)
        return [
            f"{second!r} is a linear function of {first!r}, so the fit "
            "means little: leave one of them out."
        ]
    gain = log_likelihood - _non_spatial_log_likelihood(study)
    if 2 * gain < chdtri(max(1, free - data.p), 0.01):
        return [
            f"The data look like pure noise: the model gains only {gain:z.1f} in "
            "log-likelihood over errors with no spatial order, so its parameters mean little."
        ]
    gaps = _typical_gaps(study)
    return [
        f"The range of {data.variables[i]!r}, {model.ranges()[i]:.3g}, is below the typical gap "
        f"between its sites, {gaps[i]:.3g}: it looks like pure noise."
        for i in np.flatnonzero(model.ranges() < gaps)
    ]


def _collinear(study: Study) -> Iterator[tuple[int, int]]:
    table = residual_table(study)
    for i, j in itertools.combinations(range(len(table)), 2):
        pair = table[[i, j]][:, np.isfinite(table[i] + table[j])]
        products = pair @ pair.T
        if pair.shape[1] >= 10 and products[0, 1] ** 2 > 0.9998 * np.diag(products).prod():
            yield i, j


def _non_spatial_log_likelihood(study: Study) -> float:
    """Approximate the log-likelihood of errors that are correlated only within a site."""
    spread, correlation = study.spread[study.data.field], colocated_correlation(study)
    total = study.log_jacobian - np.log(spread * math.sqrt(2 * math.pi * math.e)).sum()
    patterns, counts = np.unique(np.isfinite(residual_table(study)), axis=1, return_counts=True)
    for seen, count in zip(patterns.T, counts, strict=True):
        eigenvalues = np.linalg.eigvalsh(correlation[np.ix_(seen, seen)])
        total -= count / 2 * np.log(eigenvalues.clip(1e-3)).sum()
    return float(total)


def _typical_gaps(study: Study) -> Floats:
    gaps = []
    for i in range(study.data.p):
        sites = np.unique(study.data.sites[study.data.field == i], axis=0)
        positions = study.coordinates.sites(sites).positions
        gaps.append(np.median(KDTree(positions).query(positions, k=[2])[0]))
    return np.array(gaps)
