"""An immutable mesh with its finite element matrices."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cofield.arrays import Flags, Floats, Indices, read_only
from cofield.checks import point_rows
from cofield.domains.elements import assemble
from cofield.domains.projection import interpolation_matrix, onto_cover, prepared, within
from cofield.errors import CofieldError
from cofield.globe import degrees, unit_vectors
from cofield.lazy import cached_property
from cofield.linalg import Sparse, cache


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Segments or triangles that cover a region and its extension, with finite element matrices.

    Make one with the method `mesh` of an `Interval`, a `Rectangle`, an `Outline` or a `Sphere`. It
    is immutable, and ``len(mesh)`` is its number of nodes, n.

    Parameters
    ----------
    nodes : ndarray, shape (n, d)
        The coordinates of the nodes; on a sphere, Cartesian ones of shape (n, 3).
    cells : ndarray of int, shape (cells, d + 1)
        The nodes of each segment or triangle.
    inside : ndarray of bool, shape (n,)
        Which nodes lie in the region, rather than in the extension.
    spacing : float
        The distance between neighbouring nodes in the region.
    extension : float
        The distance that the mesh reaches past the region.
    grid : ndarray, shape (2, d), optional
        The origin and the steps of the grid that most nodes of the region lie on.
    outline : shapely.Geometry, optional
        The polygons of the region as it is meshed, if the region is an `Outline`.
    cover : shapely.Geometry, optional
        The polygons of the whole mesh, if the region is an `Outline`.
    radius : float, optional
        The radius, if the region is a `Sphere`.
    drawn : shapely.Geometry, optional
        For a hard edge, the polygons before they were smoothed. A point of them that the smoothing
        cut off takes the value at the nearest point of the mesh.

    Attributes
    ----------
    mass : ndarray, shape (n,)
        h_i = ∫ φ_i, the diagonal of the lumped mass matrix C, for the basis functions φ_i.
    stiffness : scipy.sparse array, shape (n, n)
        The stiffness matrix, G_ij = ∫ ∇φ_i·∇φ_j.
    key : bytes
        A digest of the geometry, by which equal meshes share cached factorisations.

    Examples
    --------
    >>> import cofield
    >>> mesh = cofield.Rectangle(0, 0, 4, 3).mesh(nodes=100, extension=0)
    >>> print(mesh.mass.sum().round(6))  # the area
    12.0
    >>> (mesh.projector([[1.5, 2.25]]) @ mesh.nodes).round(6)
    array([[1.5 , 2.25]])
    """

    nodes: Floats
    cells: Indices
    inside: Flags
    spacing: float
    extension: float
    grid: Floats | None = None
    outline: Any = None
    cover: Any = None
    radius: float | None = None
    drawn: Any = None
    mass: Floats = field(init=False)
    stiffness: Sparse = field(init=False)
    key: bytes = field(init=False)

    def __post_init__(self) -> None:
        mass, stiffness = assemble(self.nodes, self.cells)
        for array in (self.nodes, self.cells, self.inside, mass, stiffness.data):
            read_only(array)
        digest = hashlib.blake2b(
            self.nodes.tobytes() + self.cells.tobytes() + self.inside.tobytes(), digest_size=16
        )
        object.__setattr__(self, "mass", mass)
        object.__setattr__(self, "stiffness", stiffness)
        object.__setattr__(self, "key", digest.digest())

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        return f"<Mesh of {len(self):,} nodes, spacing {self.spacing:.3g}, in d = {self.d}>"

    @property
    def d(self) -> int:
        """1 on a line, 2 on a surface."""
        return int(self.cells.shape[1]) - 1

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around all nodes."""
        return float(np.ptp(self.nodes, axis=0).max())

    @cached_property
    def top_eigenvalue(self) -> float:
        """An upper bound on the spectrum of T = C⁻¹G, the mesh's −Δ (Gershgorin)."""
        return float((abs(self.stiffness).sum(axis=1) / self.mass).max())

    @property
    def nbytes(self) -> int:
        """The memory that the mesh's arrays take, in bytes."""
        arrays = self.nodes, self.cells, self.inside, self.mass
        return sum(array.nbytes for array in arrays) + 12 * int(self.stiffness.nnz)

    @cached_property
    def coordinates(self) -> Floats:
        """The nodes, of shape (n, d); on a sphere, as longitude and latitude in degrees."""
        return read_only(degrees(self.nodes)) if self.radius else self.nodes

    def stretched(self, matrix: Floats) -> Mesh:
        """Apply a linear map to the nodes, as an anisotropic model needs.

        Parameters
        ----------
        matrix : ndarray, shape (d, d)
            The new nodes are ``nodes @ matrix``.

        Returns
        -------
        Mesh
            A mesh with the same cells, and with the finite element matrices of the new nodes.
        """
        return cache.get(
            ("stretched", self.key, matrix.tobytes()),
            lambda: Mesh(
                self.nodes @ matrix, self.cells, self.inside, self.spacing, self.extension
            ),
            fleeting=True,
        )

    def covers(self, points: Floats) -> Flags:
        """Test which points lie in the region, as it is meshed.

        Parameters
        ----------
        points : ndarray, shape (m, d)
            Coordinates; on a sphere, longitude and latitude in degrees.

        Returns
        -------
        ndarray of bool, shape (m,)
            True for the points in the region, and false for those in the extension or beyond.
        """
        if self.radius:
            return np.ones(len(points), dtype=bool)
        if self.outline is not None:
            return np.asarray(shapely.intersects_xy(prepared(self.outline), points))
        slack, within = 1e-9 * self.spacing, self.nodes[self.inside]
        return np.asarray(
            ((points > within.min(axis=0) - slack) & (points < within.max(axis=0) + slack)).all(
                axis=1
            )
        )

    def reaches(self, points: ArrayLike) -> Flags:
        """Test which points lie on the mesh, its extension included.

        Parameters
        ----------
        points : array_like, shape (m, d)
            Coordinates; on a sphere, longitude and latitude in degrees.

        Returns
        -------
        ndarray of bool, shape (m,)
            True for the points that `projector` accepts.
        """
        return within(self.nodes, self._placed(points), self.cover)

    def nearest_node(self, point: ArrayLike) -> int:
        """Find the node in the region that is nearest to a point.

        Parameters
        ----------
        point : array_like, shape (d,)
            Coordinates; on a sphere, longitude and latitude in degrees.

        Returns
        -------
        int
            The index of the node.
        """
        points = self._as_points(point)
        if len(points) != 1:
            raise CofieldError(f"Expected one point, got {len(points)}.")
        squares = (np.subtract(self.nodes.T, points.T, order="C") ** 2).sum(axis=0)
        return int(np.where(self.inside, squares, np.inf).argmin())

    def projector(self, points: ArrayLike) -> Sparse:
        """Build the matrix A_ij = φ_j(point i), which interpolates linearly from nodes to points.

        Parameters
        ----------
        points : array_like, shape (m, d)
            Points on the mesh; on a sphere, longitude and latitude in degrees.

        Returns
        -------
        scipy.sparse array, shape (m, n)
            A. The values of a sample at the points are ``A @ sample.T``.
        """
        return interpolation_matrix(
            self.nodes, self.cells, self._placed(points), self.cover, self._centres
        )

    @cached_property
    def _centres(self) -> KDTree:
        return KDTree(self.nodes[self.cells].mean(axis=1))

    def _placed(self, points: ArrayLike) -> Floats:
        array = self._as_points(points)
        return (
            array if self.drawn is None else onto_cover(array, self.drawn, self.cover, self.spacing)
        )

    def _as_points(self, points: ArrayLike) -> Floats:
        array = point_rows("points", points, self.d)
        if self.radius:
            if np.abs(array[:, 1]).max(initial=0) > 90 + 1e-10:
                raise CofieldError("Latitudes must be from -90 to 90.")
            return self.radius * unit_vectors(array)
        return array
