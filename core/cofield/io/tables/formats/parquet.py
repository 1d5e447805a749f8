"""The columns of a Parquet or GeoParquet file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.parquet

from cofield.arrays import Array, Floats
from cofield.io.tables.formats.contents import Contents, check_size, check_unpacked, typed_column
from cofield.io.tables.formats.geometries import point_coordinates, with_points

_BYTES_OF_A_NUMBER = 8


def read_parquet(path: Path) -> Contents:
    """Read all columns, after checking the sizes that the file declares."""
    file = pyarrow.parquet.ParquetFile(path)
    about = file.metadata
    groups = [about.row_group(n) for n in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_size(rows, about.num_columns)
    # The limit on cells covers numbers; this one is for long texts.
    check_unpacked(
        sum(group.total_byte_size for group in groups)
        - _BYTES_OF_A_NUMBER * rows * about.num_columns
    )
    table = file.read(use_threads=False)
    geo = json.loads((about.metadata or {}).get(b"geo", "{}"))
    geometry = geo.get("primary_column")
    kept = [
        (name, column)
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name != geometry and name != "__index_level_0__"
    ]
    contents = Contents([name for name, _ in kept], [_column(column) for _, column in kept])
    if not geometry:
        return contents
    crs = geo["columns"][geometry].get("crs", "OGC:CRS84")
    points = _points(table[geometry].combine_chunks())
    return with_points(contents, points, json.dumps(crs) if isinstance(crs, dict) else crs)


def _column(column: Any) -> Array:
    if pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type):
        return typed_column(column.to_numpy())
    if pyarrow.types.is_decimal(column.type):
        return typed_column([None if n is None else float(n) for n in column.to_pylist()])
    return typed_column(column.to_pylist())


def _points(column: Any) -> Floats:
    import shapely

    if pyarrow.types.is_struct(column.type):  # GeoArrow's x, y and perhaps z
        axes = [axis.to_numpy(zero_copy_only=False) for axis in column.flatten()]
        return np.column_stack([*axes, np.full(len(column), np.nan)])[:, :3]
    return point_coordinates(shapely.from_wkb(column.to_numpy(zero_copy_only=False)))
