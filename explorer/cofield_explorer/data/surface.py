"""The log-likelihood over two parameters, with the others held fixed."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from contourpy import contour_generator
from scipy import ndimage
from scipy.special import chdtri

from cofield import likelihood_surface
from cofield.arrays import Floats
from cofield.inference import Surface, estimable_parameters, value_of
from cofield.models import ScalarParameter, slider_for, unit_of
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.state.analysis import Job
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
    set_ranges,
)
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import INK, LEVEL_PALETTE, with_unit
from cofield_explorer.widgets.text import key_entry

_DEEPEST = 30
"""How far below the maximum the colour scale ends."""
_PIXELS = 161


@dataclass(frozen=True)
class SurfaceOptions(DataOptions):
    names: tuple[str, ...] = ()
    """The two parameters, if the visitor has chosen them."""
    surface: Surface | None = None
    """The last one that was computed."""
    kind: Hashable = None
    """The family, form and discretisation that it was computed for."""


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


def surface_job(settings: Settings) -> Job:
    across, up = surface_parameters(settings)
    arguments = settings.study, settings.model, settings.loaded.nuggets, (across.name, up.name)
    work = functools.partial(
        likelihood_surface,
        *arguments,
        nugget_correlation=settings.loaded.nugget_correlation,
        form=settings.form or None,
    )

    def finish(now: Settings, surface: Surface) -> Settings:
        return now.with_options(SurfaceOptions, surface=surface, kind=_kind(settings))

    return Job("Mapping the likelihood", work, finish)


def current_surface(settings: Settings) -> Surface | None:
    """The last surface that was computed, unless it is of another kind of model."""
    last = settings.options(SurfaceOptions)
    return last.surface if last.kind == _kind(settings) else None


def _kind(settings: Settings) -> Hashable:
    return settings.model.family, settings.form, settings.discretisation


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
    options = {
        k.name: k.label for k in estimable_parameters(settings.study, settings.model, settings.form)
    }

    def start() -> Settings:
        return settings.replace(job=surface_job(settings))

    def axis(n: int, label: str) -> Control:
        def choose(name: str) -> Settings:
            pair = [names[n] if other == name else other for other in names]  # the two may swap
            pair[n] = name
            return settings.with_options(SurfaceOptions, names=tuple(pair), surface=None)

        return choice(f"axis.{n}", label, "", names[n], options, choose).as_list()

    controls = [axis(0, "Across"), axis(1, "Up")]
    if not settings.data.job:
        known = not settings.model.driving_noise.groups
        text = "With the other parameters as they stand" if known else "For Gaussian noise only"
        controls.append(button("surface", "Map", text, start).enabled(known))
    return controls


class SurfaceView(DataView[Surface | None]):
    name = "surface"
    title = "Likelihood surface"
    step = "fit"
    stages = (Stage.CURVES,)
    options = SurfaceOptions
    tools = staticmethod(_tools)

    @staticmethod
    def compute(shared: ModelOnData) -> Surface | None:
        return current_surface(shared.settings)

    def _layout(self, settings: Settings) -> Hashable:
        return settings.length_unit, *((k.name, k.log) for k in surface_parameters(settings))

    def _build(self, settings: Settings) -> list[Any]:
        across, up = surface_parameters(settings)
        kinds: dict[str, Any] = {
            f"{a}_axis_type": "log" if k.log else "linear" for a, k in (("x", across), ("y", up))
        }
        x, y = (
            with_unit(k.label, unit_of(settings.model, k, settings.length_unit))
            for k in (across, up)
        )
        self._plot = plot = new_plot("surface.plot", x, y, (6, 60, 38, 76), grid=False, **kinds)
        mapper = colour_scale(LEVEL_PALETTE)
        mapper.update(low=-_DEEPEST, high=0)
        self._image = empty_source("surface", "values", "dw", "dh")
        image = plot.image("values", "x", "y", "dw", "dh", source=self._image, color_mapper=mapper)
        self._outline, self._mark = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        plot.line("x", "y", source=self._outline, color=INK, line_dash=[4, 3], line_width=1.4)
        add_cross(plot, self._mark)
        add_colour_bar(plot, mapper)
        add_hover(plot, image, ("below the maximum", "@values{0.0}"), ("at", "$x, $y"))
        return [plot]

    def _patch(self, surface: Surface | None, settings: Settings) -> None:
        scalars = surface_parameters(settings)
        here = [value_of(scalar, settings.model, settings.loaded.nugget) for scalar in scalars]
        patch(self._mark, x=np.array(here[:1]), y=np.array(here[1:]))
        if surface is None or surface.names != tuple(scalar.name for scalar in scalars):
            advice = "A ridge means that the data pin down only a mix of the two."
            self.key.write(
                key_entry("none", advice if settings.data.job else f"Press Map. {advice}")
            )
            patch(self._image, values=[], x=[], y=[], dw=[], dh=[])
            patch(self._outline, x=np.empty(0), y=np.empty(0))
            spans = (
                slider_for(settings.model, k).span.including(v)
                for k, v in zip(scalars, here, strict=True)
            )
            ends = [(span.low, span.high) for span in spans]
        else:
            self.key.write(
                key_entry("none", "log-likelihood less its maximum"),
                key_entry("dash", "95 % region, others held", INK),
                key_entry("cross", "the sliders", INK),
            )
            values, outline = surface_picture(surface, (scalars[0].log, scalars[1].log))
            x, y = surface.x, surface.y
            patch(
                self._image, values=[values], x=x[:1], y=y[:1], dw=x[-1:] - x[0], dh=y[-1:] - y[0]
            )
            patch(self._outline, x=outline[:, 0], y=outline[:, 1])
            ends = [(x[0], x[-1]), (y[0], y[-1])]
        set_ranges(self._plot, *ends)
        for side, scalar, (start, end) in zip(
            (self._plot.xaxis, self._plot.yaxis), scalars, ends, strict=True
        ):
            if scalar.log:
                side.ticker = _one_two_five(start, end)


def _one_two_five(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5))
    return [tick for tick in ticks if low <= tick <= high]
