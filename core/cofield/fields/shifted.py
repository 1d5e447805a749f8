"""The route for sweeps: factorise G + s C once per mesh, for fixed shifts s.

Any smooth f(T) C⁻¹ is then r₀ C⁻¹ + Σ r_j (G + s_j C)⁻¹, so samples, covariances and
variances are combinations of stored solves, and a parameter change only refits the r_j.
"""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Floats, read_only
from cofield.domains import Mesh
from cofield.fields.draws import draw_noise
from cofield.fields.spectral_fit import TOLERANCE, SpectralFitter
from cofield.fields.variances import combine_diagonals
from cofield.linalg import FactorStack, StackSolutions, cache
from cofield.linalg.rational import log_spaced
from cofield.models import SpdeModel

_SHIFTS_PER_DECADE = 5
_CACHE_SHARE = 0.6


class ShiftedRoute:
    """Solves with the stored factors. It may be used only if `accurate` and `affordable`."""

    name = "shifts"

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        self._model, self._mesh = model, mesh
        fitter = cache.get(
            ("shifted fitter", mesh.key), lambda: SpectralFitter(mesh, _shifts(mesh))
        )
        transfer = model.transfer(fitter.eigenvalues)
        self._transfer, transfer_error = fitter.fit_transfer(transfer)
        self._power, power_error = fitter.fit_power(model.power(transfer))
        self.accurate = max(transfer_error, power_error) <= TOLERANCE
        """Whether the shifts reproduce this model."""

    @property
    def affordable(self) -> bool:
        """Whether the factors, by an estimate of their size, leave room in the cache."""
        n = len(self._mesh)
        entries = n * (2 if self._mesh.d == 1 else 2.5 * math.log2(n))
        return 8 * entries * len(self._power.residues[0, 0]) <= _CACHE_SHARE * cache.max_bytes

    def sample(self, seed: int) -> Floats:
        """Each noise has solves of its own, since a slider changes at most one of them."""
        noise, fit = self._model.driving_noise, self._transfer
        groups = {k: group for group in noise.groups for k in group.members}

        def response(k: int) -> Floats:
            key = seed, k, noise.mu[k], groups.get(k), noise.local, noise.mixing
            solves = self._solves(key, lambda: draw_noise(noise, self._mesh, seed)[:, k])
            return solves.combine(fit.constant[:, k], fit.residues[:, k])

        return functools.reduce(np.add, map(response, range(self._model.p)))

    def covariance(self, node: int) -> Floats:
        p, n, fit = self._model.p, len(self._mesh), self._power
        solves = self._solves(node, lambda: np.eye(1, n, node)[0])
        i, j = np.tri(p).nonzero()
        columns = np.empty((p, p, n))
        columns[i, j] = columns[j, i] = solves.combine(fit.constant[i, j], fit.residues[i, j])
        columns += self._model.constant_covariance[:, :, None]
        return columns

    def variance(self) -> Floats:
        diagonals = cache.get(
            ("shifted diagonals", self._mesh.key),
            lambda: read_only(self._stack.inverse_diagonals()),
        )
        return combine_diagonals(self._model, self._mesh, self._power, diagonals)

    @property
    def _stack(self) -> FactorStack:
        mesh = self._mesh
        return cache.get(
            ("shifted factors", mesh.key),
            lambda: FactorStack.shifted(mesh.stiffness, mesh.mass, list(_shifts(mesh))),
        )

    def _solves(self, key: Hashable, make_rhs: Callable[[], Floats]) -> "_Solves":
        """`key` must hold all that the right-hand side depends on, apart from the mesh."""

        def build() -> _Solves:
            rhs = make_rhs()
            return _Solves(read_only(rhs / self._mesh.mass), self._stack.solve(rhs))

        return cache.get(("shifted solves", self._mesh.key, key), build, fleeting=True)


def _shifts(mesh: Mesh) -> Floats:
    return log_spaced(2 / mesh.extent**2, 2 * mesh.top_eigenvalue, _SHIFTS_PER_DECADE)


@dataclass(frozen=True, eq=False)
class _Solves:
    """C⁻¹ rhs, and (G + s C)⁻¹ rhs for each shift."""

    unshifted: Floats
    shifted: StackSolutions

    @property
    def nbytes(self) -> int:
        return self.unshifted.nbytes + self.shifted.nbytes

    def combine(self, constants: Floats, residues: Floats) -> Floats:
        """f_i(T) C⁻¹ rhs for each i, given the coefficients of the f_i."""
        return np.asarray(constants[:, None] * self.unshifted + self.shifted.combine(residues))
