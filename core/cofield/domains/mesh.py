"""An immutable mesh with its finite element matrices."""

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
from cofield.domains.projection import interpolation_matrix, prepared, within
from cofield.errors import CofieldError
from cofield.globe import degrees, unit_vectors
from cofield.lazy import cached_property
from cofield.linalg import Sparse, cache


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Segments or triangles that cover a region and its extension. Made by `region.mesh()`."""

    nodes: Floats
    """Coordinates, of shape (n, d); on a sphere, (n, 3)."""
    cells: Indices
    """The nodes of each segment or triangle."""
    inside: Flags
    """Which nodes lie in the region, rather than in the extension."""
    spacing: float
    """The distance between neighbouring nodes in the region."""
    extension: float
    """How far the mesh reaches past the region."""
    grid: Floats | None = None
    """The origin and the steps of the grid that most nodes of the region lie on."""
    outline: Any = None
    """The polygons of the region, as meshed; None if it is not an outline."""
    cover: Any = None
    """Likewise the polygons of the whole mesh."""
    radius: float | None = None
    """The radius, if this is a sphere."""
    mass: Floats = field(init=False)
    """h, the diagonal of the lumped mass matrix C."""
    stiffness: Sparse = field(init=False)
    """The stiffness matrix G."""
    key: bytes = field(init=False)
    """A digest of the geometry: equal meshes share cached factorisations."""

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
        arrays = self.nodes, self.cells, self.inside, self.mass
        return sum(array.nbytes for array in arrays) + 12 * int(self.stiffness.nnz)

    @cached_property
    def coordinates(self) -> Floats:
        """The nodes as points are given: on a sphere, longitude and latitude in degrees."""
        return read_only(degrees(self.nodes)) if self.radius else self.nodes

    def stretched(self, matrix: Floats) -> "Mesh":
        """This mesh with its nodes, as rows, multiplied by `matrix`."""
        return cache.get(
            ("stretched", self.key, matrix.tobytes()),
            lambda: Mesh(
                self.nodes @ matrix, self.cells, self.inside, self.spacing, self.extension
            ),
            fleeting=True,
        )

    def covers(self, points: Floats) -> Flags:
        """Which of the rows of `points` lie in the region, as it is meshed."""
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
        """Which of `points` lie on the mesh, its extension included."""
        return within(self.nodes, self._as_points(points), self.cover)

    def nearest_node(self, point: ArrayLike) -> int:
        """The index of the node in the region that is nearest to one point."""
        points = self._as_points(point)
        if len(points) != 1:
            raise CofieldError(f"Expected one point, got {len(points)}.")
        return int(np.where(self.inside, ((self.nodes - points) ** 2).sum(axis=1), np.inf).argmin())

    def projector(self, points: ArrayLike) -> Sparse:
        """The sparse matrix that takes values at the nodes to values at `points`."""
        return interpolation_matrix(
            self.nodes, self.cells, self._as_points(points), self.cover, self._centres
        )

    @cached_property
    def _centres(self) -> KDTree:
        return KDTree(self.nodes[self.cells].mean(axis=1))

    def _as_points(self, points: ArrayLike) -> Floats:
        array = point_rows("points", points, self.d)
        if self.radius:
            if np.abs(array[:, 1]).max(initial=0) > 90 + 1e-10:
                raise CofieldError("Latitudes must be from -90 to 90.")
            return self.radius * unit_vectors(array)
        return array
