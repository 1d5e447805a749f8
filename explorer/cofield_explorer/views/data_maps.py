"""The cokriged maps, with the sites on them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from cofield_explorer.state import Settings
from cofield_explorer.state.data_maps import layers, map_window, shown_layer
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.state.pictures import pixel_centres
from cofield_explorer.views.maps import MapRow
from cofield_explorer.views.plots import CURSOR, add_cross, colour_scale, patch, set_ends
from cofield_explorer.views.style import (
    FIELD_PALETTE,
    INK,
    LEVEL_PALETTE,
    SPREAD_PALETTE,
    colour,
    variable_title,
)
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import DataView

_CAPTIONS = {
    "mean": "predictive mean",
    "median": "predictive median",
    "weights": "posterior median of each noise’s v/h",
    "sd": "predictive standard deviation",
    "sample": "a draw, given the data",
}


_UNLIKE_DATA = "sd", "weights"


class DataMapsView(DataView):
    name = "cokriging"
    title = "Cokriging"

    @classmethod
    def file_stem(cls, settings: Settings) -> str:
        return f"{cls.name}-{layers(settings)[shown_layer(settings)]}"

    def _caption(self, settings: Settings) -> str:
        bench, layer = settings.loaded, shown_layer(settings)
        columns, caption = bench.study.data.columns, _CAPTIONS[layer]
        if columns.covariates and layer not in _UNLIKE_DATA:
            caption += f", at the mean {', '.join(columns.covariates)}"
        return f"{caption}; {columns.replicate} {bench.replicate}" if columns.replicate else caption

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), map_window(settings.study)

    def _build(self, settings: Settings) -> list[Any]:
        data, self._window = settings.study.data, map_window(settings.study)
        row = MapRow(self.name, data.p, np.array(self._window), data.columns.coords)
        self._mark = ColumnDataSource({"x": [], "y": []}, name=CURSOR)
        self._layers: list[tuple[Any, Any, Any, Any]] = []
        plots = [
            (self._map if data.d == 2 else self._line)(row, settings, i) for i in range(data.p)
        ]
        for plot in plots:
            plot.on_event("tap", lambda event: self.on_click((event.x, event.y)[: data.d]))
        return plots

    def _map(self, row: MapRow, settings: Settings, i: int) -> Any:
        mapper, (surface, sites) = colour_scale(FIELD_PALETTE), _sources(i)
        plot = row.map(variable_title(settings, i), colour(i), mapper)
        (x0, x1), (y0, y1) = self._window
        surface.data = {"values": []}
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=surface, color_mapper=mapper)
        dots = plot.scatter("x", "y", source=sites, line_color=INK, line_width=0.6)
        add_cross(plot, self._mark)
        plot.add_tools(
            HoverTool(renderers=[image], tooltips=[("value", "@values"), ("at", "$x, $y")])
        )
        self._layers.append((surface, sites, mapper, dots.glyph))
        return plot

    def _line(self, row: MapRow, settings: Settings, i: int) -> Any:
        plot, (surface, sites) = row.line(i, variable_title(settings, i)), _sources(i)
        surface.data.update(low=[], high=[])
        plot.varea("x", "low", "high", source=surface, color=colour(i), alpha=0.18)
        plot.vspan(x="x", source=self._mark, color=INK, line_dash=[2, 3])
        plot.line("x", "y", source=surface, color=colour(i), line_width=1.8)
        dots = plot.scatter("x", "y", source=sites, color=INK, size=3)
        self._layers.append((surface, sites, plot.y_range, dots.glyph))
        return plot

    def _patch(self, results: DataResults) -> None:
        assert results.tuning
        maps = results.tuning.maps
        valued = maps.layer not in _UNLIKE_DATA

        self.key.write(
            key_entry("none", self._caption(results.settings)),
            key_entry("dots", "sites", INK),
            None if maps.band is None else key_entry("bar", "95 % interval"),
        )
        point = results.tuning.point
        patch(self._mark, x=np.array(point[:1]), y=np.array(point[-1:]))
        for i, (surface, sites, scale, dots) in enumerate(self._layers):
            values, rows, (low, high) = maps.values[i], maps.sites[i], maps.limits[i]
            if values.ndim == 1:
                band = [values] * 2 if maps.band is None else maps.band[:, i]
                along = pixel_centres(*self._window[0], len(values))
                patch(surface, x=along, y=values, low=band[0], high=band[1])
                patch(sites, x=rows[:, 0], y=rows[:, 1] * valued, value=rows[:, 1])
                set_ends(
                    scale, start=low - 0.1 * (high - low) * valued, end=high + 0.1 * (high - low)
                )
                continue
            patch(surface, values=[values])
            patch(sites, x=rows[:, 0], y=rows[:, 1], value=rows[:, 2])
            signed = min(-low, high) > 0.15 * (high - low)
            low, high = (-max(-low, high), max(-low, high)) if signed else (low, high)
            scale.palette = FIELD_PALETTE if signed else LEVEL_PALETTE if valued else SPREAD_PALETTE
            set_ends(scale, low=low, high=high)
            dots.update(
                size=(6 if len(rows) < 500 else 3) * (1 if valued else 0.5),
                line_alpha=1 if len(rows) < 500 else 0.3,
                fill_color={"field": "value", "transform": scale} if valued else INK,
            )


def _sources(i: int) -> tuple[ColumnDataSource, ColumnDataSource]:
    return (
        ColumnDataSource({"x": [], "y": []}, name=f"kriged{i + 1}"),
        ColumnDataSource({"x": [], "y": [], "value": []}, name=f"sites{i + 1}"),
    )
