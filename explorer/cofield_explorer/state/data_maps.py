"""Cokriged maps, in the data's own coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Posterior, Prediction, Sphere, Study
from cofield.arrays import Flags, Floats
from cofield.data import backward
from cofield.globe import unwrapped
from cofield.inference import choose_method
from cofield_explorer.state.pictures import pixel_centres
from cofield_explorer.state.settings import Settings, Window

_MOST_SITES_SHOWN = 3000


@dataclass(frozen=True, eq=False)
class Grid:
    window: Window
    """Square on the ground, but for the globe."""
    shape: tuple[int, ...]
    inside: Flags
    points: Floats
    """Those that are inside."""

    @property
    def axes(self) -> list[Floats]:
        sides = zip(self.window, self.shape[::-1], strict=True)
        return [pixel_centres(*ends, count) for ends, count in sides]

    def filled(self, values: Floats) -> Floats:
        """Rows of values at `points`, as grids with NaN outside."""
        grids = np.full((len(values), len(self.inside)), np.nan)
        grids[:, self.inside] = values
        return grids.reshape(-1, *self.shape)


@dataclass(frozen=True, eq=False)
class DataMaps:
    layer: str
    values: Floats
    limits: Floats
    sites: tuple[Floats, ...]
    """For each variable, rows of coordinates and then the value."""
    band: Floats | None
    """On a line, the ends of the 95 % interval."""


def layers(settings: Settings) -> dict[str, str]:
    """What the maps can show, with captions. Under Gaussian noise the median adds little."""
    noise = settings.model.driving_noise
    skewed = noise.groups or not np.isnan(settings.loaded.study.powers).all()
    return {
        "mean": "mean",
        **({"median": "median"} if skewed else {}),
        "sd": "sd",
        "sample": "draw",
        **({"weights": "jumps"} if noise.groups and noise.local else {}),
    }


def shown_layer(settings: Settings) -> str:
    return settings.loaded.layer if settings.loaded.layer in layers(settings) else "mean"


def map_window(study: Study) -> Window:
    return study.memo("window", None, lambda: _window(study))


def map_grid(study: Study, across: int) -> Grid:
    def build() -> Grid:
        window = map_window(study)
        counts = (
            [2 * across, across] if isinstance(study.coordinates.region, Sphere) else [across] * 2
        )
        counts = counts if study.data.d == 2 else [6 * across]
        axes = np.meshgrid(
            *(pixel_centres(*ends, n) for ends, n in zip(window, counts, strict=True))
        )
        points = np.column_stack([axis.ravel() for axis in axes])
        inside = np.abs(points[:, -1]) <= (90 if study.data.lonlat else np.inf)
        inside[inside] = study.coordinates.covers(points[inside])
        if study.extension == 0:  # a hard edge is meshed a little smoother than it is
            inside[inside] = study.mesh.covers(study.coordinates.on_mesh(points[inside]))
        return Grid(window, axes[0].shape, inside, points[inside])

    return study.memo("grid", across, build)


def typical_covariates(study: Study) -> dict[str, float]:
    """A map knows the covariates only at the sites, so it holds them at their means."""
    data = study.data
    return dict(zip(data.columns.covariates, map(float, data.covariates.mean(axis=0)), strict=True))


def grid_for(posterior: Posterior, replicate: str) -> Grid:
    """As fine as can follow a slider."""
    study = posterior.study
    span = study.data.spans[study.data.replicate_index(replicate)]
    dense = choose_method(study, posterior.model) == "dense"
    return map_grid(study, 96 if not dense else 80 if span.stop - span.start < 700 else 48)


def data_maps(
    posterior: Posterior, grid: Grid, predicted: Prediction, settings: Settings
) -> DataMaps:
    study, bench = posterior.study, settings.loaded
    layer = shown_layer(settings)
    if layer == "sample":
        known = typical_covariates(study)
        values = posterior.sample(
            grid.points, settings.seed, covariates=known, replicate=bench.replicate
        )
    elif layer == "weights":
        values = np.median(
            posterior.variance_weights(grid.points, replicate=bench.replicate), axis=0
        )
    else:
        values = getattr(predicted, layer)
    sites = _sites(
        posterior, study.data.spans[study.data.replicate_index(bench.replicate)], grid.window
    )
    band = None
    if layer in ("sd", "weights"):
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
    return DataMaps(layer, grid.filled(values), limits, sites, band)


def _sites(posterior: Posterior, span: slice, window: Window) -> tuple[Floats, ...]:
    """With the values moved to the covariates that the map has."""
    study, data = posterior.study, posterior.study.data
    slopes = {(c.variable, c.term): c.value for c in posterior.coefficients}
    points = unwrapped(data.sites, sum(window[0]) / 2) if data.lonlat else data.sites
    found = []
    for i, name in enumerate(data.variables):
        own = span.start + np.flatnonzero(data.field[span] == i)
        own = own[:: math.ceil(len(own) / _MOST_SITES_SHOWN) or 1]
        departures = data.covariates[own] - data.covariates.mean(axis=0)
        values = study.values[own] - departures @ [slopes[name, c] for c in data.columns.covariates]
        found.append(np.column_stack([points[own], backward(values, study.powers[i])]))
    return tuple(found)


def _window(study: Study) -> Window:
    frame = study.coordinates
    if isinstance(frame.region, Sphere) or study.data.d == 1:
        return frame.region.bounds
    corners = frame.from_mesh(frame.boundary())
    widths = np.ones(2)
    if frame.origin:
        corners = unwrapped(corners, frame.origin[0])
        widths[0] = 1 / max(math.cos(math.radians(frame.origin[1])), 0.2)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    reach = 0.505 * (np.ptp(corners, axis=0) / widths).max() * widths
    return tuple((float(m - r), float(m + r)) for m, r in zip(middle, reach, strict=True))
