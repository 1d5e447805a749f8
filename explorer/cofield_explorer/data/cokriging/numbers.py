"""The numbers behind the cokriged maps."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cofield import Posterior, Study
from cofield.arrays import Floats
from cofield.data import backward
from cofield_explorer.data.base import ModelOnData
from cofield_explorer.data.cokriging.options import CokrigingOptions, thresholds
from cofield_explorer.data.grid import typical_row
from cofield_explorer.data.rasters import held_covariates, map_covariates
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import Chart, study_chart
from cofield_explorer.widgets.geography import at_sea
from cofield_explorer.widgets.marks import Marks, site_marks
from cofield_explorer.widgets.stages import Provisional, Stage

UNLIKE_DATA = "sd", "weights", "above"


@dataclass(frozen=True, eq=False)
class DataMaps:
    layer: str
    values: Floats
    limits: Floats
    sites: tuple[Floats, ...]
    """For each variable, rows of a marked site's coordinates on the chart and then its value."""
    marks: tuple[Marks, ...]
    explained: Floats | None
    """The share of each field's variance that the data explain, if the layer fades by it."""
    marine: bool
    band: Floats | None
    """On a line, the ends of the 95 % interval."""
    point: tuple[float, ...]
    sd: Floats | None
    """The standard deviation, if it has a map of its own."""


def has_sd_map(settings: Settings) -> bool:
    """One variable's map leaves room for that of its standard deviation."""
    data = settings.loaded.study.data
    return data.p == 1 and data.d == 2


def is_marine(study: Study) -> bool:
    """Whether the maps hide the land, as the data are of the sea."""

    def build() -> bool:
        chart, sites = study_chart(study), study.data.places[0]
        return at_sea(chart, chart.place(sites[:: len(sites) // 5000 + 1]))

    return study.memo("marine", None, build)


def layers(settings: Settings) -> dict[str, str]:
    """What the maps can show, with captions. Under Gaussian noise the median adds little."""
    noise = settings.model.driving_noise
    skewed = noise.groups or not np.isnan(settings.loaded.study.powers).all()
    return {
        "mean": "mean",
        **({"median": "median"} if skewed else {}),
        **({} if has_sd_map(settings) else {"sd": "sd"}),
        "above": "exceedance",
        "sample": "draw",
        **({"weights": "jumps"} if noise.groups and noise.local else {}),
    }


def shown_layer(settings: Settings) -> str:
    layer = settings.options(CokrigingOptions).layer
    return layer if layer in layers(settings) else "mean"


def map_stages(settings: Settings) -> tuple[Stage, ...]:
    """A coarse draw would be another draw, and a Gaussian stand-in has no jumps."""
    late = shown_layer(settings) in ("sample", "weights")
    return (Stage.FINE,) if late else (Stage.COARSE, Stage.FINE)


def data_maps(shared: ModelOnData) -> DataMaps | Provisional[DataMaps]:
    maps = _maps(shared)
    return maps if maps.layer == "sample" else shared.marked(maps)


def _maps(shared: ModelOnData) -> DataMaps:
    settings, posterior, grid = shared.settings, shared.posterior, shared.grid
    study, analysis = posterior.study, settings.loaded
    layer, predicted = shown_layer(settings), shared.on_grid
    covariates, known = map_covariates(settings, grid.points)
    if layer == "above":
        values = predicted.exceedance(np.array([*thresholds(settings).values()])[:, None])
    elif layer == "sample":
        values = posterior.sample(
            grid.points, settings.seed, covariates=covariates, replicate=analysis.replicate
        )
    elif layer == "weights":
        values = np.median(
            posterior.variance_weights(grid.points, replicate=analysis.replicate), axis=0
        )
    else:
        values = getattr(predicted, layer)
    span = study.data.spans[study.data.replicate_index(analysis.replicate)]
    marks = _marks(study, span, study_chart(shared.study), settings.display.enlarged == "cokriging")
    sites = _sites(posterior, span, marks, held_covariates(settings))
    faded = study.data.d == 2 and layer not in ("sd", "weights", "sample")
    explained = grid.filled(np.where(known, _explained(shared), 1)) if faded else None
    band = None
    if layer == "above":
        limits = np.tile([0.0, 1.0], (len(values), 1))
    elif layer in UNLIKE_DATA:
        highest = np.quantile(values, 1 if layer == "sd" else 0.999, axis=1)
        limits = np.c_[np.zeros(len(values)), highest]
    elif study.data.d == 2:
        scales = [
            rows[:, -1] if len(rows) > 2 else row for rows, row in zip(sites, values, strict=True)
        ]
        limits = np.array([np.quantile(scale, [0.01, 0.99]) for scale in scales])
    else:
        band = np.array([grid.filled(predicted.quantile(share)) for share in (0.025, 0.975)])
        seen = [np.r_[rows[:, -1], band[:, i].ravel()] for i, rows in enumerate(sites)]
        limits = np.array([(np.nanmin(each), np.nanmax(each)) for each in seen])
    gaps = np.where(known, 0, np.nan)  # where a raster has no value
    sd = grid.filled(predicted.sd + gaps)[0] if has_sd_map(settings) else None
    marine = is_marine(shared.study)  # here, so that the coasts are cut in a worker thread
    maps = grid.filled(values + gaps)
    return DataMaps(layer, maps, limits, sites, marks, explained, marine, band, shared.point, sd)


def _explained(shared: ModelOnData) -> Floats:
    """1 − predictive variance / prior variance, on the model's scale.

    Under type G noise it is that of the Gaussian model: the data say much about a jump, even
    though they raise the variance around it.
    """
    gaussian, grid = shared.gaussian, shared.grid

    def build() -> Floats:
        own = gaussian is shared.posterior
        predicted = shared.on_grid if own else shared.predict(gaussian, grid.points)
        return np.asarray(1 - predicted.variances[0] / gaussian.solver.prior_variances(grid.points))

    analysis = shared.settings.loaded
    return shared.study.memo(
        "explained", (gaussian, grid, analysis.replicate, analysis.rasters), build
    )


def _marks(study: Study, span: slice, chart: Chart, full: bool) -> tuple[Marks, ...]:
    def build() -> tuple[Marks, ...]:
        p = study.data.p
        points, field = chart.place(study.data.sites[span]), study.data.field[span]
        return tuple(site_marks(points[field == i], chart, full, max(p, 2)) for i in range(p))

    return study.memo("marks", (span.start, full), build)


def _sites(
    posterior: Posterior, span: slice, marks: tuple[Marks, ...], held: Collection[str]
) -> tuple[Floats, ...]:
    """The sites, with their values adjusted to the typical `held` covariates, as the map is."""
    study, data = posterior.study, posterior.study.data
    coefficients, typical = np.array([c.value for c in posterior.coefficients]), typical_row(data)
    found, is_held = [], [name in held for name in data.columns.covariates]
    for i in range(data.p):
        own = span.start + np.flatnonzero(data.field[span] == i)[marks[i].kept]
        rows = data.covariates[own], np.where(is_held, typical, data.covariates[own])
        observed, mapped = (study.design.effects(i, each, coefficients) for each in rows)
        values = study.values[own] - observed + mapped
        found.append(np.column_stack([marks[i].points, backward(values, study.powers[i])]))
    return tuple(found)
