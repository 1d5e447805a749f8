"""The lengths that a design of sites can tell about, whatever its bounding box is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cofield.arrays import Floats

_PROBES = 200
_MOST_COMPARED = 10_000
_LEAST_GROUP = 8
_GAP = 3
"""A group ends where the next site is this many times further away than the last."""


@dataclass(frozen=True)
class SiteScales:
    """Three lengths, in the model's units."""

    spacing: float
    """The median distance from a site to its nearest neighbour."""
    size: float
    """The size of the region or, if most sites lie in groups that are far apart, of a group."""
    extent: float
    """The size of the region."""


def site_scales(positions: Floats, extent: float) -> SiteScales:
    """Find the scales of distinct sites, in a region that is `extent` across."""
    if len(positions) <= _LEAST_GROUP:
        return SiteScales(extent / len(positions), extent, extent)
    shuffled = np.random.default_rng(0).permutation(positions)
    probes = shuffled[:_PROBES]
    nearest = KDTree(positions, balanced_tree=False).query(probes, [2])[0]
    distances = np.sort(cdist(probes, shuffled[:_MOST_COMPARED]), axis=1)[:, _LEAST_GROUP - 1 :]
    # The region counts as one more distance, so that sites in a corner of it are a group too.
    following = np.c_[distances[:, 1:], np.full(len(probes), extent)]
    ends = np.where((following > _GAP * distances) & (distances > 0), distances, extent)
    size = float(np.median(ends.min(axis=1)))
    return SiteScales(max(float(np.median(nearest)), 1e-9 * size), size, extent)
