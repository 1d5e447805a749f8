"""A model on a mesh."""

from __future__ import annotations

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
from cofield.fields.summed import Route, SumRoute
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.models import Model, parts_of, sphere_covariance

_WORST_CONDITION = 1e12


class Field:
    """The p fields of a model at the n nodes of a mesh.

    An SPDE model with the transfer function F is discretised by finite elements (Lindgren, Rue and
    Lindström 2011), with the lumped mass matrix C and the stiffness matrix G:

        x = F(T) C⁻¹ e,    T = C⁻¹G

    The other families filter the noise e on a periodic lattice, by Fourier transforms. The fields
    of a `Sum` add up independent draws of its parts.

    Parameters
    ----------
    model : Model
        A model of any family. The sphere and hard edges need an SPDE family, or a sum of such.
    mesh : Mesh
        A mesh of the model's dimension, in the model's unit of length.
    route : {"direct", "shifts"}, default "direct"
        How an SPDE model is solved. "direct" factorises the model's own operators, which suits one
        model. "shifts" factorises once per mesh, so that each further model costs milliseconds. It
        falls back on "direct" where it would be inaccurate or too large.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.2, 0.1], rho=[0.8])
    >>> mesh = cofield.Interval(0, 100).mesh(nodes=500)
    >>> field = cofield.Field(model.replace(d=1), mesh)
    >>> field.sample(seed=1).shape == (2, len(mesh))
    True
    >>> field.variance()[:, mesh.nearest_node([50])].round(1)
    array([1., 4.])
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
        """The model."""
        return self._model

    @property
    def mesh(self) -> Mesh:
        """The mesh."""
        return self._mesh

    @property
    def route(self) -> str:
        """The route that was taken. A non-stationary model takes the one named "trending"."""
        return self._route.name

    def sample(self, seed: int) -> Floats:
        """Draw the fields once.

        Parameters
        ----------
        seed : int
            From 0 to 2³² − 1. With the seed fixed, the draw is continuous in the parameters.

        Returns
        -------
        ndarray, shape (p, n)
            Each field at each node. `mesh.inside` marks the nodes in the region.
        """
        return self._route.sample(checked_seed(seed))

    def covariance(self, node: int) -> Floats:
        """Compute the covariance of the fields at one node with the fields at every node.

        Parameters
        ----------
        node : int
            The index of a node, as from `mesh.nearest_node`.

        Returns
        -------
        ndarray, shape (p, p, n)
            Entry [i, j, m] is the covariance of field i at `node` with field j at node m.
        """
        if not isinstance(node, int | np.integer) or not 0 <= node < len(self.mesh):
            raise CofieldError(
                f"node must be an index from 0 to {len(self.mesh) - 1}, not {show(node)}; "
                "mesh.nearest_node(point) finds one."
            )
        return self._route.covariance(int(node))

    def variance(self) -> Floats:
        """Compute the variance on the mesh, which includes the effects of its edge and spacing.

        Returns
        -------
        ndarray, shape (p, n)
            The variance of each field at each node.
        """
        return self._variance.copy()

    def correlation(self, node: int) -> Floats:
        """Compute `covariance(node)`, divided by the standard deviations on the mesh.

        Parameters
        ----------
        node : int
            The index of a node, as from `mesh.nearest_node`.

        Returns
        -------
        ndarray, shape (p, p, n)
            Entry [i, j, m] is the correlation of field i at `node` with field j at node m.
        """
        covariance = self.covariance(node)
        sd = np.sqrt(self._variance)
        return np.asarray(covariance / (sd[:, node, None, None] * sd))

    def precision(self) -> Sparse:
        """Compute the sparse inverse Q of the covariance matrix at the nodes.

        The random level that skewed G1 and G2 noise add is left out.

        Returns
        -------
        scipy.sparse array, shape (pn, pn)
            Q, in which field i at node m has the index i·n + m.

        Raises
        ------
        CofieldError
            Unless the model is of an SPDE family, with whole orders α.
        """
        found = precision(self.model, self.mesh)
        order = np.arange(len(self.mesh) * self.model.p).reshape(-1, self.model.p).T.ravel()
        matrix = found.pattern.matrix(found.blocks)[order][:, order]
        matrix.eliminate_zeros()
        return matrix

    def positions(self) -> Floats:
        """Find where each node lies across the region, as `Model.local` takes it.

        Returns
        -------
        ndarray, shape (n,)
            Positions from −1 to 1. They are all 0 for a stationary model.
        """
        if self.model.spde and not self.model.stationary:
            return node_positions(self.model.spde, self.mesh)
        return np.zeros(len(self.mesh))

    def exact_covariance(
        self, lags: ArrayLike, direction: float = 0.0, position: float = 0.0
    ) -> Floats:
        """Compute the mesh-free covariance that the mesh approximates.

        On a sphere this is the series of spherical harmonics, and otherwise `Model.covariance`.

        Parameters
        ----------
        lags : array_like, shape (…)
            Signed distances, in the unit of the mesh; on a sphere, along great circles.
        direction : float, default 0.0
            The direction of the lags in the plane, in radians from the first axis.
        position : float, default 0.0
            For a non-stationary model, the place from −1 to 1 whose parameters are used.

        Returns
        -------
        ndarray, shape (…, p, p)
            C_ij at each lag.
        """
        model = self.model.local(position)
        if self.mesh.radius:
            distances = finite_array("lags", lags)
            spdes = [part.spde for part in parts_of(model) if part.spde]
            values = np.sum(
                [sphere_covariance(q, self.mesh.radius, distances.ravel()) for q in spdes], 0
            )
            return np.reshape(values, (*distances.shape, model.p, model.p))
        return model.covariance(lags, direction)

    def warnings(self, most_nodes: int = MAX_NODES) -> tuple[str, ...]:
        """Check whether the mesh is fine enough, and reaches far enough, for the model.

        Parameters
        ----------
        most_nodes : int, default 2_000_000
            The largest number of nodes that a remedy may suggest.

        Returns
        -------
        tuple of str
            A message for each fault, with its remedy. It is empty if the mesh is adequate.
        """
        return mesh_warnings(self.model, self.mesh, most_nodes)

    @cached_property
    def _variance(self) -> Floats:
        return self._route.variance()


def _choose_route(given: Model, mesh: Mesh, sweeping: bool) -> Route:
    if len(parts := parts_of(given)) > 1:
        return SumRoute([_choose_route(part, mesh, sweeping) for part in parts])
    if (model := given.spde) is None:
        return LatticeRoute(given, mesh)
    if not model.stationary:
        return NonstationaryRoute(model, mesh)
    # The stored factors do not serve anisotropy or oscillation, so sweeps use the lattice.
    varied = model.anisotropy is not None or model.oscillation is not None
    if sweeping and varied and mesh.grid is not None and mesh.extension > 0:
        return LatticeRoute(model, mesh)
    isotropic = isotropic_mesh(model, mesh)
    least = float(np.abs(model.equations.singularities).min())
    if least * _WORST_CONDITION < isotropic.top_eigenvalue:
        raise CofieldError(
            "An effective κ (kappa) is too small to compute with: κ × the node "
            f"spacing is {least**0.5 * mesh.spacing:.3g}. Raise κ, or use a larger region."
        )
    if sweeping and (shifted := ShiftedRoute(model, isotropic)).accurate and shifted.affordable:
        return shifted
    return DirectRoute(model, isotropic)
