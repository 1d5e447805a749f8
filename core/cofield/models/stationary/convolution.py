"""Kernel convolution (Simpson, Lindgren and Rue 2015), with Gaussian kernels."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cofield.arrays import Complexes, Floats, first_true
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.anisotropy import (
    ANISOTROPY,
    ANISOTROPY_ANGLE,
    AnisotropicModel,
    anisotropy_arguments,
)
from cofield.models.base import Model, shared_arguments
from cofield.models.noise.driven import DrivenModel
from cofield.models.noise.types import ETA, MU
from cofield.models.parameters import Matrix, Parameter
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.marginal_law import MarginalLaw
from cofield.models.theory.ranges import RANGE_CORRELATION
from cofield.models.theory.shifts import longest, phases
from cofield.models.theory.sites import SitePairs
from cofield.notation import rounded

WEIGHT = Parameter(
    "weight",
    "a",
    "matrix",
    "Standard deviation, with a sign, that noise k gives field i",
    -1e12,
    1e12,
    amplitude=True,
)
WIDTH = Parameter(
    "width",
    "w",
    "matrix",
    "Width (standard deviation) of a Gaussian kernel",
    1e-9,
    1e9,
    length_power=1,
    log=True,
)
SHIFT = Parameter(
    "shift", "Δ", "matrix point", "Field i reads noise k at s + Δ_ik", -1e9, 1e9, length_power=1
)

_RANGE_PER_WIDTH = 2 * math.sqrt(-math.log(RANGE_CORRELATION))
_KERNEL_REACH = 5.0
_STEP_PER_WIDTH = 0.65


@dataclass(frozen=True, kw_only=True)
class KernelConvolution(DrivenModel, AnisotropicModel):
    """Noise convolved with Gaussian kernels (Simpson, Lindgren and Rue 2015).

        x_i(s) = Σ_k ∫ g_ik(t − s − Δ_ik) de_k(t)
        g_ik(t) = a_ik exp(−‖t‖²/2w_ik²) / (πw_ik²)^(d/4)

    The square of g_ik integrates to a_ik². The form is "centred" if all shifts are 0, and otherwise
    "shifted", which can make the cross-covariances asymmetric.

    Parameters
    ----------
    weight : nested sequence of float, shape (p, p)
        a_ik, the signed standard deviation that noise k gives field i, in the unit of the field.
    width : nested sequence of float, shape (p, p)
        w_ik, the standard deviation of each kernel, in units of length.
    shift : nested sequence of float, shape (p, p, d), optional
        Field i reads noise k at s + Δ_ik, in units of length. By default 0.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.KernelConvolution(weight=[[1, 0], [3, 4]], width=[[2, 2], [2, 2]])
    >>> model.sd()
    array([1., 5.])
    """

    family = "kernel_convolution"
    title = "Kernel convolution"
    parameters = (WEIGHT, WIDTH, SHIFT, MU, ETA, ANISOTROPY, ANISOTROPY_ANGLE)
    forms = ("centred", "shifted")

    weight: Matrix
    width: Matrix
    shift: Sequence[Matrix] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if (i := first_true(np.abs(self.weight).max(axis=1) < 1e-12)) is not None:
            raise CofieldError(
                f"Field {i + 1} has no variance: row {i + 1} of a (weight) is all 0. Make one "
                "entry non-zero."
            )

    def root(self, omega: Floats) -> Complexes:
        weight, width, shift = self._arrays
        eigenvalues = self._eigenvalues(omega)
        root = np.zeros((self.p, self.p, len(omega)), np.complex128)
        for at in map(tuple, np.argwhere(weight)):
            # Clipped, because exponentials that underflow are slow.
            bell = np.exp(np.maximum(-eigenvalues * width[at] ** 2 / 2, -300))
            total = weight[at] * (4 * math.pi * width[at] ** 2) ** (self.d / 4)
            root[at] = total * bell * phases(omega, shift[at])
        return root.transpose(2, 0, 1)

    @cached_property
    def offset(self) -> Floats:
        """The longest shift between two kernels of correlated noises, as a vector of shape (d,)."""
        weight, _, shift = self._arrays
        noise = self.driving_noise.white_covariance
        shared = np.einsum("ik,jl,kl->ikjl", weight, weight, noise) != 0
        return longest((shift[:, :, None, None] - shift)[shared])

    @property
    def form(self) -> str:
        return "shifted" if np.any(self.shift) else "centred"

    def with_form(self, form: str) -> Self:
        shift = np.zeros((self.p, self.p, self.d))
        if form == "shifted":
            shift[-1, 0, 0] = rounded(2 * self.width[0][0])
        return self if form == self.form else self.replace(shift=shift)

    def with_fields(self, p: int) -> Self:
        values = self._resized_parameters(p)
        values["weight"][:, self.p :] = 0
        for i in range(p):
            if i >= self.p or not values["weight"][i].any():
                values["weight"][i, i] = rounded(self.sd()[min(i, self.p - 1)])
        return self.replace(**values)

    def radial_components(self) -> list[RadialComponent] | None:
        def bell(peak: Floats, spread: Floats, i: int, j: int, distances: Floats) -> Floats:
            return np.asarray(
                peak[i, j] * np.exp(np.maximum(-(distances**2) / (2 * spread[i, j]), -60))
            )

        if self.driving_noise.groups:
            return None
        shift = self._arrays[2]
        return [
            RadialComponent(
                functools.partial(bell, peak, spread),
                shift[:, k] if shift.any() else None,
                self._any_stretch,
            )
            for k, _, peak, spread in self._bells()
        ]

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        shift = self._arrays[2]
        total = np.full(pairs.shape, self.constant_covariance[i, j])
        for k, m, peak, spread in self._bells():
            squares = self._moved(pairs, shift[i, k], shift[j, m]).distances ** 2
            total += peak[i, j] * np.exp(np.maximum(-squares / (2 * spread[i, j]), -60))
        return total

    @classmethod
    def resembling(cls, other: Model) -> Self:
        lower = np.linalg.cholesky(other.correlation() + 1e-6 * np.eye(other.p))
        model = cls(
            weight=[
                [rounded(sd * a) for a in row] for sd, row in zip(other.sd(), lower, strict=True)
            ],
            width=[[rounded(r / _RANGE_PER_WIDTH)] * other.p for r in other.ranges()],
            **shared_arguments(other, DrivenModel) | anisotropy_arguments(other),
        )
        weight = model.weight * (other.sd() / model.sd())[:, None]  # skewed noise adds variance
        return model.replace(weight=[list(map(rounded, row)) for row in weight])

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return np.array(self.weight), np.array(self.width), np.array(self.shift)

    def _bells(self) -> Iterator[tuple[int, int, Floats, Floats]]:
        """For two correlated noises, the peak and squared width of what they add to each C_ij."""
        weight, width, _ = self._arrays
        noise = self.driving_noise.white_covariance
        for k, m in np.argwhere(noise):
            spread = np.add.outer(width[:, k] ** 2, width[:, m] ** 2)
            overlap = (2 * np.outer(width[:, k], width[:, m]) / spread) ** (self.d / 2)
            peak = noise[k, m] * np.outer(weight[:, k], weight[:, m]) * overlap
            yield k, m, peak, spread

    def _covariance(self, lags: Floats) -> Floats:
        shift, total = self._arrays[2], np.zeros((len(lags), self.p, self.p))
        for k, m, peak, spread in self._bells():
            apart = (lags[:, None, None] + (shift[None, :, m] - shift[:, None, k])) @ self.stretch
            total += peak * np.exp(-(apart**2).sum(axis=-1) / (2 * spread))
        return total

    @cached_property
    def _ranges(self) -> Floats:
        weight, width, _ = self._arrays
        widths = width[weight != 0]
        return self._numerical_ranges(
            widths.min(), 8 * widths.max() + 2 * np.linalg.norm(self.offset)
        )

    @cached_property
    def _law(self) -> MarginalLaw:
        if not self.driving_noise.groups:
            return MarginalLaw.gaussian(self.driving_noise, self._colocated_covariance)
        weight, width, shift = self._arrays
        used = weight != 0
        heights, volumes = (weight / (math.pi * width**2) ** (self.d / 4))[None], np.ones(1)
        for centres in np.moveaxis(shift @ self.stretch, -1, 0):  # kernels are products over axes
            nodes, lengths = _axis_quadrature(centres[used], width[used])
            bells = np.exp(np.maximum(-(((nodes[:, None, None] - centres) / width) ** 2) / 2, -30))
            heights = (heights[:, None] * bells).reshape(-1, self.p, self.p)
            volumes = np.outer(volumes, lengths).ravel()
        return MarginalLaw.of_bounded_kernels(
            self.driving_noise, self._colocated_covariance, heights, volumes
        )


def _axis_quadrature(centres: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The trapezoid rule in a smooth coordinate that is fine where a kernel is narrow."""
    around = centres + widths * np.sinh(np.linspace(-44, 44, 1761))[:, None]
    ends = (centres - _KERNEL_REACH * widths).min(), (centres + _KERNEL_REACH * widths).max()
    fine = np.unique(around.clip(*ends))

    def density(x: Floats) -> Floats:
        steps = _STEP_PER_WIDTH * np.hypot(widths, (x[:, None] - centres) / 3)
        return np.asarray((steps**-6.0).sum(axis=1) ** (1 / 6))

    count = np.r_[0, np.cumsum(np.diff(fine) * density((fine[1:] + fine[:-1]) / 2))]
    nodes = np.interp(np.arange(0.5, count[-1]), count, fine)
    return nodes, 1 / density(nodes)
