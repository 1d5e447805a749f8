"""The numbers behind the spectra view."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Model
from cofield.arrays import Floats

_MOST_DECADES = 16


@dataclass(frozen=True, eq=False)
class Spectra:
    wavenumbers: Floats
    positive: Floats
    """S_ij where it is positive and NaN elsewhere, indexed [i, j, k]."""
    negative: Floats
    """−S_ij where that is positive, likewise."""
    coherence: Floats
    """S_ij / √(S_ii S_jj), with its sign."""
    limits: tuple[float, float]
    mesh_limit: float
    """The highest wavenumber that the mesh can show."""


def spectra(model: Model, size: float, spacing: float) -> Spectra:
    wavenumbers = np.geomspace(0.5 / size, 600 / size, 160)
    values = np.moveaxis(model.spectrum(wavenumbers), 0, -1)
    roots = np.sqrt(np.einsum("iik->ik", values))
    coherence = values / (roots[:, None] * roots)
    # Rounding leaves uncorrelated fields a trace of cross-spectrum, of either sign.
    coherence[np.abs(coherence) < 1e-12] = 0
    top = math.ceil(2 * math.log10(roots.max()) + 0.2)
    bottom = math.floor(2 * math.log10(roots.min()))
    lowest_start = math.floor(2 * math.log10(roots[:, 0].min()))
    bottom = max(bottom, min(top - _MOST_DECADES, lowest_start - 4))
    return Spectra(
        wavenumbers=wavenumbers,
        positive=np.where(coherence > 0, values, np.nan),
        negative=np.where(coherence < 0, -values, np.nan),
        coherence=coherence,
        limits=(10.0**bottom, 10.0**top),
        mesh_limit=math.pi / spacing,
    )
