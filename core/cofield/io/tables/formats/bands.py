"""One band of a raster, as its readers return it, and that band from an xarray object."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cofield.arrays import Array
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.io.tables.formats.objects import CF_AXES, grid_mapping

Transform = tuple[float, float, float, float, float, float]
"""(a, b, c, d, e, f), where x = a column + b row + c, and y = d column + e row + f, at corners."""
_AXIS_NAMES = {
    "x": ("x", "lon", "longitude", "easting"),
    "y": ("y", "lat", "latitude", "northing"),
}


@dataclass(frozen=True)
class BandRequest:
    """Which band to read, and how much of it."""

    name: str | None
    """The band to take if there are several. None asks only for the grid."""
    most_cells: int = 0
    """A band with more cells than this comes without its values, unless there is a `window`."""
    window: tuple[slice, slice] | None = None
    """Rows and columns."""

    def cells(self, shape: tuple[int, int]) -> tuple[slice, slice] | None:
        """Return the rows and columns to read, if any."""
        whole = slice(0, shape[0]), slice(0, shape[1])
        return self.window or (whole if shape[0] * shape[1] <= self.most_cells else None)

    def choose(self, names: Sequence[str]) -> int:
        """Return the index of the band among those with these names."""
        if len(names) == 1 or self.name is None:
            return 0
        alike = [n for n, name in enumerate(names) if name.casefold() == self.name.casefold()]
        if len(alike) != 1:
            raise CofieldError(
                f"This raster has {len(names)} bands ({', '.join(map(show, names[:8]))}), and no "
                f"single one is called {show(self.name)}. Save the right band as a file of its own."
            )
        return alike[0]


@dataclass(frozen=True, eq=False)
class Band:
    """The grid of a whole raster, and the values that were asked for."""

    transform: Transform
    shape: tuple[int, int]
    crs: str | None
    values: Array | None = None
    """As they are stored, with NaN for no data."""
    scale: float = 1
    offset: float = 0
    categories: Mapping[float, str] = field(default_factory=dict)
    """The names of codes."""


def with_gaps(stored: Any) -> Array:
    """Convert a masked array to the smallest floats that hold it, with NaN for no data."""
    if stored.dtype.kind not in "fiub":
        raise CofieldError("This raster does not hold real numbers.")
    values = np.ma.getdata(stored).astype(np.result_type(stored.dtype, np.float32))
    values[np.ma.getmaskarray(stored) | ~np.isfinite(values)] = np.nan
    return np.asarray(values)


def band_of(given: Any, request: BandRequest) -> Band:
    """Take a band from an xarray Dataset or DataArray."""
    dataset = given if hasattr(given, "data_vars") else given.to_dataset(name="value")
    x, y = (_dimension(dataset, axis) for axis in "xy")
    names = [name for name, own in dataset.data_vars.items() if {x, y} <= set(own.dims)]
    if not names:
        raise CofieldError(f"No variable lies on both {show(x)} and {show(y)}.")
    band = dataset[names[request.choose(list(map(str, names)))]]
    (a, c), (e, f) = _spacing(dataset[x]), _spacing(dataset[y])
    shape, crs = (band.sizes[y], band.sizes[x]), grid_mapping(dataset.variables)
    if not crs and (_marks(dataset[x]) & set(CF_AXES["lon"]) or str(x).lower().startswith("lon")):
        crs = "EPSG:4326"
    if (cells := request.cells(shape)) is None:
        return Band((a, 0, c, 0, e, f), shape, crs)
    if band.size != shape[0] * shape[1]:
        other = next(name for name, size in band.sizes.items() if size > 1 and name not in (x, y))
        raise CofieldError(f"This raster has several layers along {show(other)}. Select one.")
    stored = band.transpose(..., y, x)[(..., *cells)].to_numpy()
    stored, attributes = stored.reshape(stored.shape[-2:]), band.attrs
    gaps = [v for key in ("_FillValue", "missing_value") for v in np.ravel(attributes.get(key, []))]
    codes = np.ravel(attributes.get("flag_values", [])).tolist()
    meanings = str(attributes.get("flag_meanings", "")).split()
    return Band(
        (a, 0, c, 0, e, f),
        shape,
        crs,
        with_gaps(np.ma.array(stored, mask=np.isin(stored, gaps))),
        float(attributes.get("scale_factor", 1)),
        float(attributes.get("add_offset", 0)),
        dict(zip(codes, meanings, strict=True)) if len(codes) == len(meanings) else {},
    )


def _marks(coordinate: Any) -> set[str]:
    return {str(coordinate.attrs.get(key)) for key in ("standard_name", "units", "axis")}


def _dimension(dataset: Any, axis: str) -> Any:
    """Find the dimension that the CF conventions, or else its name, mark as "x" or "y"."""
    words = {axis.upper(), *CF_AXES[axis], *CF_AXES["lon" if axis == "x" else "lat"]}
    indexed = [name for name in dataset.dims if name in dataset.coords]
    found = [name for name in indexed if _marks(dataset[name]) & words]
    found += [name for name in indexed if str(name).lower() in _AXIS_NAMES[axis]]
    if not found:
        raise CofieldError("This is no raster: it needs axes of x and y, or of lon and lat.")
    return found[0]


def _spacing(coordinate: Any) -> tuple[float, float]:
    """Return the step of an axis of cell centres, and its first edge."""
    centres = np.asarray(coordinate, np.float64)
    step = float(centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    even = np.linspace(centres[0], centres[-1], len(centres))
    if not np.abs(centres - even).max() < 0.05 * abs(step):
        raise CofieldError(
            f"The axis {show(coordinate.name)} needs two or more evenly spaced values. Resample "
            "the raster to a regular grid."
        )
    return step, float(centres[0]) - step / 2
