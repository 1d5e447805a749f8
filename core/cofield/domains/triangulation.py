"""Quality triangulation of polygons: a grid inside, coarser grids outside, refined at the seams."""

import math
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.domains.mesh import Mesh
from cofield.errors import CofieldError

_LEAST_ANGLE = math.radians(24)
_SHARPEST_CORNER = math.radians(35)
_LEAST_CLEARANCE = 0.05
_MOST_PATCHES = 100
_TIE_BREAK = np.array([[1, 0], [-1e-7, 1]])
"""A shear that splits all squares of the grid the same way, so that their nodes weigh the same."""
_MOST_GRID_POINTS = 30_000_000
_NEAREST_SITES = 0.15
_REFINED_PER_SITE = 0.6


def polygons_of(geometry: Any) -> list[Any]:
    """The polygons in any geometry or list of them, however nested."""
    parts = shapely.get_parts(np.array(geometry, dtype=object, ndmin=1))
    nested = shapely.get_type_id(parts) > 3
    plain = [part for part in parts[shapely.get_type_id(parts) == 3] if not part.is_empty]
    return plain + (polygons_of(parts[nested]) if nested.any() else [])


def triangulate(shape: Any, nodes: int, extension: float, sites: Floats | None = None) -> Mesh:
    """A mesh of about `nodes` nodes, some at `sites`. The work is done in units of spacing."""
    corner = np.array(shape.bounds[:2])
    spacing = math.sqrt(shape.area / nodes)
    for _ in range(3):
        # Only 0 asks for a hard edge, so any other extension gets at least one row of cells.
        reach = max(extension, spacing) if extension else 0.0
        outline, cover, rings, points = _plan(
            _scaled(shape, corner, spacing), round(reach / spacing, 6)
        )
        used, refined = spacing, 0.2 * sum(map(len, rings))
        if sites is not None:
            points, added = _through(points, ((sites - corner) / spacing).round(6), outline)
            refined += _REFINED_PER_SITE * added
        spacing *= math.sqrt((len(points) + sum(map(len, rings)) + refined) / nodes)

    hard = cover is outline
    vertices, cells = _constrained_delaunay(rings, points, hard)
    inside = shapely.dwithin(outline, shapely.points(vertices), 1e-3)

    def unscaled(xy: Floats) -> Floats:
        return np.asarray(corner + used * xy)

    outline, cover = shapely.transform([outline, cover], unscaled)
    return Mesh(
        unscaled(vertices),
        cells,
        inside,
        used,
        reach,
        outline=outline,
        cover=cover,
        drawn=shape if hard else None,
        grid=np.array([corner, [used, used]]),
    )


def _scaled(shape: Any, corner: Floats, spacing: float) -> Any:
    """Rounded, so that one outline in any unit of length gives one mesh."""
    return shapely.transform(shape, lambda xy: ((xy - corner) / spacing).round(6))


def _plan(shape: Any, extension: float) -> tuple[Any, Any, list[Floats], Floats]:
    """The outline at the grid's resolution, the whole meshed area, their rings, and free points."""
    if shape.envelope.area > _MOST_GRID_POINTS:
        raise CofieldError(
            "The outline fills too little of its bounding box to be meshed. Use a wider outline, "
            "such as its convex hull."
        )
    outline = _resolved(shape)
    shapely.prepare(outline)
    rings = _rings(outline, 1.2)
    points = [_grid(outline.buffer(-0.6), 1)]
    if not extension:
        return outline, outline, rings, points[0]

    # Each band outside is two cells wide, with cells twice the size of the last band's.
    step, reach, inner = 1, 1.6, outline.buffer(0.6)
    coarsest = 2 ** max(0, math.floor(math.log2(extension / 3)))
    cover = (
        shapely.GeometryCollection([shape, outline])
        .convex_hull.buffer(extension)
        .simplify(coarsest / 8)
    )
    room = cover.buffer(-0.6 * coarsest)
    while step <= coarsest:
        outer = room if step == coarsest else outline.buffer(reach, quad_segs=3).intersection(room)
        points.append(_grid(outer.difference(inner), step))
        step, reach, inner = 2 * step, reach + 4 * step, outer.union(inner)
    return outline, cover, _rings(cover, 1.2 * coarsest) + rings, np.vstack(points)


def _through(points: Floats, sites: Floats, outline: Any) -> tuple[Floats, int]:
    """With sites in place of the points nearest to them, and how many sites that is."""
    sites = sites[shapely.contains_xy(outline.buffer(-0.3), sites)]
    kept = np.ones(len(sites), dtype=bool)
    for first, second in sorted(KDTree(sites).query_pairs(_NEAREST_SITES)):
        kept[second] &= not kept[first]
    apart = KDTree(sites[kept]).query(points)[0] > 0.6
    return np.vstack([points[apart], sites[kept]]), int(kept.sum())


def _resolved(shape: Any) -> Any:
    """Without the inlets, spits and corners that are finer than the grid: they would be slivers."""
    smooth = shapely.make_valid(shape.simplify(0.05))
    for distance in (0.2, -0.4, 0.2):
        smooth = smooth.buffer(distance, join_style="mitre", mitre_limit=1.5)
    smooth = smooth.simplify(0.1)
    for _ in range(_MOST_PATCHES):
        parts = polygons_of([shapely.make_valid(_blunted(part)) for part in polygons_of(smooth)])
        smooth = shapely.union_all([part for part in parts if part.area > 0.5])
        if smooth.is_empty:
            raise CofieldError("The outline is too thin for this mesh: use more nodes.")
        if shapely.minimum_clearance(smooth) >= _LEAST_CLEARANCE:
            return smooth
        # Two edges of the outline nearly touch, so join them.
        pinch = shapely.minimum_clearance_line(smooth).centroid
        smooth = smooth.union(pinch.buffer(0.6, quad_segs=1))
    raise CofieldError(
        "The outline is too intricate for this mesh: simplify it, or use more nodes."
    )


def _blunted(polygon: Any) -> Any:
    """Without short edges and sharp corners."""

    def thinned(ring: Any) -> list[Floats]:
        points = list(shapely.get_coordinates(ring)[:-1])
        for _ in range(10 * len(points)):
            if len(points) < 3:
                break
            back, ahead = (np.roll(points, turn, axis=0) - points for turn in (1, -1))
            lengths = np.hypot(*back.T)
            if lengths[at := int(lengths.argmin())] < 0.45:
                points[at - 1] = (points[at - 1] + points[at]) / 2
                del points[at]
                continue
            cosines = (back * ahead).sum(axis=1) / (lengths * np.roll(lengths, -1))
            if cosines[at := int(cosines.argmax())] < math.cos(_SHARPEST_CORNER):
                return points
            if min(lengths[at], np.hypot(*ahead[at])) < 1:
                del points[at]
            else:  # cut the tip off where it is half a cell wide
                depth = 0.5 / math.sqrt(2 - 2 * min(cosines[at], 0.9999))
                sides = [(side, np.hypot(*side)) for side in (back[at], ahead[at])]
                points[at : at + 1] = [points[at] + side * min(1, depth / n) for side, n in sides]
        return []

    shell = thinned(polygon.exterior)
    return shapely.Polygon(
        shell, [h for h in map(thinned, polygon.interiors) if h] if shell else None
    )


def _rings(area: Any, longest_edge: float) -> list[Floats]:
    rings = shapely.get_rings(polygons_of(shapely.segmentize(area, longest_edge)))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def _grid(area: Any, step: int) -> Floats:
    """The multiples of `step` that lie in `area`."""
    if area.is_empty:
        return np.empty((0, 2))
    low, high = np.reshape(area.bounds, (2, 2)) / step
    x, y = np.meshgrid(*(step * np.arange(math.ceil(a), b) for a, b in zip(low, high, strict=True)))
    shapely.prepare(area)
    within = shapely.contains_xy(area, x, y)
    return np.column_stack([x[within], y[within]])


def _constrained_delaunay(
    rings: list[Floats], points: Floats, hard: bool
) -> tuple[Floats, Indices]:
    vertices, index = np.unique(np.vstack([*rings, points]), axis=0, return_inverse=True)
    numbers = np.split(index.ravel(), np.cumsum([len(ring) for ring in rings]))[:-1]
    edges = np.vstack([np.column_stack([ring, np.roll(ring, 1)]) for ring in numbers])
    mesher = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 1e-9
    )
    mesher.insert_vertices(vertices @ _TIE_BREAK)
    mesher.insert_edges([cdt.Edge(a, b) for a, b in edges.tolist()])
    unwanted = (
        mesher.collect_outer_triangles_and_holes() if hard else mesher.collect_outer_triangles()
    )
    mesher.refine_triangles(
        len(vertices), cdt.RefinementCriterion.SMALLEST_ANGLE, _LEAST_ANGLE, unwanted, 0.05
    )
    mesher.finalize_triangulation(unwanted)
    found = mesher.vertices_array()
    kept, cells = np.unique(mesher.triangles_array()["vertices"], return_inverse=True)
    coordinates = np.column_stack([found["x"], found["y"]])[kept] @ np.linalg.inv(_TIE_BREAK)
    return coordinates, cells.reshape(-1, 3).astype(np.intp)
