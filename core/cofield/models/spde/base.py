"""Stationary theory of the SPDE families, from their transfer function F(λ) = H⁻¹ N R."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.arrays import Complexes, Floats, first_true
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.linalg.curves import RadialCurve
from cofield.models.base import Model
from cofield.models.parameters import Vector
from cofield.models.spde.dependence import mixing_matrix, rho_for
from cofield.models.spde.equations import Equations
from cofield.models.spde.variations import VariedModel
from cofield.models.theory.components import RadialComponent
from cofield.models.theory.marginal_law import MarginalLaw
from cofield.models.theory.radial import RadialGrid
from cofield.models.theory.ranges import ranges_from
from cofield.models.theory.sites import SitePairs
from cofield.notation import rounded


@dataclass(frozen=True, kw_only=True)
class SpdeModel(VariedModel):
    """The solution of linear SPDEs H(−Δ) x = N(−Δ) w, driven by the mixed noise w = D(θ, ρ)⁻¹ e.

    Parameters
    ----------
    rho : sequence of float, shape (p(p − 1)/2,), optional
        ρ, which correlates the noises, for the pairs (2, 1), (3, 1), (3, 2), … It may be any real
        number: two fields with equal operators have the correlation ρ/√(1 + ρ²). By default 0.
    theta : sequence of float, shape (p(p − 1)/2,), optional
        θ, which rotates each pair of noises, in radians. It has no effect on the model under
        Gaussian noise. By default 0.
    """

    rho: Vector = ()
    theta: Vector = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        with np.errstate(all="ignore"):
            self._check_equations()
            # The variance is of the order of the largest k^d S(k), met near a singularity.
            scales = np.abs(self.equations.singularities)
            spectra = np.einsum("kii->ik", self.power(self.transfer(scales)))
            sizes = np.sqrt((spectra * scales ** (self.d / 2)).max(axis=1))
        if (i := first_true(~((sizes > 1e-30) & (sizes < 1e30)))) is not None:
            raise CofieldError(
                f"Field {i + 1} would be of size {sizes[i]:.0e}, outside 1e-30 to 1e30: "
                f"bring {self.parameters[0].symbol} and κ (kappa) nearer to 1."
            )

        self._check_locally()

    @property
    def spde(self) -> Self:
        return self

    @property
    @abstractmethod
    def equations(self) -> Equations:
        """The matrices of operators H and N, in H(−Δ) x = N(−Δ) w."""

    def local_equations(self, position: float) -> Equations:
        """Find the equations of `local(position)`, without building and validating a new model.

        Parameters
        ----------
        position : float
            The place across the region, from −1 to 1.

        Returns
        -------
        Equations
            The matrices of operators there.
        """
        unchecked = copy.copy(self)
        for key, value in self._at(position).items():
            unchecked._set(key, value)
        return unchecked.equations

    @cached_property
    def mixing_matrix(self) -> Floats:
        """R = D(θ, ρ)⁻¹, of shape (p, p), which mixes the noises: w = R e."""
        return mixing_matrix(self.p, self.rho, self.theta)

    def dependence_matrix(self) -> Floats:
        """Compute the dependence matrix D(θ, ρ) of Bolin and Wallin (2020, eq. 6 and 7).

        Returns
        -------
        ndarray, shape (p, p)
            D, which takes the mixed noises w back to the uncorrelated noises e.
        """
        return np.asarray(np.linalg.inv(self.mixing_matrix))

    def transfer(self, eigenvalues: Floats) -> Floats:
        """Compute the transfer function F(λ) = H(λ)⁻¹ N(λ) R, from the noises to the fields.

        Parameters
        ----------
        eigenvalues : ndarray, shape (m,)
            Eigenvalues λ = ‖k‖² of −Δ, in length⁻².

        Returns
        -------
        ndarray, shape (m, p, p)
            F at each λ.
        """
        unmixed = self.equations.transfer(eigenvalues)
        return (unmixed.reshape(-1, self.p) @ self.mixing_matrix).reshape(unmixed.shape)

    def root(self, omega: Floats) -> Complexes:
        return self.transfer(self._eigenvalues(omega)).astype(np.complex128)

    def power(self, transfer: Floats) -> Floats:
        """Compute F Σ_e Fᵀ, which is (2π)^d times the spectrum.

        Parameters
        ----------
        transfer : ndarray, shape (m, p, p)
            Values of F, from the method `transfer`.

        Returns
        -------
        ndarray, shape (m, p, p)
            The product for each, where Σ_e is the noises' covariance per unit volume.
        """
        coloured = transfer.reshape(-1, self.p) @ self.driving_noise.white_covariance
        return np.asarray(coloured.reshape(transfer.shape) @ transfer.transpose(0, 2, 1))

    def covariance_at(self, i: int, j: int, pairs: SitePairs) -> Floats:
        return self.radial_components()[0].covariance_at(i, j, pairs)

    def radial_components(self) -> list[RadialComponent]:
        return [RadialComponent(self._curve, stretch=self._any_stretch)]

    def _curve(self, i: int, j: int, distances: Floats) -> Floats:
        return np.asarray(self._curves[i][j](distances) + self.constant_covariance[i, j])

    @abstractmethod
    def _check_equations(self) -> None:
        """Raise unless the equations define fields of finite variance."""

    def _at(self, position: float) -> dict[str, Any]:
        return {"rho": self.rho + position * np.array(self.rho_trend or 0.0)}

    def _spectrum(self, omega: Floats) -> Floats:
        return self.power(self.transfer(self._eigenvalues(omega))) / (2 * math.pi) ** self.d

    def _covariance(self, lags: Floats) -> Floats:
        distances = np.linalg.norm(lags @ self.stretch, axis=1)
        return self._grid.transform(self._grid_spectrum, distances, self._peaks)

    @cached_property
    def _peaks(self) -> Floats:
        """`_covariance` at lag 0."""
        return self._grid.at_zero(self._grid_spectrum)

    @cached_property
    def _colocated_covariance(self) -> Floats:
        return self._peaks + self.constant_covariance

    @cached_property
    def _grid(self) -> RadialGrid:
        equations = self.equations
        return RadialGrid.resolving(self.d, equations.singularities, equations.decay.min())

    @cached_property
    def _grid_transfer(self) -> Floats:
        return self.transfer(self._grid.wavenumbers**2)

    @cached_property
    def _grid_spectrum(self) -> Floats:
        return self.power(self._grid_transfer) / (2 * math.pi) ** self.d

    @cached_property
    def _curves(self) -> list[list[RadialCurve]]:
        grid, spectrum, fields = self._grid, self._grid_spectrum, range(self.p)
        values, peaks = grid.transform_at_radii(spectrum), self._peaks
        return [
            [RadialCurve(grid.radii, values[:, i, j], peaks[i, j]) for j in fields] for i in fields
        ]

    @cached_property
    def _ranges(self) -> Floats:
        spectra = np.einsum("kii->ki", self._grid_spectrum)
        correlations = self._grid.transform_at_radii(spectra) / self._peaks.diagonal()
        # A field of almost no smoothness falls to any correlation almost at once.
        return ranges_from(self._grid.radii, correlations).clip(self._grid.finest / 10)

    @cached_property
    def _law(self) -> MarginalLaw:
        scale = (2 * math.pi) ** self.d
        transfer = self._grid_transfer
        by_noise = transfer.T.copy()  # with the wavenumbers last, products take one long loop
        grams = (by_noise[:, :, None] * by_noise[:, None]).transpose(3, 0, 1, 2)
        return MarginalLaw(
            noise=self.driving_noise,
            covariance=self._colocated_covariance,
            grams=self._grid.at_zero(grams) / scale,
            totals=self._totals,
            kernels=self._grid.transform_at_radii(transfer)[::-1] / scale,
            volumes=self._grid.shell_volumes[::-1],
        )

    def _correlated_like(self, other: Model) -> Self:
        """A copy with the ρ that comes nearest to the co-located correlations of `other`."""
        model, wanted = self, other.correlation()
        aim = wanted
        for _ in range(4):  # unequal operators and skewed noise shift what ρ gives
            model = self.replace(rho=[rounded(value) for value in rho_for(aim, margin=0.005)])
            aim = aim + wanted - model.correlation()
        return model
