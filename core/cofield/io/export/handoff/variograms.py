"""A model as gstat's variograms.

Matérn covariances are structures that gstat has. Any other function of distance becomes a sum of
its Gaussian structures. Its tables of covariances are no use here: universal kriging adds a
constant to one that is negative, and the system is then indefinite.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.io.export.handoff import rcode
from cofield.io.export.handoff.context import DIGITS, Context
from cofield.models import (
    Model,
    RadialComponent,
    anisotropy_of,
    long_axis,
    matern_structure,
    parts_of,
)
from cofield.notation import numeral, rounded

_WANTED_ERROR, _LARGEST_ERROR = 1e-6, 1e-3
"""Of a sum of Gaussian structures, as a share of the variances."""
_RANGE_RATIOS = 2, 1.6, 1.35, 1.2, 1.1
_GAUSSIANS = """gaussians <- function(sills, ranges, add.to = NULL, ...) {
  rbind(add.to, do.call(rbind, Map(function(s, r) vgm(s, "Gau", r, ...), sills, ranges)))
}"""


def variogram_code(context: Context) -> tuple[str, list[str]]:
    """Define the list `models` of variograms and cross-variograms, and say how it is inexact."""
    pairs, parts = list(_pairs(context.model.p)), parts_of(context.model)
    lines, lost, calls = [], [], []
    for k, part in enumerate(parts, 1):
        longer, anisotropy = 1.0, ""
        if tilt := anisotropy_of(part):
            # gstat takes the range along the long axis, and that axis's compass bearing.
            ratio, angle = long_axis(*tilt)
            longer = math.sqrt(ratio)
            anisotropy = f", anis = {rcode.vector([(90 - math.degrees(angle)) % 180, 1 / ratio])}"
        if matern := matern_structure(part):
            calls.append(
                [
                    f'vgm({numeral(matern.sill[pair], DIGITS)}, "Mat", '
                    f"{numeral(longer / matern.kappa[pair], DIGITS)}, "
                    f"kappa = {numeral(matern.nu[pair], DIGITS)}{anisotropy}"
                    for pair in pairs
                ]
            )
            continue
        ranges, sills, error = _gaussian_sum(part)
        lines.append(f"ranges_{k} <- {rcode.vector(longer * ranges)}")
        calls.append([f"gaussians({rcode.vector(own)}, ranges_{k}{anisotropy}" for own in sills])
        lost.append(
            f"The exact covariances{f' of scale {k}' * (len(parts) > 1)}, for which gstat has no "
            f"structure. A sum of {len(ranges)} Gaussian structures is used instead, and its "
            f"correlations are off by up to {error:.1g}."
        )
    if any(context.nugget.sds):
        nuggets = context.nugget.covariance
        calls.append([f'vgm({numeral(nuggets[pair], DIGITS)}, "Err", 0' for pair in pairs])
    lines = [
        *([_GAUSSIANS, *lines, ""] if lines else []),
        "# gstat's Matern range is cofield's 1 / kappa, and its kappa is the smoothness nu.",
        """# "Err" is a nugget that predictions leave out, as cofield's do.""",
        "models <- list()",
    ]
    for (i, j), own in zip(pairs, zip(*calls, strict=True), strict=True):
        name = f"models$v{i + 1}" + f".v{j + 1}" * (i != j)  # as gstat itself would name it
        lines += [
            f"{name} <- {call}{f', add.to = {name}' * (n > 0)})" for n, call in enumerate(own)
        ]
    return "\n".join(lines), lost


def _pairs(p: int) -> Iterator[tuple[int, int]]:
    return combinations_with_replacement(range(p), 2)


def _gaussian_sum(model: Model) -> tuple[Floats, Floats, float]:
    """Fit Σ sill · exp(−(h / range)²) to each covariance, with few ranges.

    Returns the ranges, a row of sills for each pair of fields, and the error in correlation.
    """
    pairs, components = list(_pairs(model.p)), model.radial_components() or []
    scales = np.array([model.sd()[i] * model.sd()[j] for i, j in pairs])
    low, high = 1e-8 * model.ranges().min(), 200 * model.ranges().max()
    lags = np.r_[0, np.exp(np.arange(math.log(low), math.log(high), 0.02))]
    exact = np.transpose([sum(c.curve(i, j, lags) for c in components) for i, j in pairs]) / scales
    falling = lags[np.abs(exact - exact[0]).max(axis=1) > _WANTED_ERROR].min()
    felt = lags[np.abs(exact).max(axis=1) > _WANTED_ERROR].max()
    found = []
    for ratio in _RANGE_RATIOS:
        ranges = np.exp(np.arange(math.log(felt), math.log(falling), -math.log(ratio)))[::-1]
        basis = np.exp(-((lags[:, None] / ranges) ** 2))
        # Every other lag is left out of the fit, so that the error is also measured between them.
        sills = np.linalg.lstsq(basis[::2], exact[::2], rcond=1e-9)[0] * scales
        sills = np.vectorize(rounded)(sills, DIGITS)
        error = float(np.abs(basis @ sills / scales - exact).max())
        if error <= _WANTED_ERROR:
            return ranges, sills.T, error
        found.append((ranges, sills.T, error))
    least = min(error for *_, error in found)
    if least > _LARGEST_ERROR:
        raise CofieldError(
            "gstat has no equivalent of these covariances: the nearest sum of its structures is "
            f"off by {least:.2g} in correlation."
        )
    return next(each for each in found if each[2] <= 2 * least)


def site_shifts(context: Context, components: Sequence[RadialComponent]) -> Floats:
    """The shift of each variable's sites that makes all covariances functions of distance."""
    model = context.model
    if all(component.shifts is None for component in components):
        return np.zeros((model.p, model.d))
    unit, lags = np.eye(model.p), model.ranges().max() * np.array([0, 0.1, 0.5, 1])
    differences, wanted = [unit[0]], [np.zeros(model.d)]
    for i, j in _pairs(model.p):
        for component in components:
            if component.curve(i, j, lags).any():
                own = np.zeros((model.p, model.d)) if component.shifts is None else component.shifts
                differences.append(unit[j] - unit[i])
                wanted.append(own[j] - own[i])
    shifts = np.linalg.lstsq(np.array(differences), np.array(wanted))[0]
    tolerance = 1e-9 * model.ranges().min()
    if np.abs(differences @ shifts - wanted).max() > tolerance:
        raise CofieldError(
            "gstat has no equivalent of these shifts: it could only move each variable as a whole."
        )
    shifts[np.abs(shifts) < tolerance] = 0
    moved = np.abs(shifts[:, None] - shifts).max(axis=2) > tolerance
    if context.study and context.nugget.covariance[moved].any():
        raise CofieldError(
            "gstat has no equivalent of correlated nuggets between variables that are shifted: "
            "set that correlation to 0."
        )
    return np.asarray(shifts)
