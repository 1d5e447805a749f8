"""The sparsity patterns of operators and precisions on a mesh."""

import numpy as np
from scipy import sparse

from cofield.domains import Mesh
from cofield.linalg import BlockPattern, cache


def node_pattern(
    mesh: Mesh, degree: int, p: int, stretched: bool, with_cells: bool = True
) -> BlockPattern:
    """Joins nodes within `degree` steps of the stiffness, and those that share a cell."""

    def build() -> BlockPattern:
        corners = mesh.cells.shape[1]
        ends = np.repeat(mesh.cells, corners, axis=1).ravel(), np.tile(mesh.cells, corners).ravel()
        cells = sparse.csr_array((np.ones(len(ends[0])), tuple(e.astype(np.int32) for e in ends)))
        # An edge opposite right angles has no stiffness, but gains some under anisotropy.
        step = cells if stretched else sparse.csr_array(mesh.stiffness != 0).astype(np.float64)
        graph = sparse.linalg.matrix_power(step, degree)
        return BlockPattern(graph + cells if with_cells else graph, p)

    return cache.get(("node pattern", mesh.key, degree, p, stretched, with_cells), build)
