"""Variances at every node, from selected inverses at shifts chosen for one model."""

import numpy as np

from cofield.arrays import Floats
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.spectral_fit import TOLERANCE, SpectralFitter
from cofield.linalg import FactorStack
from cofield.linalg.rational import RationalFit, log_spaced, real_terms
from cofield.models import SpdeModel

_AIM = 1e-6
_BATCH_NODES = 200_000
"""Factors are stacked up to this many nodes in all, which bounds the memory."""


def tailored_variances(model: SpdeModel, mesh: Mesh) -> Floats:
    """The diagonal of (F Σ Fᵀ)_ii(T) C⁻¹ for each field, of shape (p, n)."""
    singularities = model.equations.singularities
    top = mesh.top_eigenvalue
    # Real shifts cannot imitate a pole near the spectrum, so surround such poles with shifts.
    poles = np.unique(singularities[(singularities.imag > 0) & (np.angle(singularities) < 2.8)])
    offsets = 0.03 * np.array([-1, 1, -1j, 1j])
    complex_shifts = around = -(poles[:, None] + poles.imag[:, None] * offsets).ravel()
    sharpness = 1 / float(np.angle(poles).min(initial=1.0))

    least = min(float(np.abs(singularities).min()), top)
    for per_decade in (5, 7, 10):
        if per_decade > 5:  # it may be a branch point: follow its cut outwards too
            cuts = [
                -z * (1 + log_spaced(0.1 / sharpness, 1 + 3 * top / abs(z), per_decade / 2))
                for z in poles
            ]
            complex_shifts = np.concatenate([around, *cuts])
        real_shifts = log_spaced(least / 5, 5 * top, per_decade)
        fitter = SpectralFitter(mesh, real_shifts, complex_shifts, per_decade=40 * sharpness)
        fit, error = fitter.fit_power(model.power(model.transfer(fitter.eigenvalues)))
        if error <= _AIM:
            break
    if error > TOLERANCE:
        raise CofieldError(
            f"The variances on this mesh cannot be found to better than {error:.0e}: the fields "
            "are too smooth or too nearly singular for it. Lower α, or raise κ."
        )

    diagonals = []
    batch = max(1, _BATCH_NODES // len(mesh))
    for shifts in (real_shifts, complex_shifts):
        batches = (list(shifts[at : at + batch]) for at in range(0, len(shifts), batch))
        stacks = (FactorStack.shifted(mesh.stiffness, mesh.mass, some) for some in batches)
        if parts := [stack.inverse_diagonals() for stack in stacks]:
            diagonals.append(real_terms(np.hstack(parts)))
    return combine_diagonals(model, mesh, fit, np.hstack(diagonals))


def combine_diagonals(
    model: SpdeModel, mesh: Mesh, power: RationalFit, diagonals: Floats
) -> Floats:
    """Variances, from the fit to F Σ Fᵀ and the diagonal of each (G + s C)⁻¹."""
    residues = np.einsum("iis->is", power.residues)
    white = np.outer(np.diag(power.constant), 1 / mesh.mass)
    return np.asarray(
        white + (diagonals @ residues.T).T + np.diag(model.constant_covariance)[:, None]
    )
