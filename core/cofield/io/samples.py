"""Writes simulated fields, at the mesh's nodes inside the region."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from cofield.arrays import Floats
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.io.files import replacing
from cofield.io.model_file import format_model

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
    notes = {
        "source": "simulated by cofield",
        "seed": str(seed),
        "model": format_model(field.model),
    }
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](draft, columns, notes)


def _write_csv(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")


def _write_npz(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    arrays: dict[str, Any] = {**columns, **notes}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _write_netcdf(path: Path, columns: Mapping[str, Floats], notes: Mapping[str, str]) -> None:
    with netcdf_file(path, "w", version=2) as file:
        for name, text in notes.items():
            setattr(file, name, text)
        file.createDimension("node", len(columns["x"]))
        for name, values in columns.items():
            variable = file.createVariable(name, "d", ("node",))
            variable[:] = values
            if name.startswith("field"):
                variable.coordinates = "x y" if "y" in columns else "x"


_WRITERS: dict[str, _Writer] = {".csv": _write_csv, ".npz": _write_npz, ".nc": _write_netcdf}
