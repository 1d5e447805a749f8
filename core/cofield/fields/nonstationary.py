"""The route for non-stationary models: K x = R e, with coefficients that vary over the nodes."""

import math

import numpy as np
from scipy import sparse
from scipy.interpolate import BarycentricInterpolator

from cofield.arrays import Floats
from cofield.domains import Mesh
from cofield.errors import CofieldError
from cofield.fields.draws import draw_noise
from cofield.lazy import cached_property
from cofield.linalg import FactorStack, Sparse, factorise
from cofield.models import SpdeModel, mixing_matrix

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
    """Equation i is Σ_j (A_ij(s) + B_ij(s) T) x_j = (R(s) e / h)_i. Values go field by field."""

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        positions, mesh = node_positions(model, mesh), isotropic_mesh(model, mesh)
        local = [model.local(float(position)) for position in _POSITIONS]
        least = min(float(np.abs(m.equations.singularities).min()) for m in local)
        if least * _WORST_CONDITION < mesh.top_eigenvalue:  # the precision squares the condition
            raise CofieldError(
                f"An effective κ (kappa) of {least**0.5:.3g} is too small for a non-stationary "
                "model on this mesh. Raise κ, or use fewer nodes."
            )
        # A and B are exponentials and lines in the position: interpolation is all but exact.
        terms = BarycentricInterpolator(_POSITIONS, [_terms(m) for m in local], rng=0)(positions)
        rho = model.rho + np.outer(positions, model.rho_trend or [0.0] * len(model.rho))
        self.mixing = mixing_matrix(model.p, rho, model.theta)
        mass, stiffness = mesh.mass[:, None, None], sparse.block_diag([mesh.stiffness] * model.p)
        self.matrix = _blocks(terms[:, 0] * mass) + _blocks(terms[:, 1]) @ stiffness
        covariance = (
            self.mixing @ model.driving_noise.white_covariance @ self.mixing.transpose(0, 2, 1)
        )
        # With W the precision of R e, Q = Kᵀ W K and K⁻¹ = Q⁻¹ Kᵀ W: one factor serves for all.
        self.weighted = self.matrix.T @ _blocks(np.linalg.inv(covariance) / mass)
        product = self.weighted @ self.matrix
        self.precision = sparse.csc_array(product + product.T) / 2  # rounding may break symmetry


class NonstationaryRoute:
    name = "trending"

    def __init__(self, model: SpdeModel, mesh: Mesh) -> None:
        self._model, self._mesh = model, mesh
        self._operator = NonstationaryOperator(model, mesh)
        self._factor = factorise(self._operator.precision)

    def sample(self, seed: int) -> Floats:
        return self._response(draw_noise(self._model.driving_noise, self._mesh, seed))

    def covariance(self, node: int) -> Floats:
        p, n = self._model.p, len(self._mesh)
        spikes = np.zeros((p, n, p))
        spikes[:, node] = np.eye(p)
        columns = self._solve(spikes.reshape(-1, p)).reshape(p, p, n)
        return np.asarray(
            columns + np.einsum("ki,kjn->ijn", self._levels[:, :, node], self._levels)
        )

    def variance(self) -> Floats:
        stack = FactorStack(self._operator.precision, self._factor)
        diagonal = stack.inverse_diagonals().reshape(self._model.p, -1)
        return np.asarray(diagonal + (self._levels**2).sum(axis=0))

    def _solve(self, rhs: Floats) -> Floats:
        """Q⁻¹ rhs, a row for each of its columns."""
        return self._factor.solve(rhs).T

    def _response(self, noise: Floats) -> Floats:
        mixed = np.einsum("nik,nk->in", self._operator.mixing, noise)
        return self._solve(self._operator.weighted @ mixed.reshape(-1, 1)).reshape(mixed.shape)

    @cached_property
    def _levels(self) -> Floats:
        """Fields whose outer products sum to the covariance of G1's or G2's random level."""
        values, vectors = np.linalg.eigh(self._model.driving_noise.constant_covariance)
        roots = (vectors * np.sqrt(values.clip(0))).T
        levels = [self._response(np.outer(self._mesh.mass, root)) for root in roots if root.any()]
        return np.reshape(levels, (-1, self._model.p, len(self._mesh)))


def _blocks(matrices: Floats) -> Sparse:
    """The block matrix of diagonals that applies one small matrix at each node."""
    return sparse.block_array(
        [list(map(sparse.diags_array, row)) for row in matrices.transpose(1, 2, 0)], format="csr"
    )


def _terms(model: SpdeModel) -> Floats:
    """A and B, where N⁻¹H = A + λB. A filter of order 2 can only meet a row of H of order 0."""
    equations = model.equations
    filtered = (equations.noise_alpha == 2)[:, None]
    a, b = equations.mass_terms, equations.stiffness_terms
    return np.where(filtered, [a * equations.noise_kappa[:, None] ** 2, a], [a, b])
