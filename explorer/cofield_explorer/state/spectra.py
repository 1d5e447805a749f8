"""The numbers behind the spectra view."""

import math
from dataclasses import dataclass

import numpy as np

from cofield import Model
from cofield.arrays import Floats
from cofield_explorer.state.settings import Settings

_MOST_DECADES = 16


@dataclass(frozen=True, eq=False)
class Spectra:
    wavenumbers: Floats
    solid: Floats
    """Indexed [i, j, k]: coherence, phase, or |S_ij| where S_ij is not a negative number."""
    dashed: Floats
    """|S_ij| where it is one, and otherwise NaN."""
    matching: Floats
    """The same curves for the matching model, if any."""
    limits: tuple[float, float]
    mesh_limit: float
    """The highest wavenumber that the mesh can show."""


def spectra(model: Model, matching: Model | None, settings: Settings, spacing: float) -> Spectra:
    kind = spectral_kind(settings)
    k = np.geomspace(0.5 / settings.size, 600 / settings.size, 200)
    if kind == "phase":  # a shift's phase is linear in k
        k = np.linspace(0, min(5 * math.pi / float(np.linalg.norm(model.offset)), k[-1]), 201)[1:]
    values = _curves(model, k, kind)
    other = _curves(matching, k, kind) if matching else np.full(values.shape, np.nan)
    if kind != "spectra":
        reach = 1.05 * (math.pi if kind == "phase" else 1)
        return Spectra(k, values, values * np.nan, other, (-reach, reach), math.pi / spacing)
    own = np.log10(np.einsum("iik->ik", values).clip(1e-300))
    highest = max(np.nanmax(values), np.nanmax(other, initial=1e-300))
    top = math.ceil(math.log10(highest) + 0.2)
    bottom = max(math.floor(own.min()), min(top - _MOST_DECADES, math.floor(own[:, 0].min()) - 4))
    # Far below the axis, but finite: a curve that plunges should be seen to.
    sizes = np.abs(values).clip(10.0 ** (bottom - 3))
    solid, dashed = (np.where(sign * values > 0, sizes, np.nan) for sign in (1, -1))
    other = np.where(other == 0, np.nan, np.abs(other))
    return Spectra(k, solid, dashed, other, (10.0**bottom, 10.0**top), math.pi / spacing)


def spectral_kind(settings: Settings) -> str:
    """What the view shows: a symmetric model has no phase to speak of."""
    return (
        "spectra"
        if settings.spectral == "phase" and settings.model.symmetric
        else settings.spectral
    )


def _curves(model: Model, k: Floats, kind: str) -> Floats:
    values = np.moveaxis(model.spectrum(k, model.direction), 0, -1)
    roots = np.sqrt(np.einsum("iik->ik", values).real.clip(1e-290))
    coherence = values / (roots[:, None] * roots)
    # Rounding leaves uncorrelated fields a trace of cross-spectrum, of either sign.
    present = np.abs(coherence) > 1e-12
    if kind == "phase":
        phase = np.where(present, np.angle(values), np.nan)
        return np.where(np.abs(np.diff(phase, append=np.nan)) > 2, np.nan, phase)  # break at jumps
    shown = coherence if kind == "coherence" else values
    curves = np.where(present, np.abs(shown) if np.iscomplexobj(shown) else shown, 0)
    lost = roots[:, None] * roots < 1e-250  # underflow
    return np.where(lost, np.nan, curves) if kind == "coherence" else curves
