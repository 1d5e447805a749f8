"""Predictions over polygons, and their way into files and pandas."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cofield.arrays import Array, Flags, Floats
from cofield.checks import show
from cofield.conversion import data_frame, optional
from cofield.data import (
    Measure,
    Study,
    as_areas,
    crs_beside,
    name_rows,
    placed_shapes,
    within_region,
)
from cofield.errors import CofieldError
from cofield.inference import (
    INTERVAL,
    AreaMeans,
    Posterior,
    Report,
    Summaries,
    Thresholds,
    area_means,
    silent,
)
from cofield.io.export.formats import write_geopackage
from cofield.io.files import replacing
from cofield.io.geo.polygons import load_areas
from cofield.io.grids.area_covariates import AreaCovariates
from cofield.io.tables.csv_files import DELIMITERS, format_csv
from cofield.io.tables.site_tables import table_ending

_MOST_AREAS = 100_000
_NOTABLE = 0.01
"""The share of an area that is worth a notice."""
_COARSE = 0.15
"""A last change, in sds, that is worth a warning. About a third of it is left as an error."""


def predict_areas(
    posterior: Posterior,
    areas: Any,
    *,
    rasters: Mapping[str, Any] | None = None,
    quantiles: ArrayLike = (),
    above: Thresholds = (),
    seed: int = 1,
    replicate: object = None,
    measured: bool = False,
    progress: Report = silent,
) -> AreaPrediction:
    """Predict each variable's mean and total over each polygon, in the data's units.

    The mean over A is ∫ y(s) ds / |A|, where y is the field after any back-transform, and the total
    is that integral. For a Gaussian variable without a transform this is block cokriging.
    Otherwise the sd and the quantiles come from conditional draws. If the study was given a region,
    only the part of a polygon within it counts.

    Parameters
    ----------
    posterior : Posterior
        The model given the data, from `condition`.
    areas : path, GeoDataFrame, GeoSeries, shapely.Geometry or sequence of shapely.Geometry
        Up to 100,000 polygons, which may overlap and have holes or several parts. A file may be
        GeoJSON, WKT with one geometry to a line, a GeoPackage or a shapefile. They are converted to
        the data's CRS.
    rasters : mapping of str to path, xarray object, float or str, optional
        For each covariate, a raster or one value, as for `predict_grid`. One that is not given is
        taken from the polygons' attribute of that name.
    quantiles : sequence of float, default ()
        The probabilities of quantiles to add to those of the 95 % interval. 0.05 gives zinc_q05.
    above : sequence of float, or mapping of str to float, default ()
        Thresholds for the means, in the data's units, whose probability of being exceeded is added.
        A mapping names their variables; otherwise each goes with all.
    seed : int, default 1
        The seed of the draws.
    replicate : str or int, optional
        The label of the replicate. It is required if the data have several.
    measured : bool, default False
        Whether to average what measurements would give, with their nugget. That changes only a
        transformed variable: under a logarithm, by the factor exp(τ²/2).
    progress : callable, optional
        Is called with a `Progress` as the work goes on.

    Returns
    -------
    AreaPrediction
        A row for each polygon. Its `notices` say what was assumed or left out.

    Raises
    ------
    CofieldError
        If no polygon meets the region, or a covariate has neither a raster nor an attribute.

    Examples
    --------
    >>> import shapely
    >>> import cofield
    >>> data = cofield.Observations([[0, 0], [9, 1], [2, 8]], {"zinc": [300, 700, 450]})
    >>> posterior = cofield.condition(data, cofield.MaternSPDE(sigma=[200], kappa=[0.3]), [20])
    >>> found = cofield.predict_areas(posterior, [shapely.box(1, 1, 5, 3)])
    >>> found["area"], found["zinc_total"] / found["zinc_mean"]
    (array([8.]), array([8.]))
    """
    study, data = posterior.study, posterior.study.data
    wanted = Summaries.of(data.variables, quantiles, above)
    summaries = Summaries(
        data.variables, (*dict.fromkeys(INTERVAL + wanted.quantiles),), wanted.above
    )
    label = data.replicates[data.replicate_index(replicate)]
    areas = load_areas(areas) if isinstance(areas, str | os.PathLike) else as_areas(areas)
    if data.d != 2:
        raise CofieldError("Areas have two coordinates, and the data have only one.")
    if len(areas) > _MOST_AREAS:
        raise CofieldError(
            f"There are {len(areas):,} areas, and the limit is {_MOST_AREAS:,}. Split them into "
            "several files."
        )
    notices = list(areas.notices)
    whole = placed_shapes(areas, data, notices)
    inside = _checked_overlap(whole, study)
    shapes, measure = inside if study.region else whole, Measure.of(whole, data.columns)
    sources = AreaCovariates(data, areas, shapes, measure, rasters)
    means = area_means(
        posterior,
        shapes,
        measure,
        sources.at,
        from_rasters=sources.has_rasters,
        replicate=label,
        measured=measured,
        seed=seed,
        progress=progress,
    )
    sizes = measure.sizes(whole)
    used = (measure.sizes(shapes) if study.region else sizes) * means.share
    if not used.any():
        raise CofieldError(
            f"No area has a prediction. {' '.join(_gaps(whole, inside, means, study))}"
        )
    unit = data.columns.length_unit
    area = f"area_{unit}2" if unit else "area"
    columns = {data.columns.replicate: np.full(len(areas), label)} if data.columns.replicate else {}
    columns |= {area: sizes, f"{area}_used": used, **_results(summaries, means, used)}
    notices += [
        *sources.notices,
        *_gaps(whole, inside, means, study),
        *study.design.notices,
        *_how_computed(posterior, means, measure, f"{area}_used", measured),
    ]
    crs = crs_beside(areas, data) or data.columns.known_crs or areas.crs
    columns = _beside(areas.attributes, columns)
    return AreaPrediction(columns, areas.shapes, crs, (*dict.fromkeys(notices),))


@dataclass(frozen=True, eq=False, repr=False)
class AreaPrediction:
    """A table with a row for each polygon, as `predict_areas` returns it. Index it by column.

    The polygons' attributes come first. Then come their area, area_m2, and the part of it that the
    results cover, area_m2_used. The unit in these names is that of the data. For a variable zinc,
    these columns follow:

        zinc_mean, zinc_sd, zinc_median         the mean over the polygon, with its uncertainty
        zinc_q02_5, zinc_q97_5                  its 95 % interval
        zinc_total, zinc_total_sd, …            the same, times the area that was used
        zinc_discretisation_error               how much halving the cells last changed a mean or sd
        zinc_monte_carlo_error                  the standard error of the interval's ends

    Parameters
    ----------
    columns : mapping of str to ndarray
        The columns by name, each of shape (m,), with NaN where there is no prediction.
    shapes : ndarray of shapely.Geometry, shape (m,)
        The polygons as they were given.
    crs : str or None
        Their coordinate reference system, if it is known.
    notices : tuple of str
        The unit of the totals, and what was assumed or left out.
    """

    columns: Mapping[str, Array]
    shapes: Array
    crs: str | None
    notices: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Predictions over {len(self.shapes):,} area(s)>"

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise CofieldError(f"There is no column {show(name)}, only {', '.join(self.columns)}.")
        return self.columns[name]

    def to_dataframe(self) -> Any:
        """Convert to a table without the polygons.

        Returns
        -------
        pandas.DataFrame
            The `columns`.
        """
        return data_frame(self.columns)

    def to_geodataframe(self) -> Any:
        """Convert to a table with the polygons. This needs GeoPandas.

        Returns
        -------
        geopandas.GeoDataFrame
            The `columns`, with the `shapes` as its geometry.
        """
        geopandas = optional("geopandas", "A GeoDataFrame", "geopandas")
        return geopandas.GeoDataFrame(dict(self.columns), geometry=self.shapes, crs=self.crs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, whose ending picks its format.

        Parameters
        ----------
        path : str or path-like
            A .csv or .tsv file, or a .gpkg file, which also holds the polygons.
        """
        ending = table_ending(Path(path))
        with replacing(Path(path)) as draft:
            if ending == ".gpkg":
                write_geopackage(draft, Path(path).stem, self.columns, self.shapes, self.crs)
            else:
                draft.write_text(format_csv(self.columns, DELIMITERS[ending]), encoding="utf-8")


def _checked_overlap(shapes: Array, study: Study) -> Array:
    """Return the polygons' parts within the region. Raises if none has any, as if misplaced."""
    if not shapely.area(shapes).any():
        raise CofieldError("The areas hold no polygon. For points, predict at sites (--at).")
    inside, data = within_region(shapes, study), study.data
    low, high = np.reshape(shapely.total_bounds(shapes), (2, 2))
    gap = np.maximum(low - data.sites.max(axis=0), data.sites.min(axis=0) - high).max()
    remote = not data.lonlat and gap > 10 * study.coordinates.region.size
    if not shapely.area(inside).any() and (study.region or remote):
        spans = [
            " by ".join(f"{axis.min():.7g} to {axis.max():.7g}" for axis in each.T)
            for each in (np.array([low, high]), data.sites)
        ]
        raise CofieldError(
            f"No area meets the data's region. Their coordinates run from {spans[0]}, and the "
            f"data's from {spans[1]}. If the systems differ, both need their CRS; the data get "
            "theirs from --crs."
        )
    return inside


def _results(summaries: Summaries, means: AreaMeans, sizes: Floats) -> dict[str, Floats]:
    columns, names = summaries.columns(means), summaries.variables
    for i, name in enumerate(names):
        own = Summaries((f"{name}_total",), summaries.quantiles).columns(means[i : i + 1])
        for key, values in own.items():
            columns[f"{name}_total" if key == f"{name}_total_mean" else key] = values * sizes
    for i, name in enumerate(names):
        columns[f"{name}_discretisation_error"] = means.discretisation_error[i]
        columns[f"{name}_monte_carlo_error"] = means.monte_carlo_error[i]
    return columns


def _beside(attributes: Mapping[str, Array], results: Mapping[str, Array]) -> dict[str, Array]:
    """Put the attributes first. One that has a result's name gives way."""
    kept: dict[str, Array] = {}
    taken = set(map(str.casefold, results))
    for name, column in attributes.items():
        while name.casefold() in taken or name in kept:
            name += "_given"
        kept[name] = column
    return kept | dict(results)


def _gaps(whole: Array, inside: Array, means: AreaMeans, study: Study) -> list[str]:
    """Name the rows whose prediction is missing, partial, extrapolated or coarse."""
    sizes, within, known = shapely.area(whole), shapely.area(inside), means.share > 0
    cut_off = (sizes > 0) & (within == 0) & bool(study.region)
    beyond = (
        "so only the part within it counts"
        if study.region
        else "so the prediction is extrapolated there"
    )
    fine = (means.discretisation_error <= _COARSE * means.sd).all(axis=0)
    causes: dict[str, Flags] = {
        "No prediction for rows that have no polygon": sizes == 0,
        "No prediction for areas outside the outline": cut_off,
        "No prediction for areas beyond the mesh or without usable covariates": ~known
        & (sizes > 0)
        & ~cut_off,
        f"Some areas reach outside the data's region, {beyond}": known
        & (within < (1 - _NOTABLE) * sizes),
        "Some areas partly lack a mesh or a covariate, so only the rest counts": known
        & (means.share < 1 - 1e-9),
        "Warning: Even the finest cells leave a numerical error; see the column of discretisation "
        "errors. To lessen it, split these polygons": known & ~fine,
    }
    return [
        f"{cause}: {name_rows(np.flatnonzero(rows) + 1)}."
        for cause, rows in causes.items()
        if rows.any()
    ]


def _how_computed(
    posterior: Posterior, means: AreaMeans, measure: Measure, area: str, measured: bool
) -> list[str]:
    """State the totals' unit, the Monte Carlo error, and what a nugget would add."""
    study, unit = posterior.study, posterior.study.data.columns.length_unit
    square = f"{unit}²" if unit else "the square of the coordinates' unit"
    true = " Areas are the true ones on the Earth." * bool(measure.lonlat or measure.distorting_crs)
    notices = [
        f"A total is the mean times {area}, so it is in the variable's unit × {square}.{true}"
    ]
    drawn = means.monte_carlo_error > 0
    if drawn.any():
        typical = np.median(means.monte_carlo_error[drawn] / means.sd[drawn])
        notices.append(
            "Standard deviations and quantiles come from conditional draws. The Monte Carlo error "
            f"of an interval's end is typically {typical:.2f} sd."
        )
    excesses = np.expm1(np.where(study.powers == 0, posterior.nuggets, 0) ** 2 / 2) * (not measured)
    pairs = zip(study.data.variables, excesses, strict=True)
    if higher := [f"{excess:.0%} for {show(name)}" for name, excess in pairs if excess > _NOTABLE]:
        notices.append(
            "The nugget is taken for measurement error. If it is real variation over short "
            f"distances, means and totals are higher, by {' and '.join(higher)}. To include it, "
            "use --measured, or measured=True."
        )
    return notices
