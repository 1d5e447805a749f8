"""The joint law of the fields at one site, from the kernels that take noise to fields."""

from dataclasses import dataclass

import numpy as np

from cofield.arrays import Complexes, Floats
from cofield.lazy import cached_property
from cofield.models.noise.mixing_laws import drift_and_spread
from cofield.models.noise.types import Noise, VarianceGroup, times
from cofield.models.theory.radial import sum_with_tail


@dataclass(frozen=True)
class Moments:
    """The spread and shape of a marginal distribution. A moment that diverges is infinite.

    Parameters
    ----------
    sd : float
        The standard deviation σ, in the unit of the field.
    skewness : float
        E(x − Ex)³/σ³.
    excess_kurtosis : float
        E(x − Ex)⁴/σ⁴ − 3, which is 0 for a Gaussian field.
    """

    sd: float
    skewness: float
    excess_kurtosis: float


@dataclass(frozen=True, eq=False)
class MarginalLaw:
    """The law of x_i = Σ_k ∫ g_ik de_k."""

    noise: Noise
    covariance: Floats
    grams: Floats
    """∫ g_ik g_jk, indexed [k, i, j]."""
    totals: Floats
    """∫ g_ik."""
    kernels: Floats
    """g_ik at quadrature nodes, indexed [node, i, k]; the last nodes close in on the origin."""
    volumes: Floats
    """The weights of those nodes."""

    @classmethod
    def gaussian(cls, noise: Noise, covariance: Floats) -> "MarginalLaw":
        """Under Gaussian noise only the covariance matters, so any kernel that gives it serves."""
        p = len(covariance)
        grams = np.broadcast_to(covariance / p, (p, p, p))
        return cls(noise, covariance, grams, np.zeros((p, p)), np.ones((1, p, p)), np.ones(1))

    @classmethod
    def of_bounded_kernels(
        cls, noise: Noise, covariance: Floats, kernels: Floats, volumes: Floats
    ) -> "MarginalLaw":
        """From a quadrature with nodes in any order."""
        energy = volumes[:, None] * (kernels**2).sum(axis=2) / np.diag(covariance)
        order = np.argsort(energy.max(axis=1))
        grams = np.einsum("n,nik,njk->kij", volumes, kernels, kernels)
        totals = np.tensordot(volumes, kernels, axes=1)
        # A last node of weight 0 stops `sum_with_tail` from extrapolating: these have no peak.
        kernels, volumes = kernels[np.r_[order, order[-1]]], np.r_[volumes[order], 0]
        return cls(noise, covariance, grams, totals, kernels, volumes)

    @cached_property
    def sd(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def log_characteristic(self, u: Floats, *, neglect: float = 1e-9) -> Complexes:
        """log E exp(i u·x) for each row of `u`.

        Nodes that together hold less than `neglect` of each kernel's energy are skipped.
        """
        total = (-0.5 * _quadratic(u, self._gaussian_covariance)).astype(np.complex128)
        kept, law = self._nodes_that_matter(neglect), self.noise.law
        for group, kernels, mu in self._groups:
            if self.noise.local:
                total += law.integral(kernels[kept], self.volumes[kept], mu, u, group.eta)
            else:
                total += law.exponent(*self._over_space(group, mu, u), group.eta)
        return total

    def moments(self) -> tuple[Moments, ...]:
        third: Floats = np.zeros(len(self.sd))
        fourth: Floats = np.zeros(len(self.sd))
        u, local = np.diag(1 / self.sd), self.noise.local
        for group, kernels, mu in self._groups:
            a, s = drift_and_spread(kernels, mu, u) if local else self._over_space(group, mu, u)
            k2, k3, k4 = self.noise.law.cumulants(group.eta)
            with np.errstate(invalid="ignore"):  # ∞ − ∞: then there is no such moment
                third = third + times(k2, 3 * a * s) + times(k3, a * a * a)
                fourth = fourth + times(k2, 3 * s * s) + times(k3, 6 * a * a * s)
                fourth = fourth + times(k4, (a * a) ** 2)
        if self.noise.local and self.noise.groups:
            third, fourth = (sum_with_tail(self.volumes[:, None] * c) for c in (third, fourth))
        return tuple(Moments(*map(float, row)) for row in zip(self.sd, third, fourth, strict=True))

    @cached_property
    def _gaussian_covariance(self) -> Floats:
        mixed = [k for group in self.noise.groups for k in group.members]
        others = [k for k in range(len(self.grams)) if k not in mixed]
        return np.asarray(self.grams.take(others, axis=0).sum(axis=0))

    @cached_property
    def _groups(self) -> list[tuple[VarianceGroup, Floats, Floats]]:
        """Each group, with the kernels and the μ of its noises."""
        mu = np.array(self.noise.mu, np.float64)
        return [
            (group, self.kernels.take(group.members, axis=2), mu.take(group.members))
            for group in self.noise.groups
        ]

    @cached_property
    def _energy_shares(self) -> tuple[Floats, Floats]:
        """The least and greatest share, over fields, of Σ_k ∫ g_ik² that lies up to each node."""
        squares = np.square(self.kernels.T, order="C").sum(axis=0)
        energy = (squares * self.volumes).cumsum(axis=1)
        shares = energy / energy[:, -1:]
        return shares.min(axis=0), shares.max(axis=0)

    def _nodes_that_matter(self, neglect: float) -> slice:
        least, greatest = self._energy_shares
        # Far out the kernels are faint, but a large u makes them count: keep more there.
        return slice(greatest.searchsorted(neglect**2), least.searchsorted(1 - neglect) + 1)

    def _over_space(self, group: VarianceGroup, mu: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The integrals of `drift_and_spread`, for a group whose variance is one number."""
        members = list(group.members)
        return u @ self.totals[:, members] @ mu, _quadratic(u, self.grams[members].sum(axis=0))


def _quadratic(u: Floats, matrix: Floats) -> Floats:
    """uᵀ M u for each row. Rounding may take it below 0 if M is singular and u is large."""
    return np.asarray(np.maximum(((u @ matrix) * u).sum(axis=1), 0))
