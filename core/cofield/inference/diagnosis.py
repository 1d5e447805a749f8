"""Standard errors from a peak, and the reasons not to trust a fit."""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from cofield.arrays import Floats
from cofield.inference.climb import Peak
from cofield.inference.result import Estimate
from cofield.inference.study import Study
from cofield.inference.unknowns import Unknowns, value_of
from cofield.inference.variograms import colocated_correlation, residual_table
from cofield.models import Model

_FLAT_ERROR = 2.0
"""In the coordinates: for a positive parameter, an interval of ×/÷ 50."""


def estimates_at(peak: Peak, unknowns: Unknowns) -> dict[str, Estimate]:
    model, nuggets = unknowns.at(peak.coordinates)
    inner = ~peak.at_edge
    curvatures, directions = np.linalg.eigh(peak.information)
    errors = np.zeros(len(inner))
    errors[inner] = np.sqrt(directions**2 @ (1 / np.maximum(curvatures, 1e-3)))
    found = {}
    for knob in unknowns.knobs:
        status = f"= {unknowns.ties[knob].name}" if knob in unknowns.ties else "fixed"
        found[knob.name] = Estimate(knob.label, value_of(knob, model, nuggets), status)
    for axis, x, error, at_edge in zip(
        unknowns.axes, peak.coordinates, errors, peak.at_edge, strict=True
    ):
        label, value = axis.knob.label, found[axis.knob.name].value
        if at_edge or error > _FLAT_ERROR:
            found[axis.knob.name] = Estimate(label, value, "at a bound" if at_edge else "flat")
        else:
            interval = axis.interval(float(x), 1.96 * float(error))
            found[axis.knob.name] = Estimate(
                label, value, "estimated", float(error * axis.rate(x)), interval
            )
    return found


def estimate_notices(estimates: dict[str, Estimate]) -> list[str]:
    notices = []
    for status, text in (
        (
            "flat",
            "The likelihood is flat in {}: the data do not pin that down. Fix it, or use a prior.",
        ),
        ("at a bound", "{} ended at a bound, so no standard error is given."),
    ):
        if labels := [e.label for e in estimates.values() if e.status == status]:
            notices.append(text.format(", ".join(labels)))
    return notices


def noise_notices(study: Study, model: Model, log_likelihood: float, free: int) -> list[str]:
    """Whether the fields are any better than errors with no spatial dependence."""
    data = study.data
    plain = _without_space(study)
    if 2 * (log_likelihood - plain) < chdtri(max(1, free - data.p), 0.01):
        return [
            f"The data look like pure noise: the model gains only {log_likelihood - plain:z.1f} in "
            "log-likelihood over errors with no spatial order, so its parameters mean little."
        ]
    gaps = _typical_gaps(study)
    return [
        f"The range of {data.variables[i]!r}, {model.ranges()[i]:.3g}, is below the typical gap "
        f"between its sites, {gaps[i]:.3g}: it looks like pure noise."
        for i in np.flatnonzero(model.ranges() < gaps)
    ]


def _without_space(study: Study) -> float:
    """About the log-likelihood of errors that are correlated only within a site."""
    spread, correlation = study.spread[study.data.field], colocated_correlation(study)
    total = study.log_jacobian - np.log(spread * math.sqrt(2 * math.pi * math.e)).sum()
    patterns, counts = np.unique(np.isfinite(residual_table(study)), axis=1, return_counts=True)
    for seen, count in zip(patterns.T, counts, strict=True):
        total -= (
            count / 2 * np.log(np.linalg.eigvalsh(correlation[np.ix_(seen, seen)]).clip(1e-3)).sum()
        )
    return float(total)


def _typical_gaps(study: Study) -> Floats:
    gaps = []
    for i in range(study.data.p):
        sites = np.unique(study.data.sites[study.data.field == i], axis=0)
        positions = study.frame.sites(sites).positions
        gaps.append(np.median(KDTree(positions).query(positions, k=[2])[0]))
    return np.array(gaps)
