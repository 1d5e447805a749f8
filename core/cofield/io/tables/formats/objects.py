"""The columns of a data frame, a GeoDataFrame, an xarray object or a dictionary of arrays.

The libraries are not imported: whoever holds such an object has loaded them already.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cofield.arrays import Array
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.contents import Contents, check_size, typed_column
from cofield.io.tables.formats.geometries import point_coordinates, with_points

CF_AXES = {
    "lon": ("longitude", "degrees_east", "degree_east", "degrees_E", "degree_E"),
    "lat": ("latitude", "degrees_north", "degree_north", "degrees_N", "degree_N"),
    "x": ("projection_x_coordinate",),
    "y": ("projection_y_coordinate",),
}


def read_object(given: Any) -> Contents:
    """Take the columns of an object in memory, with their types."""
    if hasattr(given, "dims") and hasattr(given, "coords"):
        if not hasattr(given, "data_vars"):
            given = given.to_dataset(name="value" if given.name is None else given.name)
        return read_dataset(given)
    if hasattr(given, "iloc") and hasattr(given, "index"):
        return _frame(given if hasattr(given, "columns") else given.to_frame())
    if isinstance(given, Mapping):
        columns = [_array(column) for column in given.values()]
        if len(set(map(len, columns))) > 1:
            raise CofieldError("The columns must all have the same length.")
        return Contents(list(map(str, given)), columns)
    raise CofieldError(
        f"Expected a file, a data frame or an xarray object, not {show(given)}; Observations "
        "takes arrays."
    )


def _array(column: Any) -> Array:
    if hasattr(column, "isna"):  # from pandas, whose own types have their own kinds of gap
        gaps, kind = np.asarray(column.isna()), column.dtype.kind
        if isinstance(column.dtype, np.dtype):
            return typed_column(np.ma.array(column.to_numpy(), mask=gaps))
        if kind in "fiu":
            return typed_column(np.ma.array(column.to_numpy(na_value=0), mask=gaps))
        return typed_column(np.ma.array(column.to_numpy(object), mask=gaps))
    return typed_column(column if isinstance(column, list) else np.asanyarray(column))


def _frame(frame: Any) -> Contents:
    check_size(*frame.shape)
    index = frame.index
    named = [
        (f"index {n + 1}" if name is None else name, index.get_level_values(n))
        for n, name in enumerate(index.names)
        if (name is not None or index.nlevels > 1) and (name is None or name not in frame.columns)
    ]
    named += [(name, frame.iloc[:, n]) for n, name in enumerate(frame.columns)]
    shapes = [column for _, column in named if column.dtype.name == "geometry"]
    named = [(name, column) for name, column in named if column.dtype.name != "geometry"]
    contents = Contents(
        [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in named],
        [_array(column) for _, column in named],
        factors=tuple(str(name) for name, column in named if column.dtype.name == "category"),
    )
    if not shapes:
        return contents
    active = (frame.geometry if getattr(frame, "active_geometry_name", None) else shapes[0]).array
    crs = active.crs.to_string() if active.crs else None
    return with_points(contents, point_coordinates(np.asarray(active)), crs)


def read_dataset(dataset: Any) -> Contents:
    """Flatten the largest variable of an xarray Dataset, and all others on its dimensions."""
    variables = dataset.variables
    bounds = {own.attrs.get("bounds") for own in variables.values()}
    held = [name for name in dataset.data_vars if name not in bounds and variables[name].ndim]
    if not held:
        raise CofieldError("There is no variable with a value for each site.")
    largest = variables[max(held, key=lambda name: variables[name].size)]
    sizes = dict(largest.sizes)
    fitting = [
        name
        for name in (*dataset.coords, *held)
        if variables[name].ndim and set(variables[name].dims) <= set(sizes)
    ]
    check_size(math.prod(sizes.values()), len(fitting))
    columns = {
        str(name): _unpacked(
            typed_column(variables[name].set_dims(sizes).transpose(*sizes).values.ravel()),
            variables[name].attrs,
        )
        for name in fitting
    }
    # Dimensions that no coordinate describes are numbered, unless the rows are their only one.
    described = {axis for name in fitting for axis in variables[name].dims if name not in held}
    for n, axis in enumerate(sizes):
        if len(sizes) > 1 and sizes[axis] > 1 and axis not in described:
            numbers = np.indices(tuple(sizes.values()), sparse=True)[n]
            columns[str(axis)] = typed_column(np.broadcast_to(numbers, largest.shape).ravel())
    others = ", ".join(show(name) for name in held if name not in fitting)
    contents = Contents(
        list(columns),
        list(columns.values()),
        notices=(
            f"Left out, as they lie on other dimensions: {others}. To use one, pass it on its own.",
        )
        if others
        else (),
        crs=grid_mapping(variables),
        axes=tuple(map(str, sizes)) if len(sizes) > 1 else (),
    )
    return _with_cf_axes(contents, {str(name): variables[name].attrs for name in fitting})


def _unpacked(column: Array, attributes: Mapping[str, Any]) -> Array:
    """Apply the fill value, scale and offset, which stay among the attributes until decoded."""
    if column.dtype.kind != "f":
        return column

    def numbers(key: str, default: float) -> Array:
        found = np.ravel(attributes.get(key, default))
        return typed_column(found) if found.dtype.kind in "fiu" else np.array([default])

    gaps = np.isin(column, np.r_[numbers("_FillValue", np.nan), numbers("missing_value", np.nan)])
    scale, offset = numbers("scale_factor", 1)[0], numbers("add_offset", 0)[0]
    return np.asarray(np.where(gaps, np.nan, column) * scale + offset)


def grid_mapping(variables: Mapping[Any, Any]) -> str | None:
    """Return the CRS that some variable of an xarray Dataset states."""
    found = (own.attrs.get(key) for own in variables.values() for key in ("crs_wkt", "spatial_ref"))
    return next((text for text in found if isinstance(text, str)), None)


def _with_cf_axes(contents: Contents, attributes: Mapping[str, Mapping[str, Any]]) -> Contents:
    """Take the geometry from the variables that the CF conventions mark as coordinates."""
    marked = {
        axis: contents.columns[list(contents.names).index(name)]
        for name, own in attributes.items()
        for axis, words in CF_AXES.items()
        if str(own.get("standard_name")) in words or str(own.get("units")) in words
    }
    marked = {axis: column for axis, column in marked.items() if column.dtype.kind == "f"}
    if "x" in marked and "y" in marked and (contents.crs or "lon" not in marked):
        return replace(contents, geometry=np.column_stack([marked["x"], marked["y"]]))
    if "lon" in marked and "lat" in marked:
        crs = contents.crs if (contents.crs or "").startswith("GEOG") else "OGC:CRS84"
        return replace(contents, geometry=np.column_stack([marked["lon"], marked["lat"]]), crs=crs)
    return contents
