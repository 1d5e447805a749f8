"""Stand-ins for a Gaussian posterior that take a few tenths of a second, whatever the data."""

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.solvers.base import layouts
from cofield.inference.solvers.selection import choose_method
from cofield.inference.solvers.vecchia.quick import QuickSolver, thinning
from cofield.models import Model, Nugget

_MOST_DENSE = 1_500
_MOST_KRIGED = 750_000
"""Observations times points, from the exact covariance."""
_MOST_UNKNOWNS = 6_000
"""Fields times nodes, in all factors together."""
_FEWEST_NODES = 500


def is_quick(study: Study, model: Model, points: int = 0) -> bool:
    """Whether the exact likelihood is quick, with exact predictions at this many `points`."""
    method = choose_method(study, model)
    if method == "vecchia":
        return not points and thinning(study, model) == 1
    if method == "mesh":
        return study.mesh_nodes <= _affordable_nodes(study)
    sizes = _sizes(study)
    # Neighbours save less time if the covariance is evaluated pair by pair.
    most = _MOST_KRIGED * (1 if model.radial_components() else 3)
    return bool(sizes @ sizes <= _MOST_DENSE**2 and sizes.max() * points <= most)


def stand_in(study: Study, model: Model, nugget: Nugget) -> GaussianPosterior:
    """Condition approximately: on few neighbours, or on a coarser mesh if the model needs one."""
    if model.stationary and study.extension != 0:
        return GaussianPosterior(study, model, nugget, QuickSolver)
    nodes = min(study.mesh_nodes, max(_FEWEST_NODES, _affordable_nodes(study)))
    coarse = study.memo("coarse mesh", None, lambda: study.replace(nodes=nodes))
    return GaussianPosterior(coarse, model, nugget)


def _sizes(study: Study) -> Floats:
    """The number of values in each layout of sites, which has a factor of its own."""

    def build() -> Floats:
        return np.array([spans[0].stop - spans[0].start for spans in layouts(study)], np.float64)

    return study.memo("layout sizes", None, build)


def _affordable_nodes(study: Study) -> int:
    return _MOST_UNKNOWNS // (study.data.p * len(_sizes(study)))
