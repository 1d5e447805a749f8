"""The numbers behind the marginals view."""

import math
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from cofield import CofieldError, Model, Moments
from cofield.arrays import Floats

JOINT_MASSES = (0.99, 0.95, 0.8, 0.5)
ELLIPSE_MASS = 0.95
_BINS = 41


@dataclass(frozen=True, eq=False)
class Marginal:
    x: Floats
    density: Floats
    gaussian: Floats
    pinned: Floats
    """NaN if no model is pinned."""
    bin_edges: Floats
    histogram: Floats
    limits: tuple[float, float]
    """The ends of the density axis."""
    moments: Moments


@dataclass(frozen=True, eq=False)
class Joint:
    regions: tuple[tuple[float, Floats], ...]
    """Outlines of the smallest regions that hold each of JOINT_MASSES, with that mass."""
    ellipse: Floats
    """The like outline at ELLIPSE_MASS for the Gaussian of equal covariance."""
    reach: Floats
    """How far each axis runs from zero."""


@dataclass(frozen=True, eq=False)
class Marginals:
    fields: tuple[Marginal, ...]
    joint: Joint


def marginals(
    model: Model,
    sample: Floats,
    pair: tuple[int, int],
    log_tails: bool,
    pinned: Model | None = None,
) -> Marginals:
    fields = []
    for i, moments in enumerate(model.moments()):
        reach = (8 if log_tails else 4.5) * moments.sd
        x = reach * _dense_near_zero(201)
        density = model.density(x, i, resolution=moments.sd / 40)
        gaussian = np.exp(-0.5 * (x / moments.sd) ** 2) / (moments.sd * math.sqrt(2 * math.pi))
        counts, edges = np.histogram(sample[i], _BINS, range=(-reach, reach))
        histogram = counts / (sample.shape[1] * np.diff(edges))
        peak = float(max(density.max(), gaussian.max(), histogram.max()))
        limits = (1e-5 / moments.sd, 2 * peak) if log_tails else (0.0, 1.08 * peak)
        other = pinned.density(x, i, resolution=pinned.sd()[i] / 40) if pinned else x * np.nan
        fields.append(Marginal(x, density, gaussian, other, edges, histogram, limits, moments))
    return Marginals(tuple(fields), _joint(model, pair))


def _joint(model: Model, pair: tuple[int, int]) -> Joint:
    sd = model.sd()[list(pair)]
    correlation = float(model.correlation()[pair])
    residual = sd[1] * math.sqrt(max(1 - correlation**2, 0))
    shear = correlation * sd[1] / sd[0]

    angles = np.linspace(0, 2 * math.pi, 81)
    radius = math.sqrt(-2 * math.log(1 - ELLIPSE_MASS))
    along, across = radius * sd[0] * np.cos(angles), radius * residual * np.sin(angles)
    ellipse = np.column_stack([along, across + shear * along])

    grid = 7 * _dense_near_zero(71)
    x, y = sd[0] * grid, residual * grid
    try:
        density = model.joint_density(x, y, pair, shear=shear)
    except CofieldError:  # perfectly correlated: the ellipse has collapsed to the line they are on
        return Joint((), ellipse, 4.5 * sd)
    order = np.argsort(density, axis=None)[::-1]
    held = np.cumsum((density * np.outer(np.gradient(y), np.gradient(x))).ravel()[order])
    levels = np.interp(JOINT_MASSES, held, density.ravel()[order])
    density[[0, -1], :] = density[:, [0, -1]] = 0  # so that every outline closes
    contours = contour_generator(np.tile(x, (len(y), 1)), y[:, None] + shear * x, density)
    regions = [
        (mass, np.asarray(outline))
        for mass, level in zip(JOINT_MASSES, levels, strict=True)
        for outline in contours.lines(level)
    ]
    return Joint(tuple(regions), ellipse, 4.5 * sd)


def _dense_near_zero(count: int) -> Floats:
    """Points from −1 to 1 that crowd where a heavy-tailed density has its peak."""
    return np.sinh(np.linspace(-2.5, 2.5, count)) / math.sinh(2.5)
