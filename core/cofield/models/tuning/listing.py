"""Which entries of a model's parameters have an effect, and the typical size of each."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import singledispatch
from typing import Any

import numpy as np

from cofield.globe import KM_PER_DEGREE
from cofield.models.anisotropy import ANISOTROPY, ANISOTROPY_ANGLE, anisotropy_of
from cofield.models.base import Model
from cofield.models.conditional import links
from cofield.models.conditional.links import bisquare_mass
from cofield.models.conditional.model import Conditional
from cofield.models.noise.driven import correlation_volume, typical_precision
from cofield.models.noise.types import ETA, MU
from cofield.models.parameters import Parameter
from cofield.models.spde import dependence, system, variations
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.dependence import THETA
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.system import System, balanced_b
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum
from cofield.models.theory.matern import NU
from cofield.models.tuning.scalar import ScalarParameter

_Scalars = Iterator[ScalarParameter]
_SEARCH = {-1: (0.01, 45_000), 0: (1 / 3000, 3000), 1: (1 / 15_000, 50)}
"""By `length_power`: how far from its scale a fit looks for a positive parameter."""


@singledispatch
def scalar_parameters(model: Model, size: float, form: str) -> _Scalars:
    """The entries that have an effect within `form`, on a region that is `size` across.

    By default they are all entries of the family's parameters, in their order.
    """
    for parameter in model.parameters:
        if parameter not in (MU, ETA, ANISOTROPY, ANISOTROPY_ANGLE):
            yield from _entries(model, parameter, size)
    yield from _noise(model)
    yield from _anisotropy(model, size)


@scalar_parameters.register
def _system(model: System, size: float, form: str) -> _Scalars:
    used = [(i, j) for i, j in np.ndindex(model.p, model.p) if j <= i or form == "full"]

    def weight(parameter: Parameter, i: int, j: int) -> ScalarParameter:
        b = model.b[i][j]
        if i != j:
            return ScalarParameter(parameter, (i, j), max(abs(b), balanced_b(model, i, j)))
        return ScalarParameter(parameter, (i, j), b if b > 0 else -1.5 * b or 0.5, log=b > 0)

    yield from _entries(model, system.KAPPA, size, [(i, j) for i, j in used if model.alpha[i][j]])
    yield from (weight(system.B, i, j) for i, j in used)
    yield from _mixing(model, size, fix_rho=True)  # b can do all that ρ does to a covariance
    yield from _entries(model, system.ALPHA, size, used)
    for i, order in enumerate(model.noise_alpha if model.stationary else ()):
        yield from _entries(model, system.NOISE_ALPHA, size, [(i,)], fixed=True)
        tie = f"kappa.{i + 1}.{i + 1}" if model.noise_kappa[i] == model.kappa[i][i] else ""
        yield from _entries(model, system.NOISE_KAPPA, size, [(i,)] * (order > 0), tied_to=tie)
    yield from _variations(model, size)
    yield from (weight(system.B_TREND, i, j) for i, j in used if model.b_trend and i != j)


@scalar_parameters.register
def _matern_spde(model: MaternSPDE, size: float, form: str) -> _Scalars:
    sigma, kappa, alpha, *_ = model.parameters
    yield from _entries(model, kappa, size)
    yield from _entries(model, sigma, size)
    yield from _mixing(model, size, fix_rho=False)
    if model.stationary:  # otherwise α must be 2
        yield from _entries(model, alpha, size, fixed=True)
    yield from _variations(model, size)


@scalar_parameters.register
def _multivariate_matern(model: MultivariateMatern, size: float, form: str) -> _Scalars:
    sigma, kappa, nu, rho, cross_kappa, cross_nu, shift, *_ = model.parameters
    full = form == "full"
    yield from _entries(model, kappa, size, None if full else [(0,)], shared=not full)
    for parameter in (sigma, nu, rho, *[cross_kappa, cross_nu] * full):
        yield from _entries(model, parameter, size)
    if form == "shifted" or not model.symmetric:  # relative to the first field
        yield from (scalar for scalar in _entries(model, shift, size) if scalar.index[0] > 0)
    yield from _anisotropy(model, size)


@scalar_parameters.register
def _conditional(model: Conditional, size: float, form: str) -> _Scalars:
    for link in model.edges:
        (i, j), length = link.index, size / (KM_PER_DEGREE if link.units else 1)
        balanced = (
            model.sigma[i] / model.sigma[j] / (bisquare_mass(link.r, model.d) if link.r else 1)
        )
        yield ScalarParameter(links.WEIGHT, (i, j), max(abs(link.A), balanced))
        if link.r:
            yield ScalarParameter(links.RADIUS, (i, j), length, log=True, search=(1 / 30_000, 100))
        for axis in range(len(link.shift or ())):
            yield ScalarParameter(links.SHIFT, (i, j, axis), length / 8)
    sigma, kappa, nu, *_ = model.parameters
    for parameter in (kappa, sigma, nu):
        yield from _entries(model, parameter, size)
    yield from _anisotropy(model, size)


@scalar_parameters.register
def _convolution(model: KernelConvolution, size: float, form: str) -> _Scalars:
    for scalar in scalar_parameters.dispatch(Model)(model, size, form):
        i, k, *_ = *scalar.index, 0, 0
        # Moving a noise as a whole changes no law, so each keeps one kernel in place.
        if scalar.parameter.key != "shift" or (
            form == "shifted" and (i != k or any(model.shift[i][k]))
        ):
            yield scalar


@scalar_parameters.register
def _sum(model: Sum, size: float, form: str) -> _Scalars:
    for n, part in enumerate(model.parts):
        one_nu = isinstance(part, MultivariateMatern) and part.proportional and part.p > 1
        for scalar in scalar_parameters(part, size, part.form):
            if one_nu and scalar.parameter == NU:
                if scalar.index != (0,):
                    continue
                scalar = dataclasses.replace(scalar, shared=True)
            leader = scalar.tied_to and f"scale{n + 1}.{scalar.tied_to}"
            yield dataclasses.replace(scalar, part=n, tied_to=leader)
    yield from _anisotropy(model, size)


def _entries(
    model: Model,
    parameter: Parameter,
    size: float,
    indices: Iterable[tuple[int, ...]] | None = None,
    **options: Any,
) -> _Scalars:
    """The entries at `indices`, by default all, with scales that follow from the declaration."""
    if (values := getattr(model, parameter.key)) is None:
        return
    power, log = parameter.length_power, parameter.log
    for index in np.ndindex(np.shape(values)) if indices is None else indices:
        if power:
            scale: Any = size**power / (1 if log else 8)
        elif log:
            scale = np.array(values)[index] or 1
        else:
            scale = (
                0.75 * np.linalg.norm(values[index[0]]) if parameter.amplitude else parameter.scale
            )
        yield ScalarParameter(parameter, index, float(scale), log, _SEARCH[power], **options)


def _mixing(model: SpdeModel, size: float, fix_rho: bool) -> _Scalars:
    gaussian = not model.driving_noise.groups
    yield from _entries(model, dependence.RHO, size, shared=model.p == 2, fixed=fix_rho)
    yield from _entries(model, THETA, size, shared=model.p == 2, fixed=gaussian)
    yield from _noise(model)


def _noise(model: Model) -> _Scalars:
    """The scale of η is a precision of v, which the mixing law turns into its own shape."""
    noise = model.driving_noise
    for group in noise.groups:
        skew = (3 if noise.local else 1.5) / correlation_volume(model) ** 0.5
        yield from (ScalarParameter(MU, (k,), skew) for k in group.members)
        precision, shared = typical_precision(model, noise.local), len(group.members) > 1
        yield ScalarParameter(ETA, group.members[:1], precision, True, (1 / 9000, 90_000), shared)


def _angle(parameter: Parameter) -> ScalarParameter:
    """An angle that may be None, which stands for 0."""
    return ScalarParameter(parameter, (), parameter.scale)


def _anisotropy(model: Model, size: float) -> _Scalars:
    if anisotropy_of(model):
        yield from _entries(model, ANISOTROPY, size)
        yield _angle(ANISOTROPY_ANGLE)


def _variations(model: SpdeModel, size: float) -> _Scalars:
    yield from _anisotropy(model, size)
    filtered = [(i,) for i, order in enumerate(model.equations.noise_alpha) if order > 0]
    yield from _entries(model, variations.OSCILLATION, size, filtered)
    yield from _entries(model, variations.KAPPA_TREND, size)
    yield from _entries(model, variations.RHO_TREND, size)
    if not model.stationary and model.d == 2:
        yield _angle(variations.TREND_ANGLE)
