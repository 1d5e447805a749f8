"""Fits functions of T = C⁻¹G by sums of resolvents (T + s)⁻¹, over T's whole spectrum."""

import numpy as np

from cofield.arrays import Array, Floats
from cofield.domains import Mesh
from cofield.linalg.rational import RationalFit, RationalFitter, log_spaced, real_terms

TOLERANCE = 5e-4
"""The largest relative error at which a fit is used."""


class SpectralFitter:
    """Residues follow the order of `shifts`, each array of which is real or complex.

    An error at λ matters in proportion to the share of T's spectrum near λ, which Weyl's law
    gives. So the weights are the same for all models, and errors are relative to the fields'
    own standard deviations.
    """

    def __init__(self, mesh: Mesh, *shifts: Array, per_decade: float = 30) -> None:
        top = mesh.top_eigenvalue
        least = min(top, *(float(np.abs(s).min(initial=np.inf)) for s in shifts))
        self.eigenvalues = np.r_[0, log_spaced(least / 10, top, per_decade)]
        below = (self.eigenvalues / top) ** (mesh.d / 2) + mesh.spacing**mesh.d / mesh.mass.sum()
        self._shares = np.diff(below, prepend=0)
        terms = np.hstack([real_terms(1 / (self.eigenvalues[:, None] + s)) for s in shifts])
        self._for_transfer = RationalFitter(terms, np.sqrt(below))
        self._for_power = RationalFitter(terms, below)

    @property
    def nbytes(self) -> int:
        return self._for_transfer.nbytes + self._for_power.nbytes

    def fit_transfer(self, transfer: Floats) -> tuple[RationalFit, float]:
        """The fit to F at `eigenvalues`, and the relative error that it gives a sample."""
        fit = self._for_transfer.fit(transfer)
        sd = np.sqrt(self._shares @ (transfer**2).sum(axis=2))
        return fit, float((fit.errors / sd[:, None]).max())

    def fit_power(self, power: Floats) -> tuple[RationalFit, float]:
        """The fit to F Σ Fᵀ at `eigenvalues`, and the error that it gives a correlation."""
        fit = self._for_power.fit(power)
        sd = np.sqrt(np.einsum("k,kii->i", self._shares, power))
        return fit, float((fit.errors / np.outer(sd, sd)).max())
