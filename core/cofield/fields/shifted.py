"""The route for sweeps: factorise G + s C once per mesh, for fixed shifts s.

Any smooth f(T) C⁻¹ is then r₀ C⁻¹ + Σ r_j (G + s_j C)⁻¹, so samples, covariances and
variances are combinations of stored solves, and a parameter change only refits the r_j.
"""

import math
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from cofield.arrays import Floats, read_only
from cofield.domains import Mesh
from cofield.fields.draws import draw_noise
from cofield.fields.spectral_fit import TOLERANCE, SpectralFitter, largest_eigenvalue
from cofield.linalg import FactorStack, cache
from cofield.linalg.rational import RationalFit, log_spaced
from cofield.models.spde import SpdeModel

_SHIFTS_PER_DECADE = 5
_CACHE_SHARE = 0.6


class ShiftedRoute:
    """Check `accurate` before anything else."""

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        self._model, self._mesh = model, mesh
        extent = float(np.ptp(mesh.nodes, axis=0).max())
        self._shifts = log_spaced(2 / extent**2, 2 * largest_eigenvalue(mesh), _SHIFTS_PER_DECADE)
        self._fitter = SpectralFitter.on(mesh, self._shifts)
        self._power = model.power(self._fitter.eigenvalues)
        self._envelopes = self._fitter.envelopes(self._power)

    @cached_property
    def accurate(self) -> bool:
        """Whether the shifts reproduce this model, and their factors fit in the cache."""
        n = len(self._mesh)
        entries = n * (2 if self._mesh.d == 1 else 2.5 * math.log2(n))
        if 8 * entries * len(self._shifts) > _CACHE_SHARE * cache.max_bytes:
            return False
        fits = [*self._transfer_fits, *self._power_fits.values()]
        return all(fit.error <= TOLERANCE for fit in fits)

    def sample(self, seed: int) -> Floats:
        noise = self._model.driving_noise
        solves = self._solves((noise, seed), lambda: draw_noise(noise, self._mesh, seed))
        coefficients = np.array([_coefficients(fit).T.ravel() for fit in self._transfer_fits])
        return np.asarray(coefficients @ solves.reshape(len(solves), -1).T)

    def covariance(self, node: int) -> Floats:
        solves = self._solves(node, lambda: np.eye(len(self._mesh), 1, -node))[:, 0]
        columns = np.empty((self._model.p, self._model.p, len(solves)))
        for (i, j), fit in self._power_fits.items():
            columns[i, j] = columns[j, i] = solves @ _coefficients(fit)[:, 0]
        return columns

    def variance(self) -> Floats:
        diagonals = cache.get(
            ("shifted diagonals", self._mesh.key),
            lambda: read_only(
                np.column_stack([1 / self._mesh.mass, self._stack.inverse_diagonals()])
            ),
        )
        fits = [self._power_fits[i, i] for i in range(self._model.p)]
        return np.asarray(np.hstack([_coefficients(fit) for fit in fits]).T @ diagonals.T)

    @cached_property
    def _transfer_fits(self) -> list[RationalFit]:
        transfer = self._model.transfer(self._fitter.eigenvalues)
        return [self._fitter.fit(transfer[:, i], e) for i, e in enumerate(self._envelopes)]

    @cached_property
    def _power_fits(self) -> dict[tuple[int, int], RationalFit]:
        envelopes = self._envelopes
        return {
            (i, j): self._fitter.fit(self._power[:, i, j], envelopes[i] * envelopes[j])
            for j in range(self._model.p)
            for i in range(j + 1)
        }

    @property
    def _stack(self) -> FactorStack:
        mesh = self._mesh
        return cache.get(
            ("shifted factors", mesh.key),
            lambda: FactorStack(mesh.stiffness, mesh.mass, list(self._shifts)),
        )

    def _solves(self, key: Hashable, make_rhs: Callable[[], Floats]) -> Floats:
        """C⁻¹ rhs and each (G + s C)⁻¹ rhs, of shape (n, columns, 1 + shifts)."""

        def build() -> Floats:
            rhs = make_rhs()
            unsolved = (rhs / self._mesh.mass[:, None])[:, :, None]
            return read_only(np.concatenate([unsolved, self._stack.solve(rhs)], axis=2))

        return cache.get(("shifted solves", self._mesh.key, key), build)


def _coefficients(fit: RationalFit) -> Floats:
    return np.vstack([fit.constant, fit.residues])
