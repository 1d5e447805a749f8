"""The form that the SPDE families share: H(−Δ) x = N(−Δ) w.

With λ = ‖k‖² for −Δ, H_ij = b_ij (κ_ij² + λ)^(α_ij/2) with α_ij of 0 or 2, and
N = diag((κ_ni² + λ)^(−α_ni/2)) with any real α_ni. An oscillation ω_i replaces
κ_ni² + λ by |κ_ni² exp(iπω_i) + λ| (Lindgren, Rue and Lindström 2011).
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.linalg import eigvals

from cofield.arrays import Complexes, Flags, Floats, Indices
from cofield.lazy import cached_property

_MOST_EXACT_FIELDS = 12
_INFINITE = 1e10
"""A root of det H this many times the largest κ² is an infinite root, made finite by rounding."""


@dataclass(frozen=True, eq=False)
class Equations:
    b: Floats
    kappa: Floats
    alpha: Floats
    noise_kappa: Floats
    noise_alpha: Floats
    oscillation: Floats

    @cached_property
    def noise_shifts(self) -> Complexes:
        """κ_ni² exp(iπω_i)."""
        return np.asarray(self.noise_kappa**2 * np.exp(1j * np.pi * self.oscillation))

    @cached_property
    def mass_terms(self) -> Floats:
        """A, where H = A + λB."""
        return self.b * self.kappa**self.alpha

    @cached_property
    def stiffness_terms(self) -> Floats:
        """B, where H = A + λB."""
        return np.where(self.alpha == 2, self.b, 0)

    @property
    def blocks(self) -> tuple[Indices, ...]:
        """Sets of fields that depend on each other, each set after those that it depends on."""
        return self._graph[1]

    def roots(self, block: Indices) -> Complexes:
        """The λ at which a diagonal block of H is singular; NaN if it is so for all λ."""
        if len(block) == 1 and self.b[i := block[0], i] != 0:
            return np.array([-(self.kappa[i, i] ** 2)] if self.alpha[i, i] else [], np.complex128)
        at = np.ix_(block, block)
        mass, stiffness = self.mass_terms[at], self.stiffness_terms[at]
        unit = float(self.kappa[at][stiffness != 0].max(initial=0)) ** 2 or 1.0
        pencil = np.array([mass, unit * stiffness])
        for axis in (2, 1):  # Balance rows and columns, whose units are arbitrary.
            size = np.abs(pencil).max(axis=(0, axis), keepdims=True)
            pencil /= np.where(size > 0, size, 1)
        top, bottom = eigvals(pencil[0], -pencil[1], homogeneous_eigvals=True)
        if (np.abs(top) + np.abs(bottom) < 1e-13).any():
            return np.array([np.nan], dtype=np.complex128)
        finite = np.abs(top) < _INFINITE * np.abs(bottom)
        top = np.where(np.abs(top) < 1e-13, 0, top)
        return np.asarray(unit * top[finite] / bottom[finite], dtype=np.complex128)

    @cached_property
    def singularities(self) -> Complexes:
        """The poles and branch points of H⁻¹N, in λ."""
        branch_points = -self.noise_shifts[self.noise_alpha > 0].conj()
        return np.concatenate([branch_points, *map(self.roots, self.blocks)])

    @cached_property
    def decay(self) -> Floats:
        """a_ij, where (H⁻¹N)_ij falls like k^(−a_ij); infinite for entries that are zero."""
        return 2 * self._inverse_degree + self.noise_alpha

    def transfer(self, eigenvalues: Floats) -> Floats:
        """H(λ)⁻¹ N(λ), of shape (len(λ), p, p)."""
        filters = np.ones((len(self.b), len(eigenvalues)))
        for i in self.noise_alpha.nonzero()[0]:
            filters[i] = np.abs(self.noise_shifts[i] + eigenvalues) ** (-self.noise_alpha[i] / 2)
        if not self.alpha.any():
            return np.asarray(self._constant_inverse * filters.T[:, None, :])
        # B may be singular, and then H cannot be inverted far out. It is a power law there.
        inverse = self._inverse(np.minimum(eigenvalues, self._far))
        if (far := eigenvalues > self._far).any():
            inverse[far] *= (self._far / eigenvalues[far])[:, None, None] ** self._inverse_degree
        return np.asarray(inverse * filters.T[:, None, :])

    @cached_property
    def _graph(self) -> tuple[Flags, tuple[Indices, ...]]:
        return _dependencies((self.b != 0).tobytes(), len(self.b))

    @cached_property
    def _constant_inverse(self) -> Floats:
        return self._inverse(np.zeros(1))

    @cached_property
    def _far(self) -> float:
        couplings = self.kappa[self.stiffness_terms != 0] ** 2
        return 1e8 * float(np.abs(np.append(self.singularities, couplings)).max(initial=1e-30))

    @cached_property
    def _inverse_degree(self) -> Floats:
        eigenvalues = np.array([self._far / 100, self._far])
        near, far = np.abs(self._inverse(eigenvalues))
        # With loops among three or more fields, rounding can swamp an entry that falls fast.
        if len(self.blocks) < len(self.b) and 3 <= len(self.b) <= _MOST_EXACT_FIELDS:
            near, far = (np.abs(self._exact_inverse(float(value))) for value in eigenvalues)
        degree = np.full(self.b.shape, np.inf)
        present = (near > 0) & (far > 0)
        degree[present] = np.round(np.log(near[present] / far[present]) / np.log(100))
        return degree

    def _exact_inverse(self, eigenvalue: float) -> Floats:
        """H(λ)⁻¹ by Gauss–Jordan elimination in rational arithmetic."""
        exact, p = np.vectorize(lambda x: Fraction(str(x)), otypes=[object]), len(self.b)
        operator = exact(self.mass_terms) + Fraction(eigenvalue) * exact(self.stiffness_terms)
        rows = np.hstack([operator, np.eye(p, dtype=int).astype(object)])
        for i in range(p):
            pivot = i + int(np.flatnonzero(rows[i:, i])[0])
            rows[[i, pivot]] = rows[[pivot, i]]
            leading = rows[i] / rows[i, i]
            rows -= np.outer(rows[:, i], leading)
            rows[i] = leading
        return rows[:, p:].astype(np.float64)

    def _inverse(self, eigenvalues: Floats) -> Floats:
        # λ is the last axis here, so that NumPy's inner loops are long.
        operator = self.mass_terms[:, :, None] + self.stiffness_terms[:, :, None] * eigenvalues
        if len(self.blocks) < len(self.b):
            return np.asarray(np.linalg.inv(operator.transpose(2, 0, 1)) * self._graph[0])
        # Triangular in some order: substitution is much faster than LAPACK on small matrices.
        inverse = np.zeros(operator.shape)
        for (i,) in self.blocks:
            row = -(operator[i, :, None] * inverse).sum(axis=0)
            row[i] = 1
            inverse[i] = row / operator[i, i]
        return inverse.transpose(2, 0, 1)


@lru_cache(maxsize=64)
def _dependencies(coupled: bytes, p: int) -> tuple[Flags, tuple[Indices, ...]]:
    """Whether equation j has any effect on field i, and the blocks."""
    direct = np.frombuffer(coupled, bool).reshape(p, p) | np.eye(p, dtype=bool)
    reach = np.linalg.matrix_power(direct, p)
    blocks = [np.flatnonzero(row) for i, row in enumerate(reach & reach.T) if row.argmax() == i]
    return reach, tuple(sorted(blocks, key=lambda block: int(reach[block[0]].sum())))
