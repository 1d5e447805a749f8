"""Checks a starting range against the likelihood, at every scale that the sites can tell about.

A variogram's lags suit one scale, and sites in clusters or along transects have several.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cofield.arrays import Floats
from cofield.data import Study
from cofield.models import matern_curve

_MOST_VALUES = 400
_PATCH = 10
_RANGE_STEP = 2.5
_NUGGET_RATIOS = 0.02, 0.25, 1.2
_LEAST_GAIN = 0.03
"""In log-likelihood for each value, for the variogram's start to be given up."""

Start = tuple[float, float, float]
"""A range, a standard deviation and a nugget."""


def checked_start(study: Study, field: int, start: Start) -> Start:
    """Return `start`, unless a Matérn field on a coarse grid of ranges is far more likely."""
    distances, values = _patches(study, field)
    scales, spread = study.scales, study.spread[field]

    def profile(field_range: float, ratios: Sequence[float]) -> Iterator[tuple[float, Start]]:
        """The log-likelihood with the mean and the variance estimated, and that start."""
        correlation = matern_curve(1.0)(distances * (math.sqrt(8) / field_range))
        for ratio in ratios:
            factor = cho_factor(correlation + ratio**2 * np.eye(len(values)), check_finite=False)
            on_ones, on_values = cho_solve(factor, np.c_[np.ones(len(values)), values]).T
            misfit = values @ on_values - on_values.sum() ** 2 / on_ones.sum()
            sd = math.sqrt(max(misfit / len(values), (1e-3 * spread) ** 2))
            log_likelihood = -len(values) * math.log(sd) - np.log(np.diag(factor[0])).sum()
            yield log_likelihood, (field_range, sd, ratio * sd)

    steps = np.arange(math.log(scales.spacing), math.log(3 * scales.extent), math.log(_RANGE_STEP))
    best, other = max(trial for step in steps for trial in profile(math.exp(step), _NUGGET_RATIOS))
    ((own, _),) = profile(start[0], [start[2] / start[1]])
    return other if best > own + 1 + _LEAST_GAIN * len(values) else start


def _patches(study: Study, field: int) -> tuple[Floats, Floats]:
    """Distances and residuals of one variable; of large data, in patches that keep short lags."""
    data, own = study.data, np.flatnonzero(study.data.field == field)
    # One more coordinate puts the replicates out of each other's range.
    apart = 1e3 * study.scales.extent * data.replicate[own]
    positions = np.c_[study.coordinates.sites(data.sites[own]).positions, apart]
    kept = np.arange(len(own))
    if len(own) > _MOST_VALUES:
        # The patches come from few replicates, so that long lags are among them too.
        first = np.flatnonzero(apart <= apart[_MOST_VALUES])
        centres = np.random.default_rng(0).choice(first, _MOST_VALUES // _PATCH, replace=False)
        tree = KDTree(positions[first], balanced_tree=False)
        kept = np.unique(tree.query(positions[centres], _PATCH)[1])
    return cdist(positions[kept], positions[kept]), study.ordinary.residuals[own[kept]]
