"""A model on a mesh."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cofield.arrays import Floats
from cofield.checks import checked_seed, finite_array, one_of, show
from cofield.domains import MAX_NODES, Mesh
from cofield.errors import CofieldError
from cofield.fields.adequacy import mesh_warnings
from cofield.fields.direct import DirectRoute
from cofield.fields.lattice import LatticeRoute
from cofield.fields.nonstationary import NonstationaryRoute, isotropic_mesh, node_positions
from cofield.fields.precision import precision
from cofield.fields.shifted import ShiftedRoute
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.models import Model, sphere_covariance

_WORST_CONDITION = 1e12
_Route = DirectRoute | ShiftedRoute | LatticeRoute | NonstationaryRoute


class Field:
    """The p fields of `model` at the n nodes of `mesh`: x = F(T) C⁻¹ e, with T = C⁻¹G.

    The "direct" route factorises the model's own operators, which suits one model. The
    "shifts" route factorises once per mesh, which suits many: a parameter change then costs
    milliseconds. It gives way to the direct route where it would be inaccurate or too large.
    Models that are not SPDEs take neither: they are filtered on a periodic "lattice".
    """

    def __init__(
        self, model: Model, mesh: Mesh, *, route: Literal["direct", "shifts"] = "direct"
    ) -> None:
        if not isinstance(model, Model) or not isinstance(mesh, Mesh):
            raise CofieldError(f"Field needs a model and a mesh, not {show(model)}, {show(mesh)}.")
        if model.d != mesh.d:
            raise CofieldError(f"The model has d = {model.d}, but the mesh has d = {mesh.d}.")
        self._model, self._mesh = model, mesh
        self._route = _choose_route(
            model, mesh, one_of("route", route, ("direct", "shifts")) == "shifts"
        )

    def __repr__(self) -> str:
        return f"<Field: {self.model.p} × {self.model.family} on {len(self.mesh):,} nodes>"

    @property
    def model(self) -> Model:
        return self._model

    @property
    def mesh(self) -> Mesh:
        return self._mesh

    @property
    def route(self) -> str:
        """The route in use."""
        return self._route.name

    def sample(self, seed: int) -> Floats:
        """One draw, of shape (p, n). With the seed fixed it is continuous in the parameters."""
        return self._route.sample(checked_seed(seed))

    def covariance(self, node: int) -> Floats:
        """cov(x_i at `node`, x_j at each node), of shape (p, p, n)."""
        if not isinstance(node, int | np.integer) or not 0 <= node < len(self.mesh):
            raise CofieldError(
                f"node must be an index from 0 to {len(self.mesh) - 1}, not {show(node)}; "
                "mesh.nearest_node(point) finds one."
            )
        return self._route.covariance(int(node))

    def variance(self) -> Floats:
        """The variance of each field at each node, of shape (p, n)."""
        return self._variance.copy()

    def correlation(self, node: int) -> Floats:
        """`covariance(node)` over the mesh's own standard deviations."""
        covariance = self.covariance(node)
        sd = np.sqrt(self._variance)
        return np.asarray(covariance / (sd[:, node, None, None] * sd))

    def precision(self) -> Sparse:
        """The sparse inverse of the covariance, field by field, for whole orders α.

        The random level that skewed G1 and G2 noise give is left out.
        """
        found = precision(self.model, self.mesh)
        order = np.arange(len(self.mesh) * self.model.p).reshape(-1, self.model.p).T.ravel()
        matrix = found.pattern.matrix(found.blocks)[order][:, order]
        matrix.eliminate_zeros()
        return matrix

    def positions(self) -> Floats:
        """Where each node lies across the region, for `model.local`; 0 for a stationary model."""
        if self.model.spde and not self.model.stationary:
            return node_positions(self.model.spde, self.mesh)
        return np.zeros(len(self.mesh))

    def exact_covariance(
        self, lags: ArrayLike, direction: float = 0.0, position: float = 0.0
    ) -> Floats:
        """The mesh-free covariance of `model.local(position)`; on a sphere, the harmonic series."""
        model = self.model.local(position)
        if self.mesh.radius and model.spde:
            distances = finite_array("lags", lags)
            values = sphere_covariance(model.spde, self.mesh.radius, distances.ravel())
            return values.reshape((*distances.shape, model.p, model.p))
        return model.covariance(lags, direction)

    def warnings(self, most_nodes: int = MAX_NODES) -> tuple[str, ...]:
        """Why this mesh misrepresents the model, with remedies up to `most_nodes`."""
        return mesh_warnings(self.model, self.mesh, most_nodes)

    @cached_property
    def _variance(self) -> Floats:
        return self._route.variance()


def _choose_route(given: Model, mesh: Mesh, sweeping: bool) -> _Route:
    if (model := given.spde) is None:
        return LatticeRoute(given, mesh)
    if not model.stationary:
        return NonstationaryRoute(model, mesh)
    # Stored shifts cannot follow these two options, but a lattice can.
    varied = model.anisotropy is not None or model.oscillation is not None
    if sweeping and varied and mesh.grid is not None and mesh.extension > 0:
        return LatticeRoute(model, mesh)
    isotropic = isotropic_mesh(model, mesh)
    least = float(np.abs(model.equations.singularities).min())
    if least * _WORST_CONDITION < isotropic.top_eigenvalue:
        raise CofieldError(
            f"An effective κ (kappa) of {least**0.5:.3g} is too small to compute with at a "
            f"node spacing of {mesh.spacing:.3g}. Raise κ, or use a larger region."
        )
    if sweeping and (shifted := ShiftedRoute(model, isotropic)).accurate and shifted.affordable:
        return shifted
    return DirectRoute(model, isotropic)
