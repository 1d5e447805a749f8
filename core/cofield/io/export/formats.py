"""Values with their coordinates, and matrices, in formats that other programs read."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.io import mmwrite, netcdf_file

from cofield.arrays import Array, Floats
from cofield.conversion import optional
from cofield.fields import Field, is_markov
from cofield.io.tables.csv_files import format_csv

_UNITS = {"lon": "degrees_east", "lat": "degrees_north"}


class Variable(NamedTuple):
    """A variable of a NetCDF file, in the order in which xarray takes one."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: Mapping[str, Any]


def netcdf_bytes(
    coordinates: Mapping[str, Floats], variables: Mapping[str, Floats], notes: Mapping[str, str]
) -> bytes:
    """Variables with one value for each point; or, with one axis for each coordinate, the last
    coordinate first, on a grid."""
    axes = tuple(coordinates)
    gridded = next(iter(variables.values())).ndim == len(axes) > 1
    found = {
        name: Variable(
            (name if gridded else "node",),
            values,
            {"units": _UNITS[name]} if name in _UNITS else {},
        )
        for name, values in coordinates.items()
    }
    placed = {} if gridded else {"coordinates": " ".join(_netcdf_names(axes))}
    dimensions = axes[::-1] if gridded else ("node",)
    own = [(name, Variable(dimensions, values, placed)) for name, values in variables.items()]
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w", version=2) as file:
        fill_netcdf(file, [*found.items(), *own], notes)
        file.flush()
        return buffer.getvalue()


def fill_netcdf(
    file: Any, variables: Sequence[tuple[str, Variable]], notes: Mapping[str, str]
) -> None:
    """Put variables into a classic file. A name that NetCDF forbids is kept as `long_name`."""
    _set_attributes(file, notes)
    given = [name for name, _ in variables]
    names = _netcdf_names(given)
    for name, (long_name, (axes, values, attributes)) in zip(names, variables, strict=True):
        dimensions = [names[given.index(axis)] if axis in given else axis for axis in axes]
        for axis, size in zip(dimensions, values.shape, strict=True):
            if axis not in file.dimensions:
                file.createDimension(axis, size)
        variable = file.createVariable(name, values.dtype, dimensions)
        variable[...] = values
        _set_attributes(variable, {"long_name": long_name, **attributes})


def _set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    for key, value in attributes.items():
        # SciPy would round a Python float to single precision, and refuse text outside ASCII.
        setattr(
            owner, key, value.encode() if isinstance(value, str) else np.asarray(value, np.float64)
        )


def write_geopackage(
    path: Path, layer: str, columns: Mapping[str, Any], places: Array, crs: str | None
) -> None:
    """Write a layer of Shapely polygons or of points, or on a line a plain table.

    A row without a site has no geometry.
    """
    raw = optional("pyogrio.raw", "A GeoPackage")
    fields = [np.asarray(column) for column in columns.values()]
    fields = [own if own.dtype.kind in "fibM" else own.astype(object) for own in fields]
    *names, key, shape = _distinct([*columns, "fid", "geom"], str.casefold)  # as SQLite compares
    geometry = kind = None
    if places.ndim == 1:
        shapes = places.copy()
        shapes[shapely.is_empty(shapes)] = None
        polygons = np.isin(shapely.get_type_id(shapes), [-1, 3, 6]).all()
        geometry, kind = shapely.to_wkb(shapes), "MultiPolygon" if polygons else "Unknown"
    elif places.shape[1] == 2:
        placed = np.isfinite(places).all(axis=1)
        points = np.where(placed, shapely.points(np.nan_to_num(places)), None)
        geometry, kind = shapely.to_wkb(points), "Point"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        raw.write(
            str(path),
            geometry,
            fields,
            names,
            layer=re.sub(r"(?i)^(?=gpkg|sqlite|$)", "layer_", re.sub(r"\W", "_", layer)),
            driver="GPKG",
            geometry_type=kind,
            promote_to_multi=kind == "MultiPolygon",
            crs=crs,
            dataset_options={"VERSION": "1.2"},  # older programs warn of later versions
            layer_options={"FID": key, "GEOMETRY_NAME": shape},
        )


def matrices_bytes(field: Field, nodes: Mapping[str, Floats]) -> bytes:
    """A zip of Matrix Market files, and of the `nodes` that their rows stand for."""
    mesh = field.mesh
    matrices: dict[str, tuple[Any, str]] = {
        "mass": (sparse.diags_array(mesh.mass), "The lumped mass matrix C."),
        "stiffness": (mesh.stiffness, "The stiffness matrix G."),
    }
    if is_markov(field.model):
        matrices["precision"] = (
            field.precision(),
            "The precision: all nodes of field 1, then of field 2, and so on.",
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (matrix, comment) in matrices.items():
            part = io.BytesIO()
            mmwrite(part, sparse.coo_array(matrix), comment=comment)
            archive.writestr(f"{name}.mtx", part.getvalue())
        archive.writestr("nodes.csv", format_csv({**nodes, "inside": mesh.inside.astype(np.intp)}))
    return buffer.getvalue()


def _netcdf_names(wanted: Iterable[str]) -> list[str]:
    """Return distinct names of letters, digits and underscores."""
    plain = (re.sub(r"\W", "_", name, flags=re.ASCII) for name in wanted)
    return _distinct((re.sub(r"^(?![A-Za-z])", "v", name) for name in plain), str)


def _distinct(wanted: Iterable[str], key: Callable[[str], str]) -> list[str]:
    names: dict[str, str] = {}
    for name in wanted:
        while key(name) in names:
            name += "_"
        names[key(name)] = name
    return list(names.values())
