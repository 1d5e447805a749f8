"""The route for non-stationary models: K x = R e, with coefficients that vary over the nodes."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BarycentricInterpolator

from cofield.arrays import Floats
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.draws import draw_noise
from cofield.fields.patterns import node_pattern
from cofield.lazy import cached_property
from cofield.linalg import BlockPattern, Sparse, cache
from cofield.models import Equations, SpdeModel, mixing_matrix

_POSITIONS = np.cos(np.linspace(0, math.pi, 13))
_WORST_CONDITION = 1e6


def isotropic_mesh(model: SpdeModel, mesh: Mesh) -> Mesh:
    """`mesh` in the coordinates in which `model` is isotropic."""
    if model.anisotropy and mesh.radius:
        raise CofieldError("γ (anisotropy) has no meaning on the sphere.")
    return mesh.stretched(model.stretch) if model.anisotropy else mesh


def node_positions(model: SpdeModel, mesh: Mesh) -> Floats:
    """Where each node lies across the region: a sine from −1 to 1, and level beyond it."""
    if mesh.radius:
        return mesh.nodes[:, 2] / mesh.radius
    angle = model.trend_angle or 0.0
    along = mesh.nodes @ ([math.cos(angle), math.sin(angle)] if mesh.d == 2 else [1.0])
    ends = along[mesh.inside].min(), along[mesh.inside].max()
    return np.asarray(np.sin(np.interp(along, ends, [-math.pi / 2, math.pi / 2])))


class NonstationaryOperator:
    """Equation i is Σ_j (A_ij(s) + B_ij(s) T) x_j = (R(s) e / h)_i.

    In blocks, K_nm = A_n C_nm + B_n G_nm. With W the precision of R e, the fields have the
    precision Q = Kᵀ W K. Since K⁻¹ = Q⁻¹ Kᵀ W, one factor serves for samples too.
    """

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        positions, mesh = node_positions(model, mesh), isotropic_mesh(model, mesh)
        local = [model.local_equations(float(position)) for position in _POSITIONS]
        least = min(float(np.abs(m.singularities).min()) for m in local)
        if least * _WORST_CONDITION < mesh.top_eigenvalue:  # the precision squares the condition
            raise CofieldError(
                "An effective κ (kappa) is too small for a non-stationary model: κ × the node "
                f"spacing is {least**0.5 * mesh.spacing:.3g}. Raise κ, or use fewer nodes."
            )
        # A and B are exponentials and lines in the position: interpolation is all but exact.
        weights = cache.get(
            ("position weights", positions.tobytes()),
            lambda: BarycentricInterpolator(_POSITIONS, np.eye(len(_POSITIONS)), rng=0)(positions),
            fleeting=True,
        )
        self._mesh, self._p = mesh, model.p
        # The nodes are the last axis from here on, so that NumPy's inner loops are long.
        terms = np.array([_terms(m) for m in local]).transpose(2, 1, 3, 0)
        self._unmixed = _unmix(
            model, positions, terms.reshape(model.p, 2 * model.p, -1) @ weights.T
        )
        """R⁻¹A and R⁻¹B side by side, of shape (p, 2p, n)."""
        self._noise_precision = np.linalg.inv(model.driving_noise.white_covariance)

    def unmixed(self, pattern: BlockPattern) -> Floats:
        """The blocks of R⁻¹K."""
        a, b = np.split(self._unmixed.transpose(2, 0, 1).take(pattern.rows, axis=0), 2, axis=2)
        mass, stiffness = (pattern.aligned(m)[:, None, None] for m in _matrices(self._mesh))
        return np.asarray(a * mass + b * stiffness)

    def precision(self, pattern: BlockPattern) -> Floats:
        """The blocks of Q."""
        mesh, p = self._mesh, self._p
        products = np.einsum("kan,kbn->abn", self._weighted, self._unmixed)
        by_pair = products.reshape(2, p, 2, p, -1).transpose(0, 2, 4, 1, 3).reshape(-1, p * p)
        key = "pair sums", mesh.key, len(pattern)
        sums = cache.get(key, lambda: _pair_sums(mesh, pattern), fleeting=True)
        return np.asarray(sums.matrix @ by_pair).reshape(-1, p, p)

    def load(self, noise: Floats) -> Floats:
        """Kᵀ W R e, for e of shape (n, p). Q x equals this."""
        a, b = np.split((self._weighted * noise.T[:, None]).sum(axis=0).T, 2, axis=1)
        return np.asarray(self._mesh.mass[:, None] * a + self._mesh.stiffness @ b)

    @cached_property
    def _weighted(self) -> Floats:
        return np.tensordot(self._noise_precision, self._unmixed / self._mesh.mass, axes=1)


class NonstationaryRoute:
    name = "trending"

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        self._model, self._mesh, self._token = model, mesh, object()
        self._operator = NonstationaryOperator(model, mesh)
        self._pattern = node_pattern(mesh, 2, model.p, model.anisotropy is not None)
        self._factor = self._pattern.factorise(self._operator.precision(self._pattern))

    def sample(self, seed: int) -> Floats:
        return self._response(draw_noise(self._model.driving_noise, self._mesh, seed))

    def covariance(self, node: int) -> Floats:
        p, n = self._model.p, len(self._mesh)
        spikes = np.zeros((n, p, p))
        spikes[node] = np.eye(p)
        columns = self._factor.solve(spikes.reshape(-1, p)).reshape(n, p, p).T
        return np.asarray(
            columns + np.einsum("ki,kjn->ijn", self._levels[:, :, node], self._levels)
        )

    def variance(self) -> Floats:
        # Through the cache, threads that ask together share the work.
        key = "inverse diagonal", self._token
        diagonal = cache.get(key, self._factor.inverse_diagonal, fleeting=True)
        return np.asarray(diagonal.reshape(-1, self._model.p).T + (self._levels**2).sum(axis=0))

    def _response(self, noise: Floats) -> Floats:
        return self._factor.solve(self._operator.load(noise).ravel()).reshape(noise.shape).T

    @cached_property
    def _levels(self) -> Floats:
        """Fields whose outer products sum to the covariance of G1's or G2's random level."""
        values, vectors = np.linalg.eigh(self._model.driving_noise.constant_covariance)
        roots = (vectors * np.sqrt(values.clip(0))).T
        levels = [self._response(np.outer(self._mesh.mass, root)) for root in roots if root.any()]
        return np.reshape(levels, (-1, self._model.p, len(self._mesh)))


@dataclass(frozen=True, eq=False)
class _PairSums:
    matrix: Sparse

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.matrix.data, self.matrix.indices, self.matrix.indptr))


def _pair_sums(mesh: Mesh, pattern: BlockPattern) -> _PairSums:
    """The linear map from weights w to Σ Mᵀ diag(w) N on `pattern`.

    The sum is over the four pairs of M and N from C and G, and each pair has weights of its own.
    """
    maps = []
    for left, right in itertools.product(_matrices(mesh), repeat=2):
        entries = left.tocoo()
        partners = right[entries.row].tocoo()  # for each entry, those of `right` in its row
        first = partners.row
        at = pattern.find(entries.col[first].astype(np.intp), partners.col.astype(np.intp))
        values = entries.data[first] * partners.data
        maps.append(sparse.csc_array((values, (at, entries.row[first])), (len(pattern), len(mesh))))
    return _PairSums(sparse.hstack(maps, format="csr"))


def _matrices(mesh: Mesh) -> tuple[Sparse, Sparse]:
    """C and G, with no stored zeros."""
    stiffness = sparse.csr_array(mesh.stiffness, copy=True)
    stiffness.eliminate_zeros()
    return sparse.diags_array(mesh.mass, format="csr"), stiffness


def _unmix(model: SpdeModel, positions: Floats, terms: Floats) -> Floats:
    """R⁻¹ = Q(θ) L(ρ)⁻¹ diag(k) times `terms`, of shape (p, m, n), with each node's own ρ."""
    trends = model.rho_trend or [0.0] * len(model.rho)
    rho = [value + trend * positions for value, trend in zip(model.rho, trends, strict=True)]
    rows: list[Floats] = []
    for j, row in enumerate(terms):
        own = rho[j * (j - 1) // 2 :][:j]
        length = np.sqrt(1 + sum(entry**2 for entry in own))
        rows.append(length * row - sum(entry * rows[i] for i, entry in enumerate(own)))
    rotation = mixing_matrix(model.p, [0.0] * len(rho), model.theta).T
    return np.tensordot(rotation, rows, axes=1)


def _terms(equations: Equations) -> Floats:
    """A and B, where N⁻¹H = A + λB. A filter of order 2 can only meet a row of H of order 0."""
    filtered = (equations.noise_alpha == 2)[:, None]
    a, b = equations.mass_terms, equations.stiffness_terms
    return np.where(filtered, [a * equations.noise_kappa[:, None] ** 2, a], [a, b])
