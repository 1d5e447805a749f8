"""Gaussian fields at any number of points, however these are spread, by sequential simulation."""

import numpy as np

from cofield.arrays import Floats
from cofield.inference.solvers.tables import Points
from cofield.inference.solvers.vecchia.blocks import BlockCovariance, Errors
from cofield.inference.solvers.vecchia.neighbours import conditioning_blocks
from cofield.models import Model, Sites

_NEIGHBOURS = 60
_JITTER = 1e-8
"""Of the variance. Smooth fields would otherwise have singular blocks."""


def sequential_draw(model: Model, sites: Sites, seed: int) -> Floats:
    """The fields at distinct `sites`, of shape (p, sites), each drawn given its neighbours."""
    from cofield.inference.solvers.vecchia.kernels import colour  # numba is slow to import

    field, site = np.divmod(np.arange(model.p * len(sites)), len(sites))
    points, count = Points(sites[site], field), max(12, _NEIGHBOURS // model.p)
    blocks, rank = conditioning_blocks(points, model.p, site, 0 * site, count)
    errors = Errors(site, np.diag(_JITTER * model.sd() ** 2), np.zeros(len(site)))
    rows, _ = BlockCovariance(blocks, points, model, errors, _JITTER / 2).whitening_rows()
    values = np.random.default_rng(seed).standard_normal(len(site))
    colour(blocks.members, rows, np.argsort(rank), values)
    return values.reshape(model.p, -1)
