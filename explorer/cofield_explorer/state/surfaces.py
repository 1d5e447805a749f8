"""A likelihood surface, as a picture."""

import functools
from typing import Any

import numpy as np
from contourpy import contour_generator
from scipy import ndimage
from scipy.special import chdtri

from cofield.arrays import Floats
from cofield.inference import Surface

DEEPEST = 30
"""How far below the peak the colour scale ends."""
_PIXELS = 161


@functools.lru_cache(maxsize=16)
def surface_picture(surface: Surface, logarithmic: tuple[bool, bool]) -> tuple[Floats, Floats]:
    """The log-likelihood less its peak, and the edge of the 95 % region as a path with breaks."""
    known = np.isfinite(surface.log_likelihood)
    heights = surface.log_likelihood[known]
    # Falls span orders of magnitude, and splines would ring on them.
    depths = np.full(known.shape, np.arcsinh(np.ptp(heights) / 50 if known.any() else 0))
    depths[known] = np.arcsinh((heights.max(initial=-np.inf) - heights) / 50)
    fine = -50 * np.sinh(ndimage.zoom(depths, _PIXELS / np.array(known.shape), mode="nearest"))
    valid = ndimage.zoom(known, _PIXELS / np.array(known.shape), order=0)
    fine = np.where(valid, fine - fine[valid].max(initial=-np.inf), np.nan)
    x, y = (
        (np.geomspace if log else np.linspace)(axis[0], axis[-1], _PIXELS)
        for axis, log in zip((surface.x, surface.y), logarithmic, strict=True)
    )
    lines: Any = contour_generator(x, y, fine).lines(-chdtri(2, 0.05) / 2)
    return fine, np.vstack([np.empty((0, 2)), *(np.vstack([line, [np.nan] * 2]) for line in lines)])
