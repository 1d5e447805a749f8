"""An immutable mesh with its finite element matrices."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cofield.arrays import Floats, Indices, read_only
from cofield.domains.elements import assemble
from cofield.domains.projection import interpolation_matrix
from cofield.errors import CofieldError
from cofield.linalg import Sparse


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Segments or triangles that cover a region and its extension. Made by `region.mesh()`."""

    nodes: Floats
    """Coordinates, of shape (n, d)."""
    cells: Indices
    """The nodes of each segment or triangle."""
    inside: NDArray[np.bool_]
    """Which nodes lie in the region, rather than in the extension."""
    spacing: float
    """The distance between neighbouring nodes in the region."""
    extension: float
    """How far the mesh reaches past the region."""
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
        digest = hashlib.blake2b(self.nodes.tobytes() + self.cells.tobytes(), digest_size=16)
        object.__setattr__(self, "mass", mass)
        object.__setattr__(self, "stiffness", stiffness)
        object.__setattr__(self, "key", digest.digest())

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        return f"<Mesh of {len(self):,} nodes, spacing {self.spacing:.3g}, in d = {self.d}>"

    @property
    def d(self) -> int:
        """1 on a line, 2 in the plane."""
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

    def nearest_node(self, point: ArrayLike) -> int:
        """The index of the node nearest to one point."""
        points = self._as_points(point)
        if len(points) != 1:
            raise CofieldError(f"Expected one point, got {len(points)}.")
        return int(((self.nodes - points) ** 2).sum(axis=1).argmin())

    def projector(self, points: ArrayLike) -> Sparse:
        """The sparse matrix that takes values at the nodes to values at `points`."""
        return interpolation_matrix(self.nodes, self.cells, self._as_points(points))

    def _as_points(self, points: ArrayLike) -> Floats:
        array = np.asarray(points, dtype=np.float64)
        width = self.nodes.shape[1]
        if array.ndim < 2:
            array = array.reshape((-1, 1) if width == 1 else (1, -1))
        if array.ndim != 2 or array.shape[1] != width:
            raise CofieldError(f"Expected points of shape (m, {width}), got {np.shape(points)}.")
        if not np.isfinite(array).all():
            raise CofieldError("The coordinates of points must be finite.")
        return array
