"""Matrices that share one sparsity pattern of p × p blocks."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.lazy import cached_property
from cofield.linalg.factor import Factor, Sparse
from cofield.linalg.solvers import analyse


class BlockPattern:
    """A matrix is an array of `blocks`, one for each entry of `graph`, which is symmetric.

    Unknown a at node n has the index n p + a. The ordering and the symbolic work are done once.
    """

    def __init__(self, graph: Sparse, p: int) -> None:
        graph = sparse.csr_array(graph)
        graph.sort_indices()
        self.p, self.nodes = p, int(graph.shape[0])
        self.rows: Indices = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
        self.columns: Indices = graph.indices.astype(np.intp)
        self._keys = self.rows * graph.shape[0] + self.columns
        numbers = np.arange(1.0, graph.nnz * p * p + 1).reshape(-1, p, p)
        self._scalars = sparse.bsr_array((numbers, graph.indices, graph.indptr)).tocsc()
        self._sources = self._scalars.data.astype(np.intp) - 1
        self._fill: tuple[Indices, Indices, Indices] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def nbytes(self) -> int:
        return 150 * len(self._sources)  # mostly the factor's own pattern

    def find(self, rows: Indices, columns: Indices) -> Indices:
        """Where the blocks of these pairs of nodes lie. They must be in the graph."""
        return np.searchsorted(self._keys, rows * self.nodes + columns)

    def aligned(self, matrix: Sparse) -> Floats:
        """The entries of a matrix over the nodes, in the order of the blocks."""
        entries = sparse.coo_array(matrix)
        at = self.find(entries.row.astype(np.intp), entries.col.astype(np.intp))
        return np.asarray(np.bincount(at, entries.data, len(self)), np.float64)

    def blocks(self, matrix: Sparse) -> Floats:
        """The blocks of a sparse matrix whose entries all lie on the pattern."""
        entries, p = sparse.coo_array(matrix), self.p
        (row, a), (column, b) = (np.divmod(v.astype(np.intp), p) for v in entries.coords)
        at = (self.find(row, column) * p + a) * p + b
        return np.bincount(at, entries.data, len(self) * p * p).reshape(-1, p, p).astype(np.float64)

    def matrix(self, blocks: Floats) -> Sparse:
        """The sparse matrix, with its zeros kept."""
        like = self._scalars
        return sparse.csc_array((blocks.take(self._sources), like.indices, like.indptr), like.shape)

    @cached_property
    def _factorise(self) -> Callable[[Sparse], Factor]:
        return analyse(self._scalars)

    def factorise(self, blocks: Floats) -> Factor:
        return self._factorise(self.matrix(blocks))

    def inverse(self, factor: Factor) -> Floats:
        """The blocks of the inverse that lie on the pattern."""
        from cofield.linalg import kernels, supernodal

        triangle = factor.triangle()
        if self._fill is None:
            self._fill = self._filled(triangle.order)
        starts, rows, wanted = self._fill
        lower = triangle.lower
        values = kernels.scattered(*kernels.pattern_of(lower), lower.data, starts, rows)
        selected = supernodal.selected_inverse(starts, rows, values)
        return np.asarray(selected[wanted].reshape(-1, self.p, self.p))

    def _filled(self, order: Indices) -> tuple[Indices, Indices, Indices]:
        """The factor's pattern, and where each entry of the blocks lies in it."""
        from cofield.linalg import kernels

        ordered = sparse.csc_array(self._scalars[order][:, order])
        starts, rows = kernels.filled_pattern(*kernels.pattern_of(ordered))
        places, size, within = np.argsort(order), len(order), np.arange(self.p)
        a = places[self.rows[:, None, None] * self.p + within[:, None]]
        b = places[self.columns[:, None, None] * self.p + within]
        keys = np.repeat(np.arange(size) * size, np.diff(starts)) + rows
        wanted = np.searchsorted(keys, np.minimum(a, b) * size + np.maximum(a, b))
        return starts, rows, wanted.ravel()
