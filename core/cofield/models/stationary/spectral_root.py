"""A model from any spectral square root, given as a Python function."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from cofield.arrays import Complexes, Floats
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.noise.driven import DrivenModel
from cofield.models.noise.types import ETA, MU
from cofield.models.theory.marginal_law import MarginalLaw

_POINTS = {1: 16_385, 2: 243}
_MOST_LOST = 0.01


@dataclass(frozen=True, kw_only=True)
class SpectralRoot(DrivenModel):
    """A model from any square root L of a spectrum (Simpson, Lindgren and Rue 2015).

        x_i = Σ_k g_ik ∗ e_k,    where g_ik has the Fourier transform L_ik(ω)

    The theory is computed on a lattice that is four times `reach` wide. The model holds code, so it
    cannot be saved in a model file.

    Parameters
    ----------
    function : callable
        L. It takes wave vectors of shape (m, d), in radians per unit length, to matrices of shape
        (m, p, p). L(−ω) must be the conjugate of L(ω).
    reach : float
        The distance from the origin along each axis, in units of length, beyond which the kernels
        are negligible.

    Examples
    --------
    >>> import numpy as np
    >>> import cofield
    >>> def bell(omega):
    ...     return np.exp(-(omega**2).sum(axis=1) / 2)[:, None, None]
    >>> model = cofield.SpectralRoot(function=bell, reach=6, d=1)
    >>> model.correlation(2).round(3)  # exp(−h²/4)
    array([[0.368]])
    """

    family = "spectral_root"
    title = "Spectral square root"
    parameters = (MU, ETA)
    formula = r"\hat x(\omega) = L(\omega)\,\hat e(\omega)"

    function: Callable[[Floats], ArrayLike]
    reach: float

    def __post_init__(self) -> None:
        if not isinstance(self.reach, int | float) or not 1e-9 <= self.reach <= 1e9:
            raise CofieldError(f"reach must be from 1e-09 to 1e+09, not {show(self.reach)}.")
        super().__post_init__()
        if not np.allclose(
            self.root(-self._omega).conj(), self._roots, 0, 1e-9 * np.abs(self._roots).max()
        ):
            raise CofieldError(
                "function must give the conjugate of L(ω) at −ω, or the fields are complex."
            )
        cycles = np.abs(self._omega / self._omega.max()).max(axis=1)
        for energy, edge, remedy in (
            (np.abs(self._roots) ** 2, cycles > 0.5, "lower reach, or use a smoother root"),
            (self._kernels**2, cycles > 0.5, "raise reach"),
        ):
            totals = energy.sum(axis=(0, 2))
            if not totals.all():
                raise CofieldError(
                    f"Field {totals.argmin() + 1} has no variance: its row of L is 0."
                )
            share = (energy[edge].sum(axis=(0, 2)) / totals).max()
            if share > _MOST_LOST:
                raise CofieldError(
                    f"{share:.0%} of a field's variance lies beyond the lattice: {remedy}."
                )

    def root(self, omega: Floats) -> Complexes:
        values = np.asarray(self.function(omega), dtype=np.complex128)
        if values.ndim != 3 or values.shape != (len(omega), *[values.shape[1]] * 2):
            raise CofieldError(
                f"Expected function to give shape ({len(omega)}, p, p), got {values.shape}."
            )
        if not np.isfinite(values).all():
            raise CofieldError("function gave a value that is not finite.")
        return values

    @property
    def symmetric(self) -> bool:
        return bool(np.abs(self._powers.imag).max() <= 1e-12 * np.abs(self._powers).max())

    def _rescaled_parameters(self, factor: float) -> dict[str, Any]:
        def function(omega: Floats) -> Complexes:
            return np.asarray(self.root(omega * factor) * factor ** (self.d / 2))

        return {
            **super()._rescaled_parameters(factor),
            "function": function,
            "reach": self.reach * factor,
        }

    def _count_fields(self) -> int:
        return int(self._roots.shape[1])

    @property
    def _period(self) -> float:
        return 4 * self.reach

    @cached_property
    def _omega(self) -> Floats:
        axis = 2 * math.pi * fft.fftfreq(_POINTS[self.d], self._period / _POINTS[self.d])
        return np.stack(np.meshgrid(*[axis] * self.d, indexing="ij"), axis=-1).reshape(-1, self.d)

    @cached_property
    def _roots(self) -> Complexes:
        return self.root(self._omega)

    @cached_property
    def _powers(self) -> Complexes:
        cell = (2 * math.pi / self._period) ** self.d
        return np.asarray(cell * self._spectrum(self._omega), np.complex128)

    @cached_property
    def _kernels(self) -> Floats:
        grid = self._roots.reshape(*[_POINTS[self.d]] * self.d, *self._roots.shape[1:])
        kernels = fft.ifftn(grid, axes=range(self.d), norm="forward").real / self._period**self.d
        return np.asarray(kernels.reshape(self._roots.shape))

    def _covariance(self, lags: Floats) -> Floats:
        values = np.zeros((len(lags), self.p, self.p))
        for n in np.flatnonzero(np.abs(lags).max(axis=1) < 2 * self.reach):
            values[n] = np.tensordot(np.exp(1j * self._omega @ lags[n]), self._powers, axes=1).real
        return values

    @cached_property
    def _ranges(self) -> Floats:
        return self._numerical_ranges(self.reach / _POINTS[self.d], 5 * self.reach)

    @cached_property
    def _law(self) -> MarginalLaw:
        volumes = np.full(len(self._omega), self._period**self.d / len(self._omega))
        return MarginalLaw.of_bounded_kernels(
            self.driving_noise, self._colocated_covariance, self._kernels, volumes
        )
