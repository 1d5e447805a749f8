"""The log-likelihood over two parameters, with the others held fixed."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from contourpy import contour_generator
from scipy import ndimage
from scipy.special import chdtri

from cofield.arrays import Floats
from cofield.inference import Surface, SurfaceGrid, estimable_parameters, value_of
from cofield.models import ScalarParameter, slider_for
from cofield_explorer.data.axes import axis_names, axis_of
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.state.declarations import DataOptions
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, button, choice
from cofield_explorer.widgets.plots import (
    add_colour_bar,
    add_cross,
    add_hover,
    colour_scale,
    empty_source,
    new_plot,
    patch,
    picture,
    set_ranges,
)
from cofield_explorer.widgets.stages import Provisional, Stage
from cofield_explorer.widgets.style import INK, LEVEL_PALETTE
from cofield_explorer.widgets.text import key_entry

_DEEPEST = 30
"""How far below the maximum the colour scale ends."""
_PIXELS = 161
_STRIDES, _STRIDES_IF_LARGE = (5, 2, 1), (10, 5, 2)
"""Through the grid of 21 × 21 points, from the first picture to the last. Each passes through the
middle, or the peak of a fit would be drawn at some other point."""
_LARGE = 5_000


@dataclass(frozen=True)
class SurfaceOptions(DataOptions):
    names: tuple[str, ...] = ()
    """The two parameters, if the visitor has chosen them."""
    centred: int = 0
    """How often the visitor has asked for a new grid around the sliders."""


@dataclass(eq=False)
class _Mapping:
    """A surface on its way, which outlives the frames that work on it."""

    grid: SurfaceGrid
    strides: tuple[int, ...]
    surfaces: dict[int, Surface] = field(default_factory=dict)
    """Those that are finished, by stride."""


def surface_parameters(settings: Settings) -> list[ScalarParameter]:
    """The two parameters that were chosen, or else the first length and the first scale."""
    scalars = {
        scalar.name: scalar
        for scalar in estimable_parameters(settings.study, settings.model, settings.form)
    }
    if (names := settings.options(SurfaceOptions).names) and set(names) <= set(scalars):
        return [scalars[name] for name in names]
    own = [scalar for scalar in scalars.values() if not scalar.couples_fields]
    return [
        next(k for k in own if bool(k.parameter.length_power) == length) for length in (True, False)
    ]


def _mapping(settings: Settings) -> _Mapping:
    """Keep the last grid while the sliders move within it, and otherwise start a new one."""
    study, model, nugget = settings.study, settings.model, settings.loaded.nugget
    scalars, form = surface_parameters(settings), settings.form or None
    names = tuple(scalar.name for scalar in scalars)
    kept: list[_Mapping] = study.memo("surface", (names, settings.options(SurfaceOptions)), list)
    for last in kept[:1]:
        if last.grid.holds(model, nugget, *(value_of(each, model, nugget) for each in scalars)):
            return last
    strides = _STRIDES if len(study.data) <= _LARGE else _STRIDES_IF_LARGE
    width = min(1, math.sqrt(_LARGE / len(study.data)))  # standard errors shrink at this rate
    kept[:] = [
        new := _Mapping(SurfaceGrid(study, model, nugget, names, form, width=width), strides)
    ]
    return new


@functools.lru_cache(maxsize=16)
def surface_picture(surface: Surface, logarithmic: tuple[bool, bool]) -> tuple[Floats, Floats]:
    """The log-likelihood less its maximum, and the 95 % region's edge as a path with breaks."""
    known = np.isfinite(surface.log_likelihood)
    values = surface.log_likelihood[known]
    # Differences from the maximum span orders of magnitude, on which splines would oscillate.
    depths = np.full(known.shape, np.arcsinh(np.ptp(values) / 50 if known.any() else 0))
    depths[known] = np.arcsinh((values.max(initial=-np.inf) - values) / 50)
    fine = -50 * np.sinh(ndimage.zoom(depths, _PIXELS / np.array(known.shape), mode="nearest"))
    valid = ndimage.zoom(known, _PIXELS / np.array(known.shape), order=0)
    fine = np.where(valid, fine - fine[valid].max(initial=-np.inf), np.nan)
    x, y = (
        (np.geomspace if log else np.linspace)(axis[0], axis[-1], _PIXELS)
        for axis, log in zip((surface.x, surface.y), logarithmic, strict=True)
    )
    lines: Any = contour_generator(x, y, fine).lines(-chdtri(2, 0.05) / 2)
    return fine, np.vstack([np.empty((0, 2)), *(np.vstack([line, [np.nan] * 2]) for line in lines)])


def _tools(settings: Settings) -> list[Control]:
    names = [scalar.name for scalar in surface_parameters(settings)]
    options = axis_names(
        settings, list(estimable_parameters(settings.study, settings.model, settings.form))
    )

    def centre() -> Settings:
        count = settings.options(SurfaceOptions).centred
        return settings.with_options(SurfaceOptions, centred=count + 1)

    def axis(n: int, label: str) -> Control:
        def choose(name: str) -> Settings:
            pair = [names[n] if other == name else other for other in names]  # the two may swap
            pair[n] = name
            return settings.with_options(SurfaceOptions, names=tuple(pair))

        return choice(f"axis.{n}", label, "", names[n], options, choose).as_list()

    again = button(
        "surface", "Centre", "Compute the surface again, centred on the sliders’ values", centre
    )
    return [
        axis(0, "Across"),
        axis(1, "Up"),
        again.enabled(not settings.model.driving_noise.groups),
    ]


class SurfaceView(DataView[Surface | None]):
    name = "surface"
    title = "Likelihood surface"
    step = "fit"
    stages = (Stage.CURVES, Stage.CHECKS)
    options = SurfaceOptions
    tools = staticmethod(_tools)

    @staticmethod
    def compute(shared: ModelOnData) -> Surface | Provisional[Surface | None] | None:
        settings = shared.settings
        if settings.model.driving_noise.groups:
            return None
        mapping = _mapping(settings)
        found, paused = mapping.surfaces, bool(settings.data.job)  # a fit needs the processor
        missing = [stride for stride in mapping.strides if stride not in found]
        if missing and shared.stage == Stage.CHECKS and not paused:
            stride = missing.pop(0)
            found[stride] = mapping.grid.surface(stride)
        if not found:  # the axes are set already, so that they stay still when the picture comes
            grid = mapping.grid
            blank = Surface(grid.names, grid.x, grid.y, np.full((len(grid.y), len(grid.x)), np.nan))
            return blank if paused else Provisional(blank)
        finest = found[min(found)]
        note = f"{len(finest.x)} × {len(finest.y)} points so far"
        return Provisional(finest, note) if missing and not paused else finest

    def _layout(self, settings: Settings) -> Hashable:
        return tuple(scalar.log for scalar in surface_parameters(settings))

    def _build(self, settings: Settings) -> list[Any]:
        across, up = surface_parameters(settings)
        kinds: dict[str, Any] = {
            f"{a}_axis_type": "log" if k.log else "linear" for a, k in (("x", across), ("y", up))
        }
        self._plot = plot = new_plot("surface.plot", "", "", (6, 60, 38, 76), grid=False, **kinds)
        mapper = colour_scale(LEVEL_PALETTE)
        mapper.update(low=-_DEEPEST, high=0)
        self._image = empty_source("surface", "values", "dw", "dh")
        image = plot.image("values", "x", "y", "dw", "dh", source=self._image, color_mapper=mapper)
        self._outline, self._mark = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        plot.line("x", "y", source=self._outline, color=INK, line_dash=[4, 3], line_width=1.4)
        add_cross(plot, self._mark)
        add_colour_bar(plot, mapper)
        if not settings.display.phone:  # whose values end at the bottom of the colour scale
            add_hover(plot, image, ("below the maximum", "@values{0.0}"), ("at", "$x, $y"))
        return [plot]

    def _patch(self, surface: Surface | None, settings: Settings) -> None:
        scalars = surface_parameters(settings)
        here = [value_of(scalar, settings.model, settings.loaded.nugget) for scalar in scalars]
        axes = across, up = axis_of(settings, *scalars), axis_of(settings, *scalars[::-1])
        patch(self._mark, x=across.shown(np.array(here[:1])), y=up.shown(np.array(here[1:])))
        if surface is None or np.isnan(surface.log_likelihood).all():
            advice = "Along a ridge, the data cannot tell the two parameters apart."
            if settings.model.driving_noise.groups:
                advice = "The surface needs Gaussian noise. Choose that to see it."
            self.key.write(key_entry("none", advice))
            patch(self._image, values=[], x=[], y=[], dw=[], dh=[])
            patch(self._outline, x=np.empty(0), y=np.empty(0))
        else:
            self.key.write(
                key_entry("none", "log-likelihood minus its maximum"),
                key_entry("dash", "95 % region, others fixed", INK),
                key_entry("cross", "the sliders", INK),
            )
            values, outline = surface_picture(surface, (scalars[0].log, scalars[1].log))
            x, y = np.sort(across.shown(surface.x)), np.sort(up.shown(surface.y))
            values = np.ascontiguousarray(values[:: up.power, :: across.power])
            if settings.display.phone:
                values = picture(values.clip(-_DEEPEST), -_DEEPEST, 0)
            patch(
                self._image, values=[values], x=x[:1], y=y[:1], dw=x[-1:] - x[0], dh=y[-1:] - y[0]
            )
            patch(self._outline, x=across.shown(outline[:, 0]), y=up.shown(outline[:, 1]))
        if surface is None:
            spans = (
                slider_for(settings.model, k).span.including(v)
                for k, v in zip(scalars, here, strict=True)
            )
            ends = [(span.low, span.high) for span in spans]
        else:
            ends = [(axis[0], axis[-1]) for axis in (surface.x, surface.y)]
        limits = [
            np.sort(axis.shown(np.array(own, float))) for axis, own in zip(axes, ends, strict=True)
        ]
        set_ranges(self._plot, *limits)
        for side, scalar, axis, (start, end) in zip(
            (self._plot.xaxis, self._plot.yaxis), scalars, axes, limits, strict=True
        ):
            side.axis_label = axis.label
            if scalar.log:
                side.ticker = log_ticks(start, end)


def log_ticks(low: float, high: float) -> list[float]:
    """Ticks at 1, 2 and 5 times the powers of ten, or evenly spaced ones if those are too few."""
    if len(ticks := _one_two_five(low, high)) >= 3:
        return ticks
    step = _one_two_five((high - low) / 8, high - low)[0]
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [float(f"{n * step:.12g}") for n in multiples]


def _one_two_five(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5))
    return [tick for tick in ticks if low <= tick <= high]
