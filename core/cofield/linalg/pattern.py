"""Matrices that share one sparsity pattern of p × p blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.lazy import cached_property
from cofield.linalg.factor import Sparse

if TYPE_CHECKING:
    from cofield.linalg.cholesky import Cholesky, CholeskyAnalysis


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

    def matrix(self, blocks: Floats) -> Sparse:
        """The sparse matrix, with its zeros kept."""
        like = self._scalars
        return sparse.csc_array((blocks.take(self._sources), like.indices, like.indptr), like.shape)

    @cached_property
    def _analysis(self) -> CholeskyAnalysis:
        from cofield.linalg.cholesky import CholeskyAnalysis  # numba is slow to import

        graph = sparse.csr_array((np.ones(len(self)), (self.rows, self.columns)))
        return CholeskyAnalysis(graph, self.p)

    def factorise(self, blocks: Floats) -> Cholesky:
        """Factorise the positive definite matrix that has these blocks."""
        return self._analysis.factorise(blocks)

    def inverse(self, factor: Cholesky) -> Floats:
        """The blocks of the inverse that lie on the pattern."""
        return factor.selected_inverse().reshape(-1, self.p, self.p)
