"""The numbers behind the correlation view."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Field, Mesh, Model, cache
from cofield.arrays import Floats
from cofield_explorer.explore.base import Simulation
from cofield_explorer.widgets.pixels import Pixels, Projector, to_pixels

_MAP_PIXELS = {1: 256, 2: 96}
_MESH_POINTS = 20


@dataclass(frozen=True, eq=False)
class Correlations:
    """Arrays are indexed [i, j, …]: field i at the reference point, field j elsewhere."""

    reference: tuple[float, ...]
    maps: Pixels
    mesh_distances: Floats
    mesh_curves: Pixels
    theory_distances: Floats
    theory_curves: Floats
    matching_curves: Floats | None
    scale_curves: list[Floats]
    """What each part of a sum adds to `theory_curves`."""
    mesh_colocated: Floats
    theory_colocated: Floats
    mesh_sd: Floats
    theory_sd: Floats
    ranges: Floats
    pinned: bool
    """Whether `matching_curves` are those of the pinned model."""


def correlations(shared: Simulation) -> Correlations:
    settings, field, node, local = shared.settings, shared.field, shared.node, shared.local
    mesh, reach = field.mesh, settings.domain.size / 2
    # Step from node to node where the grid allows: interpolation would blunt the peak.
    step = mesh.spacing * math.ceil(reach / mesh.spacing / _MESH_POINTS - 1e-9)
    steps = step * np.arange(math.floor(reach / step + 1e-9) + 1)
    if local.symmetric:
        both = [_transect(mesh, node, sign * steps, local.direction) for sign in (1, -1)]
        transect = max(both, key=lambda projector: int(projector.covered.sum()))
        lags = reach * (np.arange(36) / 35) ** 2
    else:
        steps, lags = np.r_[-steps[:0:-1], steps], reach * np.arange(-50, 51) / 50
        transect = _transect(mesh, node, steps, local.direction)
    covariances = field.exact_covariance(lags, local.direction, float(field.positions()[node]))
    sd = np.sqrt(np.diag(covariances[lags == 0][0]))
    theory = covariances / np.outer(sd, sd)
    other = shared.overlay.correlation(lags, local.direction) if shared.overlay else None
    shares = [
        _theory(part, mesh, lags, local.direction) / np.outer(sd, sd) for part in shared.scales
    ]
    ranges = local.ranges()
    correlation = field.correlation(node)  # last, as another thread may be finding the variances
    pixels = _MAP_PIXELS[mesh.d] * (2 if local.p == 1 else 1)  # a lone map is twice as wide
    return Correlations(
        reference=tuple(map(float, mesh.coordinates[node])),
        maps=to_pixels(correlation, mesh, shared.chart, pixels),
        mesh_distances=steps[transect.covered],
        mesh_curves=transect(correlation)[..., transect.covered],
        theory_distances=lags,
        theory_curves=theory.transpose(1, 2, 0),
        matching_curves=None if other is None else other.transpose(1, 2, 0),
        scale_curves=[share.transpose(1, 2, 0) for share in shares],
        mesh_colocated=correlation[:, :, node],
        theory_colocated=theory[lags == 0][0],
        mesh_sd=np.sqrt(field.variance()[:, node]),
        theory_sd=sd,
        ranges=ranges,
        pinned=bool(shared.pinned and not shared.match),
    )


def _theory(part: Model, mesh: Mesh, lags: Floats, direction: float) -> Floats:
    if mesh.radius:
        return Field(part, mesh, route="shifts").exact_covariance(lags)
    return part.covariance(lags, direction)


def _transect(mesh: Mesh, node: int, lags: Floats, direction: float) -> Projector:
    """Project onto the points at `lags` from a node, along `direction` or a sphere's meridian."""

    def build() -> Projector:
        start = mesh.coordinates[node]
        if mesh.radius:
            angles = np.radians(start[1]) + lags / mesh.radius
            past_pole = 180 * (np.cos(angles) < 0)
            points = np.column_stack([start[0] + past_pole, np.degrees(np.arcsin(np.sin(angles)))])
        else:
            points = start + np.outer(lags, [math.cos(direction), math.sin(direction)][: mesh.d])
        return Projector.onto(points, mesh)

    return cache.get(("transect", mesh.key, node, lags.tobytes(), direction), build, fleeting=True)
