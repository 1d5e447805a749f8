"""The route for one model: factorise its own operators.

On a mesh, H_ij becomes K_ij = b_ij (κ_ij² C + G), or b_ij C where α_ij = 0.
"""

import functools
import itertools
import math

import numpy as np
from scipy import sparse

from cofield.arrays import Array, Floats, Indices
from cofield.domains import Mesh
from cofield.fields.draws import draw_noise
from cofield.fields.variances import tailored_variances
from cofield.linalg import Factor, cache, factorise, factorise_general
from cofield.linalg.rational import RationalFit, RationalFitter
from cofield.models import SpdeModel

_FRACTIONAL_TOLERANCE = 1e-7


class DirectRoute:
    """Values at the nodes are arrays of shape (p, n, columns) throughout."""

    name = "direct"

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        self._model, self._mesh = model, mesh
        self._equations, self._mass = model.equations, mesh.mass[:, None]

    def sample(self, seed: int) -> Floats:
        noise = draw_noise(self._model.driving_noise, self._mesh, seed)
        mixed = (self._model.mixing_matrix @ noise.T)[:, :, None]
        return self._solve(self._filter(mixed / self._mass))[:, :, 0]

    def covariance(self, node: int) -> Floats:
        p, mixing = self._model.p, self._model.mixing_matrix
        noise_covariance = mixing @ self._model.driving_noise.white_covariance @ mixing.T
        spikes = np.zeros((p, len(self._mesh), p))
        spikes[:, node] = np.eye(p) / self._mass[node]
        responses = self._filter(self._solve(spikes, transposed=True))
        columns = self._solve(self._filter(np.tensordot(noise_covariance, responses, axes=1)))
        return columns.transpose(2, 0, 1) + self._model.constant_covariance[:, :, None]

    def variance(self) -> Floats:
        return tailored_variances(self._model, self._mesh)

    def _solve(self, f: Floats, transposed: bool = False) -> Floats:
        """H(T)⁻¹ f, by substitution over the blocks of fields that depend on each other."""
        equations, mesh = self._equations, self._mesh
        a, b = equations.mass_terms, equations.stiffness_terms
        if transposed:
            a, b = a.T, b.T
        x = np.zeros_like(f)
        for block in equations.blocks[:: -1 if transposed else 1]:
            rhs = (f[block] - np.tensordot(a[block], x, axes=1)) * self._mass
            rhs -= [mesh.stiffness @ row for row in np.tensordot(b[block], x, axes=1)]
            x[block] = self._solve_block(block, rhs, transposed)
        return x

    def _solve_block(self, block: Indices, rhs: Floats, transposed: bool) -> Floats:
        mesh, at = self._mesh, np.ix_(block, block)
        a, b = self._equations.mass_terms[at], self._equations.stiffness_terms[at]
        if len(block) == 1:
            if b.item() == 0:
                return np.asarray(rhs / (a.item() * self._mass))
            kappa = self._equations.kappa[at].item()
            return np.asarray(self._factor(kappa**2).solve(rhs[0]) / b.item())
        factor = cache.get(
            ("block factor", mesh.key, a.tobytes(), b.tobytes()),
            lambda: factorise_general(
                sparse.kron(a, sparse.diags_array(mesh.mass)) + sparse.kron(b, mesh.stiffness)
            ),
        )
        solve = factor.solve_transposed if transposed else factor.solve
        return solve(np.concatenate(rhs)).reshape(rhs.shape)

    def _filter(self, w: Floats) -> Floats:
        """N(T) w."""
        filtered = []
        for shift, alpha, row in zip(
            self._equations.noise_shifts, self._equations.noise_alpha, w, strict=True
        ):
            if shift.imag == 0:
                filtered.append(self._inverse_power(shift.real, alpha / 2, row))
            else:  # |z|⁻ᵃ = z^(−a/2) z̄^(−a/2), and conjugating lets one set of factors serve both
                half = self._inverse_power(shift, alpha / 4, row + 0j)
                filtered.append(self._inverse_power(shift, alpha / 4, half.conj()).real)
        return np.array(filtered)

    def _inverse_power(self, shift: complex, power: float, x: Array) -> Array:
        """(shift + T)^(−power) x."""
        fraction, whole = math.modf(power)
        for _ in range(int(whole)):
            x = self._factor(shift).solve(self._mass * x)
        if fraction == 0:
            return x
        poles, fit = _fractional_power(fraction, self._mesh.top_eigenvalue / shift)
        total = fit.constant * x
        for pole, residue in zip(poles, fit.residues, strict=True):
            total += shift * residue * self._factor(shift * (1 + pole)).solve(self._mass * x)
        return np.asarray(total * shift**-fraction)

    def _factor(self, shift: complex) -> Factor:
        mesh = self._mesh
        return cache.get(
            ("factor", mesh.key, shift),
            lambda: factorise(mesh.stiffness + sparse.diags_array(shift * mesh.mass)),
        )


@functools.lru_cache(maxsize=256)
def _fractional_power(fraction: float, span: complex) -> tuple[Floats, RationalFit]:
    """t^(−fraction) ≈ r₀ + Σ r_j / (t + pole_j) from t = 1 to 1 + `span`, with few poles."""
    t = 1 + span * np.r_[0, np.geomspace(0.01 * min(1, 1 / abs(span)), 1, 600)]
    values, sizes = t**-fraction, np.abs(t)
    for count in itertools.count(1):
        poles = np.r_[0, np.geomspace(0.4 * sizes.min(), 2 * sizes.max(), count)]
        fit = RationalFitter(1 / (t[:, None] + poles), sizes**fraction).fit(values)
        if fit.errors <= _FRACTIONAL_TOLERANCE or count == 64:
            break
    return poles, fit
