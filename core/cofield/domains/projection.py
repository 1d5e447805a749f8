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
_EDGE_WIDTH = 1e-3
"""The width of an outline's edge, as a share of its size. Polygons only approximate curves."""
_SMOOTHED, _LONGEST_TIP = 0.5, 5
"""In node spacings: how far meshing moves an edge, and the longest tip that it may cut off."""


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
    boxed = in_box(nodes.min(axis=0), nodes.max(axis=0), points)
    return np.asarray(boxed | (nodes.shape[1] == 3))  # a sphere has no outside


def in_box(low: Floats, high: Floats, points: Floats) -> Flags:
    """Flag the points in a box, or within a rounding error of it."""
    slack = 1e-12 * (high - low).max() + 4 * np.spacing(np.abs([low, high]).max())
    return np.asarray(((points >= low - slack) & (points <= high + slack)).all(axis=1))


def in_outline(shape: Any, points: Floats) -> Flags:
    """Flag the points in an outline or on its edge."""
    shape = prepared(shape)
    inside = np.asarray(shapely.intersects_xy(shape, points))
    rest = ~inside & np.isfinite(points).all(axis=1)
    inside[rest] = shapely.dwithin(shape, shapely.points(points[rest]), _edge_width(shape))
    return inside


def onto_cover(points: Floats, shape: Any, cover: Any, spacing: float) -> Floats:
    """Move points of the outline `shape` that its smoothed `cover` misses to the nearest on it."""
    missed = np.flatnonzero(~shapely.intersects_xy(cover := prepared(cover), points))
    missed = missed[in_outline(shape, points[missed])] if len(missed) else missed
    if not len(missed):
        return points
    paths = shapely.shortest_line(cover, shapely.points(points[missed]))
    lengths, width = shapely.length(paths), _edge_width(shape)
    near = lengths <= _SMOOTHED * spacing + width
    # A point on a sharp tip may move further, but not across a gap in the outline.
    if (tips := ~near & (lengths <= _LONGEST_TIP * spacing)).any():
        near[tips] = shapely.covers(shape.buffer(_SMOOTHED * spacing / 2 + width), paths[tips])
    moved = points.copy()
    moved[missed[near]] = shapely.get_coordinates(paths[near])[::2]
    return moved


def _edge_width(shape: Any) -> float:
    return _EDGE_WIDTH * float(np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max())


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
        raise CofieldError(
            f"{len(outside)} point(s) lie outside the mesh; the first is ({first}). Check the "
            "coordinates, or use a larger region or extension."
        )
