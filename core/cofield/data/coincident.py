"""Makes sites that differ only by rounding coincide."""

import numpy as np

from cofield.arrays import Floats

_OF_SIZE = 1e-11
"""The tolerance as a share of the coordinates' size: the error of writing twelve digits."""
_OF_SPREAD = 1e-9, 1e-6
"""The least and the greatest tolerance, as shares of the sites' spread."""
_DEGREES = 2e-9
"""Longitudes are rounded to nine decimals, which can move equal ones this far apart."""


def merge_coincident(sites: Floats, lonlat: bool) -> Floats:
    """Move each group of sites that are a rounding error apart to its least member.

    Sites are in one group if no gap wider than the tolerance separates them along either axis.
    This needs only sorting, and does not depend on the order of the rows.
    """
    axes = [np.unique(column) for column in sites.T]
    # Quartiles keep one stray site from setting the scale.
    spread = max(float(np.ptp(np.quantile(axis, [0.25, 0.75]))) for axis in axes)
    size = np.abs(sites).max()
    tolerance = np.clip(_OF_SIZE * size, *np.multiply(_OF_SPREAD, spread))
    tolerance = max(tolerance, 4 * np.spacing(size), _DEGREES * lonlat)
    apart = [np.diff(axis) > tolerance for axis in axes]
    close = [
        np.r_[axis[:-1][~flags], axis[1:][~flags]] for axis, flags in zip(axes, apart, strict=True)
    ]
    rows = np.any(list(map(np.isin, sites.T, close)), axis=0)
    merged, near, group = sites.copy(), sites[rows], np.zeros(rows.sum(), np.int64)
    for column, axis, flags in zip(near.T, axes, apart, strict=True):
        group = group * len(axis) + np.searchsorted(axis[1:][flags], column, side="right")
    order = np.lexsort(near.T[::-1])
    _, first = np.unique(group[order], return_index=True)
    merged[rows] = near[order[first]][np.unique(group, return_inverse=True)[1]]
    return merged
