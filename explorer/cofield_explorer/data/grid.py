"""The grid that predictions are mapped on."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cofield import Model, Observations, Sphere, Study
from cofield.arrays import Flags, Floats
from cofield.globe import unwrapped
from cofield.inference import choose_method
from cofield_explorer.state.domain import Window
from cofield_explorer.widgets.charts import study_chart


@dataclass(frozen=True, eq=False)
class Grid:
    """Pixels over the window of a study's chart."""

    shape: tuple[int, ...]
    inside: Flags
    points: Floats
    """A point for each pixel that is inside, in the data's coordinates."""

    def filled(self, values: Floats) -> Floats:
        """Rows of values at `points`, as grids with NaN outside."""
        grids = np.full((len(values), len(self.inside)), np.nan)
        grids[:, self.inside] = values
        return grids.reshape(-1, *self.shape)


@dataclass(frozen=True, eq=False)
class _ThinnedGrid(Grid):
    """Has points at some pixels only, and interpolates linearly to the rest."""

    chosen: Flags
    stride: int

    def filled(self, values: Floats) -> Floats:
        grids = np.zeros((len(values), len(self.inside)))
        grids[:, self.chosen] = values
        weights = _spread(self.chosen.astype(float), self.shape, self.stride)
        weights[~self.inside.reshape(self.shape) | (weights == 0)] = np.nan
        return np.array([_spread(grid, self.shape, self.stride) / weights for grid in grids])


def thinned(grid: Grid, study: Study, count: int) -> Grid:
    """Keep about `count` of the grid's points, where `study` can be predicted."""
    stride = math.ceil((len(grid.points) / count) ** (1 / len(grid.shape)))
    chosen = grid.inside & (np.indices(grid.shape) % stride == 0).all(axis=0).ravel()
    chosen |= grid.inside & (_spread(chosen.astype(float), grid.shape, stride).ravel() == 0)
    if study.extension == 0:  # a coarser mesh has a smoother edge
        placed = study.coordinates.on_mesh(grid.points[chosen[grid.inside]])
        chosen[chosen] = study.mesh.reaches(placed)
    points = grid.points[chosen[grid.inside]]
    return _ThinnedGrid(grid.shape, grid.inside, points, chosen, stride)


def _spread(values: Floats, shape: tuple[int, ...], stride: int) -> Floats:
    """Convolve with a tent that reaches to the next point along each axis."""
    grid, tent = values.reshape(shape), np.bartlett(2 * stride + 1)[1:-1]
    for axis in range(len(shape)):
        grid = ndimage.convolve1d(grid, tent, axis, mode="constant")
    return grid


def map_window(study: Study) -> Window:
    return study.memo("window", None, lambda: _window(study))


def chart_grid(study: Study, across: int) -> Grid:
    """About `across`² pixels over the study's chart, or twice as many over the world."""

    def build() -> Grid:
        chart = study_chart(study)
        root, side = math.sqrt(chart.tallness), across * math.sqrt(1 + chart.world)
        counts = (round(side / root), round(side * root)) if study.data.d == 2 else (6 * across,)
        inside, placed = chart.pixels(counts)
        points = chart.locate(placed)
        if study.extension == 0:  # a hard edge is meshed without its smallest islands
            reached = study.mesh.reaches(study.coordinates.on_mesh(points))
            inside[inside], points = reached, points[reached]
        return Grid(counts[::-1], inside, points)

    return study.memo(f"chart grid {across}", None, build)


def typical_row(data: Observations) -> Floats:
    """Return the mean of each covariate, or for a factor the index of its commonest level."""
    pairs = zip(data.covariates.T, data.levels, strict=True)
    return np.array(
        [np.bincount(own.astype(int)).argmax() if levels else own.mean() for own, levels in pairs],
        float,
    )


def typical_covariates(study: Study) -> dict[str, float | str]:
    """Return `typical_row` by name, at which a map holds the covariates that have no raster."""
    data = study.data
    held = zip(data.columns.covariates, typical_row(data), data.levels, strict=True)
    return {name: levels[int(value)] if levels else float(value) for name, value, levels in held}


def grid_for(study: Study, model: Model, replicate: str) -> Grid:
    """The grid of the fine maps."""
    span = study.data.spans[study.data.replicate_index(replicate)]
    sides = {"mesh": 96, "vecchia": 80, "dense": 80 if span.stop - span.start < 700 else 48}
    return chart_grid(study, sides[choose_method(study, model)])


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
