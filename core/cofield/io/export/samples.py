"""Writes simulated fields, at the mesh's nodes inside the region."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.io.export.formats import netcdf_bytes
from cofield.io.files import replacing
from cofield.io.stored.model_file import format_model

_Writer = Callable[[Path, Mapping[str, Floats], Mapping[str, str]], None]


def check_sample_path(path: Path) -> None:
    """Raise unless the ending of `path` names a format; call it before long work."""
    if path.suffix.lower() not in _WRITERS:
        raise CofieldError(f"Cannot write {path}: its name must end in {', '.join(_WRITERS)}.")


def save_sample(field: Field, seed: int, path: Path) -> None:
    """Draw one sample and write it as columns x, y, field_1, field_2, …"""
    check_sample_path(path)
    mesh = field.mesh
    columns = dict(zip("xy", mesh.coordinates[mesh.inside].T, strict=False))
    for i, values in enumerate(field.sample(seed), 1):
        columns[f"field_{i}"] = values[mesh.inside]
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](draft, columns, sample_notes(field, seed))


def sample_notes(field: Field, seed: int) -> dict[str, str]:
    return {"source": "simulated by cofield", "seed": str(seed), "model": format_model(field.model)}


def _write_csv(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")


def _write_npz(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    arrays: dict[str, Any] = {**columns, **notes}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _write_netcdf(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    coordinates = {name: values for name, values in columns.items() if name in ("x", "y")}
    fields = {name: values for name, values in columns.items() if name not in coordinates}
    path.write_bytes(netcdf_bytes(coordinates, fields, notes))


_WRITERS: dict[str, _Writer] = {".csv": _write_csv, ".npz": _write_npz, ".nc": _write_netcdf}
