"""The course of a fit, and the likelihood over two parameters."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from cofield.inference import Progress, value_of
from cofield.models import slider_for
from cofield_explorer.state import Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.state.jobs import current_surface, surface_parameters
from cofield_explorer.state.surfaces import DEEPEST, surface_picture
from cofield_explorer.views.plots import (
    add_colour_bar,
    add_cross,
    colour_scale,
    label_style,
    new_plot,
    patch,
    set_ends,
)
from cofield_explorer.views.style import ACCENT, INK, LEVEL_PALETTE, RIVAL_COLOURS, figures
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import DataView

_TILES_ACROSS = 4


class TraceView(DataView):
    name = "trace"
    title = "Course of the fit"

    def __init__(self) -> None:
        super().__init__()
        self._history: list[Progress] = []

    def follow(self, history: list[Progress]) -> None:
        """Show these reports, now or once the figure is built."""
        self._history = history
        if self._built_for is not None:
            self._draw()

    def _layout(self, settings: Settings) -> Hashable:
        return bool(settings.model.driving_noise.groups)

    def _build(self, settings: Settings) -> list[Any]:
        self._sampled = bool(settings.model.driving_noise.groups)
        self._source = ColumnDataSource({"x": [], "y": []}, name="trace")
        if not self._sampled:
            self._plot = new_plot("trace.plot", "evaluations", "log-likelihood", (6, 14, 38, 76))
            self._plot.line("x", "y", source=self._source, color=ACCENT, line_width=2.2)
            self._plot.scatter("x", "y", source=self._source, color=ACCENT, size=4)
            return [self._plot]
        # One figure of tiles: a figure for each parameter would cost a repaint each.
        self._plot = new_plot("trace.plot", "", "", (2, 2, 2, 2), grid=False)
        self._plot.axis.visible, self._plot.outline_line_color = False, None
        self._source.data["colour"] = []
        self._labels = ColumnDataSource({"x": [], "y": [], "text": []})
        self._plot.multi_line("x", "y", source=self._source, color="colour", line_width=1.2)
        self._plot.text(
            "x", "y", "text", source=self._labels, text_baseline="top", **label_style("12px", INK)
        )
        return [self._plot]

    def _patch(self, results: DataResults) -> None:
        self._draw()

    def _draw(self) -> None:
        if self._sampled:
            self._draw_chains([progress for progress in self._history if progress.traces])
            return
        points = [(p.step, p.objective) for p in self._history if p.objective is not None]
        self.key.write(
            key_entry("none", "the best so far, with any log prior" if points else "Press Fit.")
        )
        x, y = np.reshape(np.array(points, np.float64), (-1, 2)).T
        patch(self._source, x=x, y=y)
        if points:
            room = 0.08 * np.ptp(y) + 0.5
            set_ends(self._plot.x_range, start=0, end=1.03 * x.max() + 1)
            set_ends(self._plot.y_range, start=y.min() - room, end=y.max() + room)

    def _draw_chains(self, history: list[Progress]) -> None:
        text = (
            "each chain’s path, and their present mean"
            if history
            else "The chains appear here once θ has been searched."
        )
        self.key.write(key_entry("none", text))
        labels = list(history[-1].traces) if history else []
        along = np.array([0.9 * p.step / (history[-1].steps or 1) for p in history])
        rows, columns = np.divmod(np.arange(len(labels)), _TILES_ACROSS)
        lines: list[tuple[Any, Any, str]] = []
        texts = []
        for label, row, column in zip(labels, rows, columns, strict=True):
            paths = np.array([progress.traces[label] for progress in history]).T
            heights = 0.62 * (paths - paths.min()) / (np.ptp(paths) or 1) - row - 0.94
            lines += zip([column + along] * len(paths), heights, itertools.cycle(RIVAL_COLOURS))
            texts.append(f"{label} = {figures(paths[:, -1].mean())}")
        patch(
            self._source,
            **{key: [line[n] for line in lines] for n, key in enumerate(("x", "y", "colour"))},
        )
        patch(self._labels, x=1.0 * columns, y=-1.0 * rows, text=texts)
        set_ends(self._plot.x_range, start=0, end=_TILES_ACROSS)
        set_ends(self._plot.y_range, start=-1 - rows.max(initial=0), end=0)


class SurfaceView(DataView):
    name = "surface"
    title = "Likelihood surface"

    def _layout(self, settings: Settings) -> Hashable:
        return tuple((scalar.name, scalar.log) for scalar in surface_parameters(settings))

    def _build(self, settings: Settings) -> list[Any]:
        across, up = surface_parameters(settings)
        kinds: dict[str, Any] = {
            f"{a}_axis_type": "log" if k.log else "linear" for a, k in (("x", across), ("y", up))
        }
        self._plot = plot = new_plot(
            "surface.plot", across.label, up.label, (6, 60, 38, 76), grid=False, **kinds
        )
        mapper = colour_scale(LEVEL_PALETTE)
        mapper.update(low=-DEEPEST, high=0)
        self._image = ColumnDataSource(
            {key: [] for key in ("values", "x", "y", "dw", "dh")}, name="surface"
        )
        image = plot.image("values", "x", "y", "dw", "dh", source=self._image, color_mapper=mapper)
        self._outline, self._mark = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        plot.line("x", "y", source=self._outline, color=INK, line_dash=[4, 3], line_width=1.4)
        add_cross(plot, self._mark)
        add_colour_bar(plot, mapper)
        plot.add_tools(
            HoverTool(
                renderers=[image], tooltips=[("below the peak", "@values{0.0}"), ("at", "$x, $y")]
            )
        )
        return [plot]

    def _patch(self, results: DataResults) -> None:
        settings, surface = results.settings, current_surface(results.settings)
        scalars = surface_parameters(settings)
        here = [value_of(scalar, settings.model, settings.loaded.nuggets) for scalar in scalars]
        patch(self._mark, x=np.array(here[:1]), y=np.array(here[1:]))
        if surface is None or surface.names != tuple(scalar.name for scalar in scalars):
            advice = "A ridge means that the data pin down only a mix of the two."
            self.key.write(key_entry("none", advice if settings.job else f"Press Map. {advice}"))
            patch(self._image, values=[], x=[], y=[], dw=[], dh=[])
            patch(self._outline, x=np.empty(0), y=np.empty(0))
            spans = (
                slider_for(settings.model, k).span.including(v)
                for k, v in zip(scalars, here, strict=True)
            )
            ends = [(span.low, span.high) for span in spans]
        else:
            self.key.write(
                key_entry("none", "log-likelihood less its peak"),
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
        for axis, (start, end) in zip((self._plot.x_range, self._plot.y_range), ends, strict=True):
            set_ends(axis, start=start, end=end)
        for side, scalar, (start, end) in zip(
            (self._plot.xaxis, self._plot.yaxis), scalars, ends, strict=True
        ):
            if scalar.log:
                side.ticker = _one_two_five(start, end)


def _one_two_five(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5))
    return [tick for tick in ticks if low <= tick <= high]
