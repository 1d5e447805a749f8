"""Models given by a square root of their spectrum (Simpson, Lindgren and Rue 2015)."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Array, Complexes, Floats
from cofield.lazy import cached_property
from cofield.models.base import Model
from cofield.models.ranges import ranges_from


@dataclass(frozen=True, kw_only=True)
class RootModel(Model):
    """x_i = Σ_k g_ik ∗ e_k, where L_ik(ω) is the Fourier transform of the kernel g_ik."""

    @abstractmethod
    def root(self, omega: Floats) -> Complexes:
        """L at the rows of `omega`, of shape (len(omega), p, p)."""

    def _numerical_ranges(self, low: float, high: float) -> Floats:
        """The ranges along `offset`, given lengths safely below and above them all."""
        radii = np.geomspace(low, high, math.ceil(math.log(high / low) / 0.2))
        variances = np.einsum(
            "nii->ni", self._covariance(self._along(np.r_[0, radii], self.direction))
        )
        return ranges_from(radii, variances[1:] / variances[0])

    def _spectrum(self, omega: Floats) -> Array:
        root = self.root(omega)
        power = root.conj() @ self.driving_noise.white_covariance @ root.transpose(0, 2, 1)
        return np.asarray(power / (2 * math.pi) ** self.d)

    @cached_property
    def _totals(self) -> Floats:
        return np.asarray(self.root(np.zeros((1, self.d)))[0].real)


def phases(omega: Floats, shift: Floats) -> Complexes | float:
    """The factor that reads a field at s + `shift`."""
    return np.exp(1j * (omega @ shift)) if shift.any() else 1.0


def longest(vectors: Floats) -> Floats:
    """The longest of the vectors along the last axis."""
    rows = vectors.reshape(-1, vectors.shape[-1])
    return np.asarray(rows[np.linalg.norm(rows, axis=1).argmax()])
