"""The grid that predictions are mapped on, in the data's own coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Observations, Posterior, Sphere, Study
from cofield.arrays import Flags, Floats
from cofield.globe import unwrapped
from cofield.inference import choose_method
from cofield_explorer.state.domain import Window
from cofield_explorer.widgets.pixels import pixel_centres


@dataclass(frozen=True, eq=False)
class Grid:
    window: Window
    """It is square on the ground, unless it is the whole globe."""
    shape: tuple[int, ...]
    inside: Flags
    points: Floats
    """The centres of the pixels that are inside."""

    @property
    def axes(self) -> list[Floats]:
        sides = zip(self.window, self.shape[::-1], strict=True)
        return [pixel_centres(*ends, count) for ends, count in sides]

    def filled(self, values: Floats) -> Floats:
        """Rows of values at `points`, as grids with NaN outside."""
        grids = np.full((len(values), len(self.inside)), np.nan)
        grids[:, self.inside] = values
        return grids.reshape(-1, *self.shape)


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


def typical_row(data: Observations) -> Floats:
    """Return the mean of each covariate, or for a factor the index of its commonest level."""
    pairs = zip(data.covariates.T, data.levels, strict=True)
    return np.array(
        [np.bincount(own.astype(int)).argmax() if levels else own.mean() for own, levels in pairs],
        float,
    )


def typical_covariates(study: Study) -> dict[str, float | str]:
    """A map knows the covariates only at the sites, so it holds them at `typical_row`."""
    data = study.data
    held = zip(data.columns.covariates, typical_row(data), data.levels, strict=True)
    return {name: levels[int(value)] if levels else float(value) for name, value, levels in held}


def grid_for(posterior: Posterior, replicate: str) -> Grid:
    """The finest grid on which predictions keep up with a slider."""
    study = posterior.study
    span = study.data.spans[study.data.replicate_index(replicate)]
    sides = {"mesh": 96, "vecchia": 80, "dense": 80 if span.stop - span.start < 700 else 48}
    return map_grid(study, sides[choose_method(study, posterior.model)])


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
