"""Predicts on a grid: chooses it, masks it to the region, and finds the covariates there."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cofield.arrays import Floats, Indices
from cofield.checks import show
from cofield.data import Study
from cofield.domains import Outline, prepared
from cofield.errors import CofieldError
from cofield.inference import (
    Layers,
    Posterior,
    Report,
    Summaries,
    Thresholds,
    chunks,
    reaches,
    silent,
)
from cofield.io.grids.covariates import by_covariate, covariates_at, labelled
from cofield.io.grids.grid import MAX_CELLS, Grid
from cofield.io.grids.rasters import crs_notices, load_grid
from cofield.io.grids.result import GridPrediction, PredictedCells
from cofield.linalg import one_blas_thread

_MOST_VALUES = 100_000_000
_MOST_CELLS_DRAWN = 5_000_000


def predict_grid(
    posterior: Posterior,
    step: float | None = None,
    *,
    like: Any = None,
    rasters: Mapping[str, Any] | None = None,
    quantiles: ArrayLike = (),
    above: Thresholds = (),
    samples: int = 0,
    seed: int = 1,
    replicate: object = None,
    measured: bool = False,
    progress: Report = silent,
) -> GridPrediction:
    """Predict at the centres of a grid's cells, within the study's region.

    The layers are each variable's mean, sd and median, and then whatever else is asked for. A grid
    may have 20 million cells (5 million with draws), and 100 million values in all its layers.

    Parameters
    ----------
    posterior : Posterior
        The model given the data, from `condition`.
    step : float, optional
        The side of a cell, in the unit of the data's coordinates (degrees for longitude and
        latitude). Give either this or `like`.
    like : path or xarray object, optional
        A raster whose cells and CRS are taken: a GeoTIFF, a NetCDF file or an ASCII grid.
    rasters : mapping of str to path, xarray object, float or str, optional
        For each covariate, a raster in any CRS and resolution, or one value for all cells. Numbers
        are interpolated bilinearly. A factor takes the nearest cell's code or category name.
    quantiles : sequence of float, default ()
        The probabilities of quantiles to add. 0.05 gives zinc_q05.
    above : sequence of float, or mapping of str to float, default ()
        Thresholds, in the data's units, whose probability of being exceeded is added. 500 gives
        zinc_above_500. A mapping names their variables; otherwise each goes with all.
    samples : int, default 0
        The number of conditional draws to add, from zinc_sample_1 on.
    seed : int, default 1
        The seed of the first draw.
    replicate : str or int, optional
        The label of the replicate. It is required if the data have several.
    measured : bool, default False
        Whether to include the nugget, as for a new measurement.
    progress : callable, optional
        Is called with a `Progress` as the work goes on.

    Returns
    -------
    GridPrediction
        The layers. Its `notices` say what was assumed or left out.

    Raises
    ------
    CofieldError
        If the grid is too large or misses the region, or a covariate has no usable raster.

    Examples
    --------
    >>> import cofield
    >>> data = cofield.Observations([[0, 0], [9, 1], [2, 8]], {"zinc": [300, 700, 450]})
    >>> model = cofield.MaternSPDE(sigma=[200], kappa=[0.3])
    >>> maps = cofield.predict_grid(cofield.condition(data, model, [20]), 1, above=500)
    >>> maps.names
    ('zinc_mean', 'zinc_sd', 'zinc_median', 'zinc_above_500')
    >>> maps["zinc_above_500"].shape
    (10, 11)
    """
    study, data = posterior.study, posterior.study.data
    layers = Layers(Summaries.of(data.variables, quantiles, above), samples, seed, measured)
    grid, notices = choose_grid(study, step, like)
    return predict_layers(posterior, grid, layers, rasters, replicate, progress, notices)


def predict_layers(
    posterior: Posterior,
    grid: Grid,
    layers: Layers,
    rasters: Mapping[str, Any] | None,
    replicate: object,
    progress: Report = silent,
    notices: Sequence[str] = (),
) -> GridPrediction:
    """Do the work of `predict_grid`, once the grid and the layers are chosen."""
    data = posterior.study.data
    label = data.replicates[data.replicate_index(replicate)]
    _check_size(grid, layers, len(data.columns.covariates))
    sources = by_covariate(data, rasters)
    given = *sources, *(name for name in data.columns.coords if name not in data.columns.factors)
    if lacking := [name for name in data.columns.covariates if name not in given]:
        raise CofieldError(
            f"A grid needs {' and '.join(map(show, lacking))} in each cell. Give a raster or one "
            f"value, as in --rasters {lacking[0]}=FILE, or rasters= in Python."
        )
    cells, points, unreached = _cells_within(posterior, grid, progress)
    covariates, found = covariates_at(data, sources, points)
    if not (known := ~np.any([np.isnan(own) for own in covariates.values()], axis=0)).all():
        if not known.any():
            raise CofieldError(f"No cell has all the covariates. {' '.join(found)}")
        cells, points = cells[known], points[known]
        covariates = {name: own[known] for name, own in covariates.items()}
    with one_blas_thread():  # NumPy's and SciPy's own threads would fight over the cores
        values = layers.predict(posterior, points, labelled(data, covariates), label, progress)
    result = PredictedCells(grid, cells, points, covariates, values)
    return GridPrediction(posterior, layers, label, result, (*notices, *unreached, *found))


def choose_grid(study: Study, step: float | None, like: Any) -> tuple[Grid, list[str]]:
    """Return the grid with this step or like this raster, and notices."""
    if (step is None) == (like is None):
        raise CofieldError("Give either the grid's step, or a raster whose grid to take.")
    if step is not None:
        return Grid.covering(study, step), []
    if study.data.d != 2:
        raise CofieldError("A raster has two coordinates, and the data have only one. Give a step.")
    crs = study.data.columns.known_crs
    grid = load_grid(like, crs)
    return dataclasses.replace(grid, crs=grid.crs or crs), crs_notices("The raster", grid, crs)


def _check_size(grid: Grid, layers: Layers, covariates: int) -> None:
    most = _MOST_CELLS_DRAWN if layers.samples else MAX_CELLS
    if grid.size > most:
        raise CofieldError(
            f"The grid has {grid.size:,} cells, and the limit is {most:,}"
            f"{' with draws' if layers.samples else ''}. Use larger cells, or a smaller area."
        )
    if grid.size * (count := len(layers.names) + covariates) > _MOST_VALUES:
        raise CofieldError(
            f"{count:,} layers of {grid.size:,} cells are more than the limit of {_MOST_VALUES:,} "
            "values. Use larger cells, or ask for fewer layers."
        )


def _cells_within(
    posterior: Posterior, grid: Grid, progress: Report
) -> tuple[Indices, Floats, list[str]]:
    """Return the cells in the region, their centres in the data's coordinates, and notices."""
    study, frame, found, beyond = posterior.study, posterior.study.coordinates, [], 0
    for at in chunks("Masking the grid", grid.size, 1, progress):
        cells = np.arange(at.start, at.stop)
        points = grid.centres(cells, study.data.columns.known_crs)
        inside = np.asarray(np.isfinite(points).all(axis=1))
        if isinstance(frame.region, Outline):  # `covers` would add a strip along the edge
            inside[inside] = shapely.intersects_xy(
                prepared(frame.region.shape), frame.on_mesh(points[inside])
            )
        else:
            inside[inside] = frame.covers(points[inside])
        if count := int(inside.sum()):
            inside[inside] = reaches(study, posterior.model, points[inside])
            beyond += count - int(inside.sum())
        found.append((cells[inside], points[inside]))
    cells, points = map(np.concatenate, zip(*found, strict=True))
    if not len(cells):
        raise CofieldError(
            "No cell of the grid has its centre in the data's region. Are the cells too large "
            f"({abs(grid.transform[0]):g}{' degrees' * grid.lonlat}), or is a CRS wrong?"
        )
    return (
        cells,
        points,
        [f"No prediction at {beyond:,} cells beyond the mesh. A wider extension reaches further."]
        * (beyond > 0),
    )
