"""Gaussian fields at any number of points, however these are spread, by sequential simulation."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from cofield.arrays import Floats
from cofield.inference.progress import Progress, Report, silent
from cofield.inference.solvers.tables import Points
from cofield.inference.solvers.vecchia.blocks import BlockCovariance, Errors, check_listable
from cofield.inference.solvers.vecchia.neighbours import Blocks, earlier_neighbours
from cofield.interrupts import checkpoint
from cofield.models import Model, Sites

_NEIGHBOURS = 60
_SITES_AT_ONCE = 30_000
_JITTER = 1e-8
"""Of the variance. Smooth fields would otherwise have singular blocks."""


def sequential_draws(
    model: Model, sites: Sites, seeds: Sequence[int], progress: Report = silent
) -> Floats:
    """The fields at distinct `sites`, of shape (seeds, p, sites), each drawn given its neighbours.

    The sites are visited in a random order. Their weights, found in batches, serve all seeds.
    """
    from cofield.inference.solvers.vecchia.kernels import colour  # numba is slow to import

    p, n = model.p, len(sites)
    count, step = min(n, max(12, _NEIGHBOURS // p)), _SITES_AT_ONCE
    if not model.radial_components():
        check_listable(n, p * (count + 1))
        step //= 10
    progress(Progress("Finding neighbours for the draws", 0))
    order = np.random.default_rng(0).permutation(n).astype(np.int32)
    neighbours = earlier_neighbours(sites.positions[order], order, count)
    values = np.array([np.random.default_rng(seed).standard_normal(p * n) for seed in seeds])
    for start in range(0, n, step):
        progress(Progress("Simulating", start // step + 1, steps=math.ceil(n / step)))
        near, own = neighbours[start : start + step], order[start : start + step]
        fields = n * np.arange(p)
        blocks = Blocks.joining(
            [np.where(near < 0, -1, near + at) for at in fields], own[:, None] + fields
        )
        rows = _whitening_rows(model, sites, blocks)
        for draw in values:
            checkpoint()
            colour(blocks.members, rows, np.arange(len(own)), draw)
    return values.reshape(len(seeds), p, n)


def _whitening_rows(model: Model, sites: Sites, blocks: Blocks) -> Floats:
    """The rows of some blocks, worked out among only the points that they hold."""
    held = np.zeros(model.p * len(sites), bool)
    held[blocks.members[blocks.members >= 0]] = True
    renumbered = np.append(np.cumsum(held) - 1, -1).astype(np.int32)[blocks.members]
    field, site = np.divmod(np.flatnonzero(held), len(sites))
    errors = Errors(site, np.diag(_JITTER * model.sd() ** 2), np.zeros(len(site)))
    own, points = dataclasses.replace(blocks, members=renumbered), Points(sites[site], field)
    return BlockCovariance(own, points, model, errors, _JITTER / 2).whitening_rows()[0]
