"""The Explore tab's downloads: the simulated fields and the sparse matrices."""

import numpy as np

from cofield import Field, Outline, Sphere
from cofield.arrays import Floats
from cofield.globe import to_plane
from cofield.io import format_csv, matrices_bytes, netcdf_bytes, sample_notes
from cofield_explorer.state.domain import AROUND_DATA, UPLOADED
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Files


def field_files(settings: Settings) -> Files:
    return {
        "fields.csv": ("Fields, CSV", lambda: _fields(settings, netcdf=False)),
        "fields.nc": ("Fields, NetCDF", lambda: _fields(settings, netcdf=True)),
        "matrices.zip": (
            "Matrices, Matrix Market",
            lambda: matrices_bytes(*_field_and_nodes(settings)),
        ),
    }


def _field_and_nodes(settings: Settings) -> tuple[Field, dict[str, Floats]]:
    """The nodes are in the visitor's own coordinates, though the page may have moved the origin."""
    region, original, origin = settings.region, settings.region, None
    if settings.domain.shape == AROUND_DATA:
        original, origin = settings.study.coordinates.region, settings.study.coordinates.origin
    elif settings.domain.shape == UPLOADED and isinstance(
        upload := settings.domain.upload, Outline
    ):
        original, origin = upload, upload.origin if upload.lonlat else None
    field = Field(
        settings.model,
        region.mesh(settings.domain.nodes, settings.domain.extension),
        route="shifts",
    )
    points = field.mesh.coordinates + np.subtract(original.centre, region.centre)
    nodes = dict(
        zip(("lon", "lat") if isinstance(region, Sphere) else "xy", points.T, strict=False)
    )
    if origin:
        nodes |= dict(zip(("lon", "lat"), to_plane(points, origin, inverse=True).T, strict=True))
    return field, nodes


def _fields(settings: Settings, netcdf: bool) -> bytes:
    field, nodes = _field_and_nodes(settings)
    inside = field.mesh.inside
    nodes = {name: values[inside] for name, values in nodes.items()}
    values = {f"field_{i}": row[inside] for i, row in enumerate(field.sample(settings.seed), 1)}
    if netcdf:
        return netcdf_bytes(nodes, values, sample_notes(field, settings.seed))
    return format_csv(nodes | values).encode()
