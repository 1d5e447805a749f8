"""Predictions on a grid, and their way into files, pandas and xarray."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from cofield.arrays import Array, Floats, Indices
from cofield.checks import show
from cofield.conversion import data_frame, geo_data_frame, optional
from cofield.crs import same_crs
from cofield.errors import CofieldError
from cofield.inference import Layers, Posterior, chunks, silent
from cofield.io.export.formats import Variable, fill_netcdf, write_geopackage
from cofield.io.files import checked_ending, replacing
from cofield.io.grids.covariates import labelled
from cofield.io.grids.formats import cf_variables, unit_in, write_geotiff
from cofield.io.grids.grid import Grid
from cofield.io.stored.model_file import format_model
from cofield.io.tables.csv_files import DELIMITERS, format_csv

_ENDINGS = *DELIMITERS, ".tif", ".tiff", ".nc", ".gpkg"


@dataclasses.dataclass(frozen=True, eq=False)
class PredictedCells:
    """The cells of a grid that have a prediction."""

    grid: Grid
    numbers: Indices
    points: Floats
    """Their centres, in the data's coordinates."""
    covariates: Mapping[str, Floats]
    values: Floats
    """A row for each layer."""

    def filled(self, values: Floats) -> Floats:
        """Return values at these cells as rows and columns, with NaN elsewhere."""
        found = np.full(self.grid.size, np.nan)
        found[self.numbers] = values
        return found.reshape(self.grid.shape)


class GridPrediction:
    """Layers of predictions on a grid. Make one with `predict_grid`.

    `maps["zinc_mean"]` is a layer as an array of rows and columns, in the order of a GeoTIFF, with
    NaN where nothing is predicted. On a line it has one axis.

    Parameters
    ----------
    posterior, layers, replicate, cells, notices : object
        What `predict_grid` was asked for and found. They are not part of the interface.

    Attributes
    ----------
    names : tuple of str
        The names of the layers, in the order of a GeoTIFF's bands.
    crs : str or None
        The grid's coordinate reference system, if it is known.
    notices : tuple of str
        What was assumed or left out, and where a raster disagrees with the data.
    """

    def __init__(
        self,
        posterior: Posterior,
        layers: Layers,
        replicate: str,
        cells: PredictedCells,
        notices: tuple[str, ...],
    ) -> None:
        self.names, self.crs, self.notices = tuple(layers.names), cells.grid.crs, notices
        self._data, self._model, self._layers = posterior.study.data, posterior.model, layers
        self._replicate, self._cells, self._nuggets = replicate, cells, posterior.nuggets

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        rows, columns = self._cells.grid.shape
        size = f"{columns:,} × {rows:,}" if self._data.d == 2 else f"{columns:,}"
        predicted = f"{len(self._cells.numbers):,}"
        return f"{len(self.names)} layers on a grid of {size} cells, {predicted} of them predicted"

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise CofieldError(f"No layer is called {show(name)}; see `names`.")
        layer = self._cells.filled(self._cells.values[self.names.index(name)])
        return layer if self._data.d == 2 else layer[0]

    def to_xarray(self) -> Any:
        """Convert to a dataset that follows the CF conventions, with ascending axes.

        Returns
        -------
        xarray.Dataset
            The layers and the numeric covariates. The coordinate "crs" holds the CRS.
        """
        variables = {name: tuple(own) for name, own in self._cf_variables()}
        dataset = optional("xarray", "A Dataset").Dataset(variables, attrs=self._notes())
        return dataset.set_coords([name for name, own in variables.items() if not own[0]])

    def to_dataframe(self) -> Any:
        """Convert to a table with a row for each cell that has a prediction.

        Returns
        -------
        pandas.DataFrame
            The cell's centre in the data's coordinates, the covariates, and the layers.
        """
        return data_frame(self._columns())

    def to_geodataframe(self) -> Any:
        """Convert to points in the data's CRS. This needs GeoPandas.

        Returns
        -------
        geopandas.GeoDataFrame
            The columns of `to_dataframe`, and the cells' centres as its geometry.
        """
        return geo_data_frame(self._columns(), self._cells.points, self._crs_of_points)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the layers to a file.

        Parameters
        ----------
        path : str or path
            Its ending picks the format: .tif for a GeoTIFF, .nc for CF NetCDF, .gpkg for a
            GeoPackage of points, and .csv or .tsv for the table of `to_dataframe`.
        """
        path, grid = Path(path), self._cells.grid
        ending = grid_ending(path, grid)
        with replacing(path) as draft:
            if ending in DELIMITERS:
                with draft.open("w", encoding="utf-8") as text:
                    for at in chunks("", len(self._cells.numbers), 20 * len(self.names), silent):
                        text.write(
                            format_csv(self._columns(at), DELIMITERS[ending], header=not at.start)
                        )
            elif ending == ".nc":
                with netcdf_file(draft, "w", version=2) as file:
                    fill_netcdf(file, self._cf_variables(), self._notes())
            elif ending == ".gpkg":
                write_geopackage(
                    draft, path.stem, self._columns(), self._cells.points, self._crs_of_points
                )
            else:
                bands = map(self._cells.filled, self._cells.values)
                write_geotiff(draft, grid, self._units(), bands, self._notes())
        # GDAL would show the overviews and statistics of the file that was here before.
        for stale in (".ovr", ".aux.xml") if ending in (".tif", ".tiff") else ():
            with suppress(OSError):
                Path(f"{path}{stale}").unlink()

    @property
    def _crs_of_points(self) -> str | None:
        return self._data.columns.known_crs or self.crs

    def _columns(self, at: slice = slice(None)) -> dict[str, Array]:
        names, cells = self._data.columns, self._cells
        columns = dict(zip(names.coords, cells.points[at].T, strict=True))
        columns |= labelled(self._data, {name: own[at] for name, own in cells.covariates.items()})
        if names.replicate:
            columns[names.replicate] = np.full(len(cells.numbers[at]), self._replicate)
        return columns | dict(zip(self.names, cells.values[:, at], strict=True))

    def _units(self) -> dict[str, str]:
        """The unit of each layer, if its variable's name states one."""
        variables = sorted(self._data.variables, key=len, reverse=True)
        owners = (next(v for v in variables if name.startswith(f"{v}_")) for name in self.names)
        units = dict(zip(self.names, map(unit_in, owners), strict=True))
        return units | dict.fromkeys(self._layers.summaries.probabilities, "1")

    def _notes(self) -> dict[str, str]:
        data, covariates = self._data, self._cells.covariates
        held = [
            f"{name} = {levels[int(covariates[name][0])]}"
            for name, levels in zip(data.columns.covariates, data.levels, strict=True)
            if levels and np.ptp(covariates[name]) == 0
        ]
        notes = {
            "source": "predicted by cofield",
            "predicted": "new measurements, with the nugget"
            if self._layers.measured
            else "the fields, without the nugget",
            "model": format_model(self._model),
            "nuggets": " ".join(f"{sd:.6g}" for sd in self._nuggets),
            "factors": "; ".join(held),
            "replicate": self._replicate if data.columns.replicate else "",
            "comment": " ".join(self.notices),
        }
        return {"Conventions": "CF-1.8"} | {key: text for key, text in notes.items() if text}

    def _cf_variables(self) -> list[tuple[str, Variable]]:
        grid, names = self._cells.grid, self._data.columns
        _check_axes(grid)
        moved = grid.crs and names.known_crs and not same_crs(grid.crs, names.known_crs)
        axes = ("lon", "lat") if grid.lonlat else ("x", "y") if moved else names.coords

        def layers() -> Iterator[tuple[str, Floats, str]]:
            for (name, unit), values in zip(self._units().items(), self._cells.values, strict=True):
                yield name, self._cells.filled(values), unit
            for name, values in self._cells.covariates.items():
                if name not in (*axes, *names.coords, *names.factors):
                    yield name, self._cells.filled(values), unit_in(name)

        return cf_variables(grid, axes, layers())


def grid_ending(path: Path, grid: Grid | None = None) -> str:
    """Return the ending that picks the format of `path`. Raises if it cannot be written."""
    ending = checked_ending(path, _ENDINGS) or ".csv"
    if ending in (".tif", ".tiff"):
        optional("rasterio", "A GeoTIFF")
        if grid and grid.d == 1:
            raise CofieldError("A GeoTIFF needs two coordinates. Write a line as .csv or .nc.")
    elif ending == ".gpkg":
        optional("pyogrio", "A GeoPackage")
    elif ending == ".nc" and grid:
        _check_axes(grid)
    return ending


def _check_axes(grid: Grid) -> None:
    if grid.rotated:
        raise CofieldError(
            "This grid is rotated, so it has no x and y axes for NetCDF or xarray. Write a "
            "GeoTIFF or a table."
        )
