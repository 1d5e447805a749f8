"""The numbers behind the correlation view."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Field, cache
from cofield.arrays import Floats
from cofield.domains import Region
from cofield_explorer.state.pictures import Pixels, Projector, to_pixels

_MAP_PIXELS = {1: 256, 2: 96}
_MESH_POINTS = 20


@dataclass(frozen=True, eq=False)
class Correlations:
    """Arrays are indexed [i, j, …]: field i at the reference point, field j elsewhere."""

    reference: tuple[float, ...]
    maps: Pixels
    mesh_distances: Floats
    mesh_curves: Floats
    theory_distances: Floats
    theory_curves: Floats
    mesh_sd: Floats
    theory_sd: Floats
    ranges: Floats


def correlations(field: Field, region: Region, fractions: tuple[float, float]) -> Correlations:
    mesh, model = field.mesh, field.model
    low, high = np.array(region.bounds).T
    node = mesh.nearest_node(low + (high - low) * fractions[: mesh.d])
    reference = mesh.nodes[node]
    correlation = field.correlation(node)

    # Step from node to node, along the first axis and towards its farther end.
    reach = float(high[0] - low[0]) / 2
    step = mesh.spacing * math.ceil(reach / mesh.spacing / _MESH_POINTS - 1e-9)
    distances = step * np.arange(math.floor(reach / step + 1e-9) + 1)
    heading = np.eye(mesh.d)[0] * (1 if fractions[0] <= 0.5 else -1)
    points = np.clip(reference + np.outer(distances, heading), low, high)
    transect = cache.get(
        ("transect", mesh.key, points.tobytes()), lambda: Projector(mesh.projector(points))
    )
    theory_distances = reach * np.linspace(0, 1, 36) ** 2
    return Correlations(
        reference=tuple(map(float, reference)),
        maps=to_pixels(correlation, mesh, region, _MAP_PIXELS[mesh.d]),
        mesh_distances=distances,
        mesh_curves=transect(correlation),
        theory_distances=theory_distances,
        theory_curves=np.moveaxis(model.correlation(heading[0] * theory_distances), 0, -1),
        mesh_sd=np.sqrt(field.variance()[:, node]),
        theory_sd=model.sd(),
        ranges=model.ranges(),
    )
