"""Spectra and cross-spectra, or their coherence or phase."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.models.annotations.geometry import BoxAnnotation

from cofield import Match, Model
from cofield.arrays import Floats
from cofield.models import counterpart, parts_of
from cofield.notation import subscript
from cofield_explorer.explore.base import ExploreView, Extras, Simulation, theory_label
from cofield_explorer.state.declarations import KEPT_BY_PRESET, STORED, Options, Rule
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, setter, toggle
from cofield_explorer.widgets.plots import (
    interleaved,
    new_plot,
    patch,
    set_changed,
    set_ranges,
)
from cofield_explorer.widgets.style import (
    MATCH_STYLE,
    MUTED,
    SCALE_STYLE,
    along,
    colour,
    entries,
    with_unit,
)
from cofield_explorer.widgets.text import key_entry

_MOST_DECADES = 16
_WAVENUMBERS = np.geomspace(0.5, 600, 200)
"""For a region of size 1."""

_BORDERS = 8, 14, 40, 62
_CAPTIONS = {"spectra": "S{ij}", "coherence": "S{ij}/√(S{ii}S{jj})", "phase": "arg S{ij}"}


@dataclass(frozen=True)
class SpectraOptions(Options):
    spectral: Annotated[Literal["spectra", "coherence", "phase"], STORED, KEPT_BY_PRESET] = (
        "spectra"
    )

    def only(self, rule: Rule) -> Self:
        """Few models have a phase, so a preset does not keep that choice."""
        return type(self)() if self.spectral == "phase" else super().only(rule)


@dataclass(frozen=True, eq=False)
class Spectra:
    wavenumbers: Floats
    solid: Floats
    """Indexed [i, j, k]: coherence, phase, or |S_ij| where S_ij is not a negative number."""
    dashed: Floats
    """|S_ij| where it is one, and otherwise NaN."""
    matching: Floats
    """The same curves for the matching model, if any."""
    scales: Floats
    """The signed curves of each part of a sum, indexed [part, i, j, k]."""
    limits: tuple[float, float]
    mesh_limit: float
    """The highest wavenumber that the mesh can show."""
    match: Match | None


def spectra(shared: Simulation) -> Spectra:
    settings, model, matching = shared.settings, shared.local, shared.overlay
    kind, mesh_limit = spectral_kind(settings), math.pi / shared.mesh.spacing
    k = _WAVENUMBERS / settings.domain.size
    if kind == "phase":  # a shift's phase is linear in k
        k = np.linspace(0, min(5 * math.pi / float(np.linalg.norm(model.offset)), k[-1]), 201)[1:]
    values = _curves(model, k, kind)
    other = _curves(matching, k, kind) if matching else np.full(values.shape, np.nan)
    scales = np.reshape([_curves(part, k, kind) for part in shared.scales], (-1, *values.shape))
    if kind != "spectra":
        reach = 1.05 * (math.pi if kind == "phase" else 1)
        return Spectra(
            k, values, values * np.nan, other, scales, (-reach, reach), mesh_limit, shared.match
        )
    own = np.log10(np.einsum("iik->ik", values).clip(1e-300))
    highest = np.fmax.reduce([values, other], None, initial=1e-300)
    top = math.ceil(math.log10(highest) + 0.2)
    bottom = max(math.floor(own.min()), min(top - _MOST_DECADES, math.floor(own[:, 0].min()) - 4))
    # Far below the axis, but finite: a curve that plunges should be seen to.
    sizes = np.abs(values).clip(10.0 ** (bottom - 3))
    solid, dashed = (np.where(sign * values > 0, sizes, np.nan) for sign in (1, -1))
    other = np.where(other == 0, np.nan, np.abs(other))
    return Spectra(
        k, solid, dashed, other, scales, (10.0**bottom, 10.0**top), mesh_limit, shared.match
    )


def spectral_kind(settings: Settings) -> str:
    """What the view shows. It is the spectra if the model lacks the chosen coherence or phase."""
    chosen = settings.options(SpectraOptions).spectral if settings.model.p > 1 else "spectra"
    return "spectra" if chosen == "phase" and settings.model.symmetric else chosen


def _curves(model: Model, k: Floats, kind: str) -> Floats:
    values = model.spectrum(k, model.direction).transpose(1, 2, 0).copy()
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


def _tools(settings: Settings) -> list[Control]:
    chosen = settings.options(SpectraOptions).spectral

    def show(kind: str, text: str) -> Control:
        def apply(on: bool) -> Settings:
            return settings.with_options(SpectraOptions, spectral=kind if on else "spectra")

        return toggle(kind, kind.capitalize(), text, chosen == kind, apply)

    controls = []
    if settings.model.p > 1:
        controls.append(show("coherence", "Show the correlation at each wavenumber"))
        if not settings.model.symmetric:
            controls.append(show("phase", "Show the phase of the cross-spectra"))
    if counterpart(settings.model):
        text = "Overlay the nearest multivariate Matérn on an SPDE model, or the reverse"
        controls.append(
            toggle("match", "Match", text, settings.matching, setter(settings, "matching"))
        )
    return controls


class SpectraView(ExploreView[Spectra]):
    name = "spectra"
    title = "Spectra"
    width = 10
    options = SpectraOptions
    compute = staticmethod(spectra)
    tools = staticmethod(_tools)

    def _layout(self, settings: Settings) -> Hashable:
        return settings.model.p, spectral_kind(settings), Extras.of(settings)

    def _build(self, settings: Settings) -> list[Any]:
        p, kind, extras = settings.model.p, spectral_kind(settings), Extras.of(settings)
        self._entries = entries(p) if kind == "spectra" else entries(p)[p:]
        self._plot = new_plot(
            "spectra.plot",
            "",
            "",
            _BORDERS,
            x_axis_type="linear" if kind == "phase" else "log",
            y_axis_type="log" if kind == "spectra" else "linear",
        )
        self._unresolved = BoxAnnotation(fill_color=MUTED, fill_alpha=0.12, line_color=None)
        self._plot.add_layout(self._unresolved)
        columns = "k", "solid", "dashed", "matching", "colour"
        self._source = source = ColumnDataSource({column: [] for column in columns}, name="spectra")
        if extras.overlay:
            self._plot.multi_line("k", "matching", source=source, color="colour", **MATCH_STYLE)
        self._scales = ColumnDataSource(
            {c: [] for c in columns if c != "matching"}, name="scale_spectra"
        )
        for column, dash in (("solid", "solid"), ("dashed", [7, 4])):
            if extras.scales:
                self._plot.multi_line(
                    "k", column, source=self._scales, color="colour", line_dash=dash, **SCALE_STYLE
                )
            self._plot.multi_line(
                "k", column, source=source, color="colour", line_width=2.2, line_dash=dash
            )
        return [self._plot]

    def _patch(self, found: Spectra, settings: Settings) -> None:
        k = found.wavenumbers
        curves = {
            name: [getattr(found, name)[entry] for entry in self._entries]
            for name in ("solid", "dashed", "matching")
        }
        log_floor = found.limits[0] if spectral_kind(settings) == "spectra" else None
        for name in ("solid", "dashed"):
            curves[name] = list(interleaved(np.array(curves[name]), log_floor))
        colours = [colour(*entry) for entry in self._entries]
        patch(self._source, k=[k] * len(colours), colour=colours, **curves)
        if len(found.scales):
            self._patch_scales(found, log_floor)
        set_ranges(self._plot, k, found.limits)
        set_changed(self._unresolved, left=found.mesh_limit, visible=bool(found.mesh_limit < k[-1]))
        self._label(settings, found.match)

    def _patch_scales(self, found: Spectra, log_floor: float | None) -> None:
        if not len(found.scales):
            patch(self._scales, k=[], solid=[], dashed=[], colour=[])
            return
        rows, columns = np.transpose(self._entries)
        values = found.scales[:, rows, columns]
        solid, dashed = values, values * np.nan
        if log_floor:
            sizes = np.abs(values).clip(log_floor / 1000)
            solid, dashed = (np.where(sign * values > 0, sizes, np.nan) for sign in (1, -1))
        colours = [colour(*entry) for entry in self._entries] * len(values)
        patch(
            self._scales,
            k=[found.wavenumbers] * len(colours),
            solid=[curve for part in solid for curve in interleaved(part, log_floor)],
            dashed=[curve for part in dashed for curve in interleaved(part, log_floor)],
            colour=colours,
        )

    def _label(self, settings: Settings, match: Match | None) -> None:
        kind, real = spectral_kind(settings), settings.model.symmetric
        quantity = {
            "spectra": "|S(k)|" if settings.model.p > 1 else "S(k)",
            "coherence": "coherence, with sign" if real else "|coherence|",
            "phase": "phase (radians)",
        }[kind]
        wavenumber = with_unit(
            "wavenumber k", settings.domain.unit and f"per {settings.domain.unit}"
        )
        set_changed(self._plot.below[0], axis_label=wavenumber + along(settings))
        set_changed(
            self._plot.left[0], axis_label=f"{theory_label(settings).split()[0]} {quantity}"
        )
        key = []
        for i, j in self._entries:
            indices = {"ij": subscript(i, j), "ii": subscript(i, i), "jj": subscript(j, j)}
            key.append(key_entry("line", _CAPTIONS[kind].format(**indices), colour(i, j)))
        if kind == "spectra" and real and settings.model.p > 1:
            key.append(key_entry("dash", "negative"))
        if len(parts_of(settings.model)) > 1:
            key.append(key_entry("thin", "each scale"))
        key.append(key_entry("bar", "finer than the mesh"))
        if match:
            verdict = (
                "exact" if match.exact else f"not exact, correlations off by {match.error:.2g}"
            )
            key.append(key_entry("band", f"{match.model.title}: {verdict}"))
        elif settings.compared:
            key.append(key_entry("band", "pinned"))
        self.key.write(*key)
