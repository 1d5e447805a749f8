"""Fits functions of T = C⁻¹G by sums of resolvents (T + s)⁻¹, over T's whole spectrum."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofield.arrays import Floats
from cofield.domains import Mesh
from cofield.linalg.rational import RationalFit, fit_rational, log_spaced, real_terms

TOLERANCE = 1e-4
"""The largest relative residual at which a fit is used."""


def largest_eigenvalue(mesh: Mesh) -> float:
    """An upper bound on the spectrum of T (Gershgorin)."""
    return float((abs(mesh.stiffness).sum(axis=1) / mesh.mass).max())


@dataclass(frozen=True, eq=False)
class SpectralFitter:
    eigenvalues: Floats
    """Where to give the values of the functions."""
    weights: Floats
    """Roughly the share of T's spectrum near each of them (Weyl's law)."""
    terms: Floats

    @classmethod
    def on(cls, mesh: Mesh, *shifts: NDArray[Any], per_decade: float = 30) -> "SpectralFitter":
        """A fitter whose residues follow the order of `shifts`, each array real or complex."""
        top = largest_eigenvalue(mesh)
        least = min(top, *(float(np.abs(s).min(initial=np.inf)) for s in shifts))
        eigenvalues = np.r_[0, log_spaced(least / 10, top, per_decade)]
        weights = np.gradient((eigenvalues / top) ** (mesh.d / 2))
        weights[0] += mesh.spacing**mesh.d / mesh.mass.sum()
        terms = np.hstack([real_terms(1 / (eigenvalues[:, None] + s)) for s in shifts])
        return cls(eigenvalues, weights, terms)

    def envelopes(self, power: Floats) -> Floats:
        """For each field, the scale of errors in F that matters, given F Σ Fᵀ at `eigenvalues`.

        Where a spectrum is far below its mean it adds nothing to the field, and relative
        accuracy there would only cost accuracy elsewhere.
        """
        spectra = np.einsum("kii->ik", power)
        return np.asarray(np.sqrt(spectra + (spectra @ self.weights)[:, None]))

    def fit(self, values: Floats, envelope: Floats) -> RationalFit:
        return fit_rational(self.terms, values.reshape(len(values), -1), envelope)
