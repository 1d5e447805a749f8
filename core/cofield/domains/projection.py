"""Linear interpolation from a mesh's nodes to any points."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.errors import CofieldError
from cofield.linalg import Sparse

_ON_THE_EDGE = 1e-9


def interpolation_matrix(nodes: Floats, cells: Indices, points: Floats) -> Sparse:
    """The matrix A, with A_ij = φ_j(point i)."""
    beyond = (points < nodes.min(axis=0)) | (points > nodes.max(axis=0))
    _refuse(points[beyond.any(axis=1)])

    centres = KDTree(nodes[cells].mean(axis=1))
    owner = np.zeros(len(points), dtype=np.intp)
    weights = np.zeros((len(points), cells.shape[1]))
    lost = np.arange(len(points))
    tried = 0
    # The nearest centre is nearly always the right cell; long thin cells need a wider search.
    while len(lost) and tried < len(cells):
        ranks = list(range(tried + 1, min(max(2 * tried, 1), len(cells)) + 1))
        candidates = centres.query(points[lost], k=ranks)[1]
        trial = _barycentric(nodes[cells[candidates]], points[lost, None])
        best = np.arange(len(lost)), trial.min(axis=-1).argmax(axis=1)
        owner[lost], weights[lost] = candidates[best], trial[best]
        lost = lost[weights[lost].min(axis=1) < -_ON_THE_EDGE]
        tried = ranks[-1]
    _refuse(points[lost])

    starts = np.arange(len(points) + 1) * cells.shape[1]
    shape = len(points), len(nodes)
    return sparse.csr_array((weights.ravel(), cells[owner].ravel(), starts), shape)


def _barycentric(corners: Floats, points: Floats) -> Floats:
    edges = np.swapaxes(corners[..., 1:, :] - corners[..., :1, :], -1, -2)
    rest = np.linalg.solve(edges, (points - corners[..., 0, :])[..., None])[..., 0]
    return np.concatenate([1 - rest.sum(axis=-1, keepdims=True), rest], axis=-1)


def _refuse(outside: Floats) -> None:
    if len(outside):
        first = ", ".join(f"{x:g}" for x in outside[0])
        raise CofieldError(f"{len(outside)} point(s) lie outside the mesh; the first is ({first}).")
