"""A supernodal Cholesky factorisation, for many matrices of p × p blocks on one graph.

CHOLMOD or SuperLU only finds the ordering. The rest is compiled, and leaves the interpreter's lock
to other threads.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofield.arrays import Floats, Indices
from cofield.errors import CofieldError
from cofield.linalg import kernels, panel_kernels
from cofield.linalg.factor import SINGULAR, Sparse, Triangle
from cofield.linalg.solvers import fill_reducing_order


class CholeskyAnalysis:
    """The symbolic work for a symmetric `graph`, in CSR form, which has a block for each entry."""

    def __init__(self, graph: Sparse, p: int) -> None:
        order = _postordered(graph, fill_reducing_order(graph))
        self.order: Indices = _unknowns(order, p).ravel()
        self.panels = panels = _panels(*_filled(graph, order), p)
        # Each entry of the blocks, or its mirror image, lies in the lower triangle of one panel.
        places, (first, second) = _unknowns(np.argsort(order), p), graph.tocoo().coords
        a, b = map(np.ravel, np.broadcast_arrays(places[first, :, None], places[second, None, :]))
        row, column = np.maximum(a, b), np.minimum(a, b)
        panel = np.repeat(np.arange(len(panels.firsts) - 1), np.diff(panels.firsts))[column]
        within = _places(panels.heads, panels.rows, panel, row) * np.diff(panels.firsts)[panel]
        within += column - panels.firsts[panel]
        self.in_inverse: Indices = panels.offsets[panel] + within
        self.diagonal: Indices = self.in_inverse[a == b]
        lower = np.flatnonzero(a >= b)
        lower = lower[np.argsort(self.in_inverse[lower])]
        starts = np.searchsorted(panel[lower], np.arange(len(panels.firsts)))
        self._assembly = starts, lower.astype(np.uint32), within[lower].astype(np.uint32)

    def factorise(self, blocks: Floats) -> "Cholesky":
        """Factorise the positive definite matrix that has these blocks."""
        values, entries = np.empty(self.panels.offsets[-1]), np.ravel(blocks)
        log_determinant = panel_kernels.factorise(self.panels, *self._assembly, entries, values)
        if not abs(log_determinant) < 1e300:
            raise CofieldError(SINGULAR)
        return Cholesky(self, values, log_determinant)


@dataclass(frozen=True, eq=False)
class Cholesky:
    """The factor of a matrix A. Threads may share it."""

    _analysis: CholeskyAnalysis
    _values: Floats
    log_determinant: float

    @property
    def nbytes(self) -> int:
        """The memory that the factor's values take."""
        return self._values.nbytes

    def solve(self, rhs: Floats) -> Floats:
        """Return A⁻¹ rhs, for a vector or the columns of a matrix."""
        order, solution = self._analysis.order, np.empty(rhs.shape)
        if rhs.size:
            x = np.ascontiguousarray(rhs.take(order, axis=0), np.float64)
            panel_kernels.solve(self._analysis.panels, self._values, x.reshape(len(x), -1))
            solution[order] = x
        return solution

    def triangle(self) -> Triangle:
        """Return the factor itself, as L D Lᵀ."""
        panels = self._analysis.panels
        heights = np.diff(panels.heads)
        firsts, widths = (
            np.repeat(k, heights) for k in (panels.firsts[:-1], np.diff(panels.firsts))
        )
        rows, columns = np.repeat(panels.rows.astype(np.intp), widths), _ranges(firsts, widths)
        lower = sparse.csc_array((self._values, (rows, columns)))
        lower.eliminate_zeros()
        roots = lower.diagonal()
        lower.data /= np.repeat(roots, np.diff(lower.indptr))
        lower.data[lower.indptr[:-1]] = roots**2
        return Triangle(self._analysis.order, lower)

    def selected_inverse(self) -> Floats:
        """Return the entries of A⁻¹ at those of the blocks, flattened."""
        return self._inverse().take(self._analysis.in_inverse)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of A⁻¹."""
        return self._inverse().take(self._analysis.diagonal)

    def _inverse(self) -> Floats:
        inverse = np.empty(len(self._values))
        panel_kernels.selected_inverse(self._analysis.panels, self._values, inverse)
        return inverse


def _unknowns(nodes: Indices, p: int) -> Indices:
    return nodes[:, None] * p + np.arange(p)


def _filled(graph: Sparse, order: Indices) -> tuple[Indices, Indices, Indices]:
    """The factor's pattern over the nodes, and each node's parent in the elimination tree.

    A root's parent is the number of nodes.
    """
    starts, rows = kernels.filled_pattern(*kernels.pattern_of(graph[order][:, order]))
    parents = np.where(np.diff(starts) > 1, rows.take(starts[:-1] + 1, mode="clip"), len(order))
    return starts, rows, parents.astype(np.intp)


def _postordered(graph: Sparse, order: Indices) -> Indices:
    """An order with the same fill, in which each subtree's nodes are consecutive."""
    n, parents = len(order), _filled(graph, order)[2]
    tree = sparse.csr_array((np.ones(n), (parents, np.arange(n))), (n + 1, n + 1))
    return np.asarray(order[csgraph.depth_first_order(tree, n, return_predecessors=False)[:0:-1]])


def _ranges(starts: Indices, counts: Indices) -> Indices:
    """The concatenation of range(start, start + count) for each pair."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _places(heads: Indices, rows: Indices, panel: Indices, row: Indices) -> Indices:
    """Where each `row` lies among those of its `panel`."""
    size = int(rows[-1]) + 1
    keys = np.repeat(np.arange(len(heads) - 1) * size, np.diff(heads)) + rows
    return np.searchsorted(keys, panel * size + row) - heads[panel]


def _panels(starts: Indices, filled: Indices, parents: Indices, p: int) -> panel_kernels.Panels:
    counts = np.diff(starts)
    firsts = np.append(np.flatnonzero(panel_kernels.panel_starts(parents, counts, p)), len(counts))
    widths, lasts, numbers = np.diff(firsts), firsts[1:] - 1, np.arange(len(firsts) - 1)
    heights = widths + counts[lasts] - 1
    heads = np.append(0, np.cumsum(heights))
    # A panel's rows are its own columns, and then the rows below its last column.
    nodes = _ranges(firsts[:-1], heights)
    below = _ranges(heads[:-1] + widths, heights - widths)
    nodes[below] = filled[_ranges(starts[lasts] + 1, heights - widths)]

    firsts, heads, rows = p * firsts, p * heads, _unknowns(nodes, p).ravel()
    owner, target = np.repeat(numbers, p * heights), np.repeat(numbers, p * widths)[rows]
    runs = np.flatnonzero(np.diff(owner, prepend=-1) | np.diff(target, prepend=-1))
    outward = owner[runs] != target[runs]
    begin, end = runs[outward], np.append(runs[1:], len(rows))[outward]
    source, target = owner[begin], target[begin]
    tall = heads[source + 1] - begin
    places = _places(heads, rows, np.repeat(target, tall), rows[_ranges(begin, tall)])
    updates = source, target, begin - heads[source], end - heads[source], np.cumsum(tall) - tall
    return panel_kernels.Panels(
        firsts=firsts,
        heads=heads,
        rows=rows.astype(np.uint32),  # unsigned indices spare the test for negative ones
        offsets=np.append(0, np.cumsum(p * p * widths * heights)),
        updates=np.column_stack(updates),
        places=places.astype(np.uint32),
        leaving=np.searchsorted(source, np.arange(len(firsts))),
        arriving=np.argsort(target, kind="stable"),
        tallest=int(p * heights.max()),
    )
