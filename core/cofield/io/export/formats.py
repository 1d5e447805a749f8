"""Values with their coordinates, and matrices, in formats that other programs read."""

import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import mmwrite, netcdf_file

from cofield.arrays import Floats
from cofield.fields import Field, is_markov
from cofield.io.tables.csv_files import format_csv

_UNITS = {"lon": "degrees_east", "lat": "degrees_north"}


def netcdf_bytes(
    coordinates: Mapping[str, Floats], variables: Mapping[str, Floats], notes: Mapping[str, str]
) -> bytes:
    """Variables with one value for each point; or, with one axis for each coordinate, the last
    coordinate first, on a grid. A name that NetCDF forbids is kept as `long_name`."""
    buffer = io.BytesIO()
    file = netcdf_file(buffer, "w", version=2)
    for key, text in notes.items():
        setattr(file, key, text.encode())
    names = _netcdf_names([*coordinates, *variables])
    axes, first = names[: len(coordinates)], next(iter(variables.values()))
    gridded = first.ndim == len(coordinates) > 1
    for axis, size in zip(axes[::-1] if gridded else ["node"], first.shape, strict=True):
        file.createDimension(axis, size)
    for name, (given, values) in zip(
        names, [*coordinates.items(), *variables.items()], strict=True
    ):
        dimensions = ["node"] if not gridded else [name] if name in axes else axes[::-1]
        variable = file.createVariable(name, "d", dimensions)
        variable[:], variable.long_name = values, given.encode()
        if name in axes and name in _UNITS:
            variable.units = _UNITS[name]
        elif name not in axes and not gridded:
            variable.coordinates = " ".join(axes)
    file.flush()
    return buffer.getvalue()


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


def _netcdf_names(wanted: list[str]) -> list[str]:
    names: list[str] = []
    for given in wanted:
        name = re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", given, flags=re.ASCII))
        while name in names:
            name += "_"
        names.append(name)
    return names
