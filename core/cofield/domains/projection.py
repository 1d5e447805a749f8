"""Linear interpolation from a mesh's nodes to any points."""

from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from cofield.arrays import Flags, Floats, Indices
from cofield.errors import CofieldError
from cofield.linalg import Sparse

_ON_THE_EDGE = 1e-6


def interpolation_matrix(
    nodes: Floats, cells: Indices, points: Floats, cover: Any, centres: KDTree
) -> Sparse:
    """The matrix A, with A_ij = φ_j(point i). `cover` is the meshed area, unless that is a box,
    and `centres` holds the cells' centres.
    """
    _refuse(points[~within(nodes, points, cover)])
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


def within(nodes: Floats, points: Floats, cover: Any) -> Flags:
    if cover is not None:
        slack = 1e-9 * np.ptp(nodes, axis=0).max()
        return np.asarray(shapely.dwithin(prepared(cover), shapely.points(points), slack))
    boxed = ((points >= nodes.min(axis=0)) & (points <= nodes.max(axis=0))).all(axis=1)
    return np.asarray(boxed | (nodes.shape[1] == 3))  # a sphere has no outside


def prepared(geometry: Any) -> Any:
    """A copy with a search index: one that threads shared would not be safe."""
    copy = shapely.from_wkb(shapely.to_wkb(geometry))
    shapely.prepare(copy)
    return copy


def _barycentric(corners: Floats, points: Floats) -> Floats:
    if points.shape[-1] == 3:  # on a sphere, where the ray to the point meets the triangle
        weights = np.linalg.solve(np.swapaxes(corners, -1, -2), points[..., None])[..., 0]
        return np.asarray(weights / np.abs(weights.sum(axis=-1, keepdims=True)))
    edges = np.swapaxes(corners[..., 1:, :] - corners[..., :1, :], -1, -2)
    rest = np.linalg.solve(edges, (points - corners[..., 0, :])[..., None])[..., 0]
    return np.concatenate([1 - rest.sum(axis=-1, keepdims=True), rest], axis=-1)


def _refuse(outside: Floats) -> None:
    if len(outside):
        first = ", ".join(f"{x:g}" for x in outside[0])
        raise CofieldError(f"{len(outside)} point(s) lie outside the mesh; the first is ({first}).")
