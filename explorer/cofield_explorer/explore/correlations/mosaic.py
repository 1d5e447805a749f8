"""The p × p correlation maps, as tiles of one figure: each figure costs a repaint of its own."""

import math
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, NoOverlap, Range1d

from cofield.notation import symbol, typeset
from cofield_explorer.explore.correlations.numbers import Correlations
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.basemap import BaseMap
from cofield_explorer.widgets.charts import explore_chart, pixel_centres
from cofield_explorer.widgets.graticule import degree_ticks, graticule
from cofield_explorer.widgets.plots import (
    add_colour_bar,
    add_cross,
    add_hover,
    colour_scale,
    empty_source,
    label_style,
    new_plot,
    patch,
    picture,
    report_taps,
)
from cofield_explorer.widgets.style import CORRELATION_PALETTE, RULE, colour

_PITCH = 1.05
"""From one tile to the next; a tile is 1 across."""
_LINE_HEIGHT = 0.42
"""On a line, the height of a correlation of 1 above the middle of its tile."""


class Mosaic:
    """Row i, column j: field i at the reference point against field j everywhere."""

    def __init__(self, settings: Settings) -> None:
        p, self._flat = settings.model.p, settings.model.d == 2
        self._chart = chart = explore_chart(settings)
        self._bounds, self._reference_bounds = np.array(chart.window), np.array(settings.window)
        labels = ("", "") if chart.origin else settings.axis_labels
        self._tiles = [(i, j) for i in range(p) for j in range(p)]
        self._left = np.array([j * _PITCH for _, j in self._tiles])
        self._bottom = np.array([(p - 1 - i) * _PITCH for i, _ in self._tiles])
        side = (p - 1) * _PITCH + 1
        self.plot = plot = new_plot(
            "correlations.maps",
            labels[0],
            labels[1] if self._flat else "correlation",
            (6, 46, 38, 52),
            grid=False,
            x_range=Range1d(start=0, end=side),
            y_range=Range1d(start=0, end=side),
            css_classes=["mosaic"],
        )
        plot.outline_line_color = None
        self._maps = ColumnDataSource(name="correlation_maps")
        (self._draw_maps if self._flat else self._draw_lines)(p)
        BaseMap(chart, np.column_stack([self._left, self._bottom])).draw(plot)
        if not chart.world:
            edges = self._left, self._left + 1, self._bottom + 1, self._bottom
            plot.quad(*edges, fill_color=None, line_color=RULE)
        plot.text(
            self._left + 0.03,
            self._bottom + 0.97,
            [f"{symbol(i)}, {symbol(j)}" for i, j in self._tiles],
            text_baseline="top",
            background_fill_color="white",
            background_fill_alpha=0.85,
            padding=2,
            **label_style("13px", [colour(*tile) for tile in self._tiles]),
        )
        self._marks = empty_source("reference")
        add_cross(plot, self._marks)
        _label_tiles(plot.xaxis, p, self._side_labels(0))
        report_taps(plot)

    def show(self, found: Correlations) -> None:
        low, high = self._bounds.T
        reference = np.array([found.reference])
        placed = self._chart.place(reference) if self._chart.world else reference
        fractions = (placed[0] - low) / (high - low)
        maps = [found.maps[tile] for tile in self._tiles]
        if self._flat:
            pictures = [picture(each, -1, 1) for each in maps]
            patch(self._maps, values=pictures, left=self._left, bottom=self._bottom)
        else:
            across = pixel_centres(0, 1, len(maps[0]))
            patch(
                self._maps,
                across=[left + across for left in self._left],
                values=[
                    y + 0.5 + _LINE_HEIGHT * m for y, m in zip(self._bottom, maps, strict=True)
                ],
                colour=[colour(*tile) for tile in self._tiles],
            )
        height = fractions[1] if self._flat else 0.5
        patch(self._marks, x=self._left + fractions[0], y=self._bottom + height)

    def _draw_maps(self, p: int) -> None:
        self._maps.data = {"values": [], "left": [], "bottom": []}
        mapper = colour_scale(CORRELATION_PALETTE)
        image = self.plot.image(
            "values", "left", "bottom", 1, 1, source=self._maps, color_mapper=mapper
        )
        add_hover(self.plot, image, ("correlation", "@values{0.00}"))
        # A bar that shared the images' scale would be drawn anew for each of them.
        add_colour_bar(self.plot, colour_scale(CORRELATION_PALETTE))
        _label_tiles(self.plot.yaxis, p, self._side_labels(1))

    def _draw_lines(self, p: int) -> None:
        self._maps.data = {"across": [], "values": [], "colour": []}
        middle = self._bottom + 0.5
        self.plot.segment(self._left, middle, self._left + 1, middle, color=RULE)
        self.plot.multi_line("across", "values", source=self._maps, color="colour", line_width=2)
        labels = {0.5 - _LINE_HEIGHT: "−1", 0.5: "0", 0.5 + _LINE_HEIGHT: "1"}
        _label_tiles(self.plot.yaxis, p, labels)

    def _side_labels(self, axis: int) -> dict[float, str]:
        low, high = self._bounds[axis]
        if self._chart.origin:
            ticks = degree_ticks(graticule(self._chart)[axis], self._bounds[1 - axis, 0])
            shares = {(tick - low) / (high - low): text for tick, text in ticks.items()}
            inner = sorted((share, text) for share, text in shares.items() if 0.1 < share < 0.9)
            return dict(inner[:: 1 if len(inner) < 3 else 2])
        digits = -math.floor(math.log10((high - low) / 6))
        values = [round(low + share * (high - low), digits) for share in (0.2, 0.5, 0.8)]
        return {(tick - low) / (high - low): typeset(f"{tick:zg}") for tick in values}

    def reference_at(self, x: float, y: float) -> tuple[float, float] | None:
        """The reference point that a tap here chooses, as fractions of the region's sides."""
        if not (0 <= x <= self.plot.x_range.end and 0 <= y <= self.plot.y_range.end):
            return None
        shares = np.minimum(np.array([x, y]) % _PITCH, 1)
        point = self._bounds[:, 0] + shares * np.ptp(self._bounds, axis=1)
        if self._chart.world:
            if not self._chart.holds(point):
                return None
            point = self._chart.locate(point[None])[0]
        low, high = self._reference_bounds.T
        across, up = ((point - low) / (high - low)).clip(0, 1).tolist()
        return across, up


def _label_tiles(axis: Any, p: int, labels: dict[float, str]) -> None:
    ticks = {round(n * _PITCH + at, 6): text for n in range(p) for at, text in labels.items()}
    axis[0].update(ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
    axis[0].major_label_policy = NoOverlap(min_distance=4)
