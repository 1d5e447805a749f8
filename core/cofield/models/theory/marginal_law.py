"""The joint law of the fields at one site, from the kernels that take noise to fields."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Complexes, Floats
from cofield.lazy import cached_property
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

    @property
    def sd(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def log_characteristic(self, u: Floats, *, neglect: float = 1e-9) -> Complexes:
        """log E exp(i u·x) for each row of `u`.

        Nodes that together hold less than `neglect` of each kernel's energy are skipped.
        """
        total = (-0.5 * _quadratic(u, self._gaussian_covariance)).astype(np.complex128)
        kept = self._nodes_that_matter(neglect)
        for group, drift, spread in self._group_arguments(u, kept):
            exponents = self.noise.law.exponent(drift, spread, group.eta)
            total += self.volumes[kept] @ exponents if self.noise.local else exponents
        return total

    def moments(self) -> tuple[Moments, ...]:
        third: Floats = np.zeros(len(self.sd))
        fourth: Floats = np.zeros(len(self.sd))
        for group, a, s in self._group_arguments(np.diag(1 / self.sd), slice(None)):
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
        return np.asarray(np.delete(self.grams, mixed, axis=0).sum(axis=0))

    @cached_property
    def _energy_shares(self) -> tuple[Floats, Floats]:
        """The least and greatest share, over fields, of Σ_k ∫ g_ik² that lies up to each node."""
        energy = np.cumsum(self.volumes[:, None] * (self.kernels**2).sum(axis=2), axis=0)
        shares = energy / energy[-1]
        return shares.min(axis=1), shares.max(axis=1)

    def _nodes_that_matter(self, neglect: float) -> slice:
        least, greatest = self._energy_shares
        # Far out the kernels are faint, but a large u makes them count: keep more there.
        return slice(np.searchsorted(greatest, neglect**2), np.searchsorted(least, 1 - neglect) + 1)

    def _group_arguments(
        self, u: Floats, nodes: slice
    ) -> Iterator[tuple[VarianceGroup, Floats, Floats]]:
        """Per group, a = Σ μ_k f_k and s = Σ f_k², with f_k = Σ_i u_i g_ik.

        They are taken at each node for local noise, and integrated over space otherwise.
        """
        for group in self.noise.groups:
            members = list(group.members)
            mu = np.take(self.noise.mu, members)
            if self.noise.local:
                kernels = self.kernels[nodes][:, :, members]
                spread = functools.reduce(np.add, ((g.T @ u.T) ** 2 for g in kernels.T))
                yield group, kernels @ mu @ u.T, spread
            else:
                drift = u @ self.totals[:, members] @ mu
                yield group, drift, _quadratic(u, self.grams[members].sum(axis=0))


def _quadratic(u: Floats, matrix: Floats) -> Floats:
    return np.asarray(((u @ matrix) * u).sum(axis=1))
