"""One picture per field."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    HoverTool,
)

from cofield_explorer.state import Results, Settings
from cofield_explorer.state.pictures import pixel_centres
from cofield_explorer.views.maps import MapRow
from cofield_explorer.views.plots import (
    colour_scale,
    outline_path,
    patch,
    set_ends,
)
from cofield_explorer.views.style import (
    FIELD_PALETTE,
    INK,
    colour,
    field_title,
    symbol,
)
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import View


class FieldsView(View):
    name = "fields"
    title = "Simulated fields"

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), settings.sd_shown, _margin(settings), settings.mesh_shown

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(key_entry("none", "scroll to zoom, double-click to reset"))
        window = np.array(settings.window) + np.array([-1, 1]) * _margin(settings)
        row = MapRow(self.name, settings.model.p, window, settings.axis_labels)
        self._edges = ColumnDataSource({"x": [], "y": []}, name="edges")
        self._sources = [ColumnDataSource(name=f"field{i + 1}") for i in range(settings.model.p)]
        self._scales: list[Any] = []
        self._scaled = False
        draw = self._map if settings.model.d == 2 else self._line
        return [draw(row, settings, i) for i in range(settings.model.p)]

    def _map(self, row: MapRow, settings: Settings, i: int) -> Any:
        (x0, x1), (y0, y1) = settings.window
        mapper = colour_scale(FIELD_PALETTE)
        plot = row.map(i, _title(settings, i), mapper)
        source = self._sources[i]
        source.data = {"values": []}
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=source, color_mapper=mapper)
        if settings.mesh_shown:
            plot.line("x", "y", source=self._edges, color=INK, line_width=0.4, line_alpha=0.5)
        if len(path := outline_path(settings.region)):
            plot.line(*path.T, color=INK, line_width=1)
        plot.add_tools(
            HoverTool(renderers=[image], tooltips=[(symbol(i), "@values"), ("at", "$x, $y")])
        )
        self._scales.append(mapper)
        return plot

    def _line(self, row: MapRow, settings: Settings, i: int) -> Any:
        plot = row.line(i, _title(settings, i))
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
