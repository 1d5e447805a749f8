"""One picture per field."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    HoverTool,
    PanTool,
    Range1d,
    WheelZoomTool,
)

from cofield_explorer.state import Results, Settings
from cofield_explorer.state.pictures import pixel_centres
from cofield_explorer.views.plots import (
    add_colour_bar,
    colour_label,
    colour_scale,
    new_plot,
    outline_path,
    patch,
    set_ends,
)
from cofield_explorer.views.style import (
    FIELD_PALETTE,
    FONT,
    INK,
    colour,
    field_title,
    symbol,
)
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import View

_SHOW_ALL = "for (const range of ranges) [range.start, range.end] = range.bounds"


class FieldsView(View):
    name = "fields"
    title = "Simulated fields"

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), settings.sd_shown, _margin(settings), settings.mesh_shown

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(key_entry("none", "scroll to zoom, double-click to reset"))
        # Sharing the ranges links the zoom; they are never patched, so it survives a slider.
        ranges = [
            Range1d(start=low, end=high, bounds=(low, high), min_interval=(high - low) / 50)
            for low, high in np.array(settings.window) + np.array([-1, 1]) * _margin(settings)
        ]
        self._edges = ColumnDataSource({"x": [], "y": []}, name="edges")
        self._sources = [ColumnDataSource(name=f"field{i + 1}") for i in range(settings.model.p)]
        self._scales: list[Any] = []
        self._scaled = False
        plots = []
        for i in range(settings.model.p):
            plot = (self._map if settings.model.d == 2 else self._line)(settings, i, ranges)
            axes: Any = "both" if settings.model.d == 2 else "width"
            zoom = WheelZoomTool(dimensions=axes, zoom_on_axis=False, maintain_focus=False)
            plot.add_tools(zoom, PanTool(dimensions=axes))
            plot.toolbar.active_scroll = zoom
            plot.js_on_event("doubletap", CustomJS(args={"ranges": ranges}, code=_SHOW_ALL))
            plots.append(plot)
        return plots

    def _map(self, settings: Settings, i: int, ranges: list[Range1d]) -> Any:
        # Three maps are short of width, and two are short of height.
        side, right, bottom = ("right", 55, 38) if settings.model.p == 2 else ("below", 24, 70)
        plot = new_plot(
            f"fields.{i + 1}",
            settings.axis_labels[0],
            "" if i else settings.axis_labels[1],
            (22, right, bottom, 4 if i else 52),
            grid=False,
            x_range=ranges[0],
            y_range=ranges[1],
            title=_title(settings, i),
            css_classes=["map", side],
        )
        plot.yaxis.visible = i == 0
        plot.title.update(text_color=colour(i), text_font=FONT, text_font_size="14px", standoff=3)
        (x0, x1), (y0, y1) = settings.window
        mapper = colour_scale(FIELD_PALETTE)
        source = self._sources[i]
        source.data = {"values": []}
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=source, color_mapper=mapper)
        if settings.mesh_shown:
            plot.line("x", "y", source=self._edges, color=INK, line_width=0.4, line_alpha=0.5)
        if len(path := outline_path(settings.region)):
            plot.line(*path.T, color=INK, line_width=1)
        add_colour_bar(plot, mapper, side)
        plot.add_tools(
            HoverTool(renderers=[image], tooltips=[(symbol(i), "@values"), ("at", "$x, $y")])
        )
        self._scales.append(mapper)
        return plot

    def _line(self, settings: Settings, i: int, ranges: list[Range1d]) -> Any:
        last = i == settings.model.p - 1
        plot = new_plot(
            f"fields.{i + 1}",
            settings.axis_labels[0],
            _title(settings, i),
            (6, 14, 38 if last else 4, 62),
            x_range=ranges[0],
            css_classes=["line"],
        )
        plot.xaxis.visible = last
        colour_label(plot.yaxis, i)
        self._sources[i].data = {"s": [], "values": []}
        line = plot.line("s", "values", source=self._sources[i], color=colour(i), line_width=1.5)
        if settings.mesh_shown:
            plot.scatter("x", "y", source=self._edges, marker="dash", angle=np.pi / 2, color=INK)
        plot.add_tools(
            HoverTool(
                renderers=[line], tooltips=[(symbol(i), "@values"), ("at", "@s")], mode="vline"
            )
        )
        self._scales.append(plot.y_range)
        return plot

    def _patch(self, results: Results) -> None:
        settings, pictures = results.settings, results.pictures
        if (edges := pictures.edges) is not None:
            height = (
                edges[:, 1]
                if settings.model.d == 2
                else np.full(len(edges), float(settings.sd_shown))
            )
            patch(self._edges, x=edges[:, 0], y=height)
        follow = not (settings.colours_locked and self._scaled)
        self._scaled = True
        for source, scale, values, (low, high) in zip(
            self._sources, self._scales, pictures.values, pictures.limits, strict=True
        ):
            if settings.model.d == 2:
                patch(source, values=[values])
                ends = {"low": low, "high": high}
            else:
                patch(source, s=pixel_centres(*settings.window[0], len(values)), values=values)
                ends = {"start": low, "end": high}
            if follow:
                set_ends(scale, **ends)


def _margin(settings: Settings) -> float:
    """How far past the region to look: the mesh is shown with its extension."""
    return settings.extension * (settings.mesh_shown and settings.shape != "sphere")


def _title(settings: Settings, i: int) -> str:
    return f"sd({symbol(i)}): mesh / theory" if settings.sd_shown else field_title(settings, i)
