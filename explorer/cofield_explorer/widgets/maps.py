"""One or two rows of maps, or a stack of curves on a line, with linked zoom."""

import itertools
from typing import Any

import numpy as np
from bokeh.models import CustomJS, LinearColorMapper, NoOverlap, PanTool, Range1d, WheelZoomTool

from cofield_explorer.widgets.basemap import BaseMap
from cofield_explorer.widgets.charts import Chart
from cofield_explorer.widgets.plots import add_colour_bar, colour_label, few_ticks, new_plot
from cofield_explorer.widgets.style import FONT, MUTED

_WIDE = 0.62
"""Maps whose tallness is under this may go one above another."""
_PAN_IF_ZOOMED = """
const { start, end, bounds: [low, high] } = cb_obj;
pan.active = end - start < 0.999 * (high - low);
"""
_SHOW_ALL = "for (const range of ranges) [range.start, range.end] = range.bounds"


class MapRow:
    """The ranges are shared and never patched, so a zoom is linked and survives a slider."""

    def __init__(
        self,
        name: str,
        p: int,
        chart: Chart,
        labels: tuple[str, ...],
        *,
        doubled: bool = False,
        wrapped: bool = False,
        margin: float = 0,
        marine: bool = False,
    ) -> None:
        """`doubled` maps come in two rows of `p`, and `wrapped` ones in as many as fit best.

        `margin` is how far past the chart to look.
        """
        self._name, self._p, self._labels, self._doubled = name, p, labels, doubled
        chart = Chart(chart.region) if margin else chart  # coasts and degrees end at its window
        self.base = BaseMap(chart, marine=marine)
        self._wide = (wrapped or chart.tallness < _WIDE) and not doubled
        self._stacked = wrapped and chart.tallness < _WIDE
        window = np.array(chart.window) + np.array([-margin, margin])
        self._long_labels = abs(window[0]).max() >= 1e4
        self._entries = itertools.count()
        closest = 15 if chart.ground_km else 50  # any closer, a coast would be too coarse
        self._ranges = [
            Range1d(start=low, end=high, bounds=(low, high), min_interval=(high - low) / closest)
            for low, high in window
        ]

    def map(self, title: str, shade: str, mapper: LinearColorMapper) -> Any:
        """Add the next map from the left. Draw its images, then `base`, and then its marks."""
        n, chart = next(self._entries), self.base.chart
        wide = self._wide
        leading, upper = wide or n % self._p == 0, self._doubled and n < self._p
        # Three maps in a row are short of width. Two, or several rows, are short of height.
        low = self._p <= 2 or self._doubled or self._stacked
        side, right, bottom = ("right", 55, 38) if low else ("below", 24, 70)
        degrees = chart.origin is not None  # their ticks say it all, so the axes have no labels
        left, bottom = (44, bottom - 12) if degrees else (52, bottom)
        places = {"leading": leading, "doubled": self._doubled, "upper": upper}
        places |= {"wide": wide, "degrees": degrees}
        plot = new_plot(
            f"{self._name}.{n + 1}",
            self._labels[0],
            self._labels[1] if leading else "",
            (22, right, 8 if upper else bottom, left if leading else 4),
            grid=False,
            x_range=self._ranges[0],
            y_range=self._ranges[1],
            title=title,
            css_classes=["map", side, *(name for name, holds in places.items() if holds)],
        )
        plot.xaxis.visible, plot.yaxis.visible = not upper, leading
        if self._doubled:
            plot.yaxis.ticker.desired_num_ticks = 2
        small = self._doubled or self._p > 3
        if small:
            plot.xaxis.ticker.desired_num_ticks = 2
        if self._long_labels:
            plot.xaxis.major_label_policy = NoOverlap(min_distance=6)
        if degrees:
            self.base.label_degrees(plot)
        if n == 0:
            self.base.add_scale_bar(plot)
        plot.title.update(text_color=shade, text_font=FONT, text_font_size="14px", standoff=3)
        bar = add_colour_bar(plot, mapper, side)
        if small or (side == "below" and chart.tallness > 1.1):
            few_ticks(bar)
        return self._zoomable(plot, "both")

    def transect(self, title: str) -> Any:
        """Add a panel for a curve along the maps' first axis, which zooms with them."""
        plot = new_plot(
            f"{self._name}.transect",
            self._labels[0],
            "",
            (22, 14, 38, 48),
            x_range=self._ranges[0],
            title=title,
            css_classes=["transect"],
        )
        plot.title.update(
            text_color=MUTED,
            text_font=FONT,
            text_font_size="13px",
            text_font_style="normal",
            standoff=3,
        )
        return plot

    def line(self, i: int, title: str) -> Any:
        last = i == self._p - 1
        plot = new_plot(
            f"{self._name}.{i + 1}",
            self._labels[0],
            title,
            (6, 14, 38 if last else 4, 62),
            x_range=self._ranges[0],
            css_classes=["line"],
        )
        plot.xaxis.visible = last
        colour_label(plot.yaxis, i)
        return self._zoomable(plot, "width")

    def _zoomable(self, plot: Any, axes: Any) -> Any:
        zoom = WheelZoomTool(dimensions=axes, zoom_on_axis=False, maintain_focus=False)
        pan = PanTool(dimensions=axes)
        plot.add_tools(zoom, pan)
        # Until there is somewhere to pan to, a finger on the map must scroll the page.
        plot.toolbar.update(active_scroll=zoom, active_drag=None)
        arm = CustomJS(args={"pan": pan}, code=_PAN_IF_ZOOMED)
        for end in ("start", "end"):
            self._ranges[0].js_on_change(end, arm)
        plot.js_on_event("doubletap", CustomJS(args={"ranges": self._ranges}, code=_SHOW_ALL))
        return plot
