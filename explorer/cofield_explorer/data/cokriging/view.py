"""The cokriged maps, with the sites on them."""

import itertools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LinearColorMapper

from cofield import condition
from cofield.arrays import Floats
from cofield.io import MAX_TABLE_BYTES, format_csv, parse_table, predict_table
from cofield_explorer.data.base import DataView
from cofield_explorer.data.cokriging.areas import areas_opener
from cofield_explorer.data.cokriging.numbers import (
    UNLIKE_DATA,
    DataMaps,
    data_maps,
    has_sd_map,
    is_marine,
    layers,
    map_stages,
    shown_layer,
)
from cofield_explorer.data.cokriging.options import CokrigingOptions, threshold_sliders, thresholds
from cofield_explorer.data.rasters import covariates_caption, opened_rasters
from cofield_explorer.state.opening import TABLE_SUFFIXES
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import pixel_centres, study_chart
from cofield_explorer.widgets.controls import Control, Download, choice, file_opener, setter
from cofield_explorer.widgets.maps import MapRow
from cofield_explorer.widgets.pixels import refined
from cofield_explorer.widgets.plots import (
    CURSOR,
    add_cross,
    colour_scale,
    empty_source,
    patch,
    picture,
    report_taps,
    set_ends,
)
from cofield_explorer.widgets.style import (
    FADED,
    FIELD_PALETTE,
    INK,
    LAND_KEY,
    LEVEL_PALETTE,
    MUTED,
    RISK_PALETTE,
    SPREAD_PALETTE,
    colour,
    variable_title,
)
from cofield_explorer.widgets.text import key_entry

_CAPTIONS = {
    "mean": "predictive mean",
    "median": "predictive median",
    "weights": "posterior median of each noise’s v/h",
    "sd": "predictive standard deviation",
    "above": "probability that",
    "sample": "a draw, given the data",
}
_PIXELS = {False: 150, True: 320}
"""About how many a picture has each way, in its card and when it fills the window."""
_PHONE_PIXELS = 110
_FADING = 0.3, 0.1
"""A map starts to fade where the data explain the first share of the variance, up to the second."""
_VEIL = [f"{FADED}{alpha:02x}" for alpha in range(0, 208, 4)]


def _tools(settings: Settings) -> list[Control]:
    analysis, show_layer = settings.loaded, setter(settings, "layer", CokrigingOptions)

    def show_replicate(label: str) -> Settings:
        return settings.with_analysis(replicate=label)

    def predict_at(content: bytes, filename: str) -> Download:
        table = parse_table(content)
        posterior = condition(
            settings.study,
            settings.model,
            analysis.nuggets,
            nugget_correlation=analysis.nugget_correlation,
        )
        decimal = table.if_in_doubt(analysis.source.decimal)
        columns, notices = predict_table(
            posterior,
            table,
            replicate=analysis.replicate,
            rasters=opened_rasters(settings),
            decimal=decimal,
        )
        return Download("predictions-at-sites.csv", format_csv(columns).encode(), " ".join(notices))

    shown = shown_layer(settings)
    controls = [choice("layer", "Layer", "What the maps show", shown, layers(settings), show_layer)]
    controls += threshold_sliders(settings) if shown == "above" else ()
    if len(labels := {label: label for label in analysis.study.data.replicates}) > 1:
        controls.append(
            choice(
                "replicate", "Replicate", "", analysis.replicate, labels, show_replicate
            ).as_list()
        )
    text = "Open a table of sites, and download predictions there"
    opener = file_opener("sites", "At sites…", text, TABLE_SUFFIXES, MAX_TABLE_BYTES, predict_at)
    return [*controls, opener, areas_opener(settings)]


class CokrigingView(DataView[DataMaps]):
    name = "cokriging"
    title = "Cokriging"
    step = "tune"
    options = CokrigingOptions
    compute = staticmethod(data_maps)
    stages_for = staticmethod(map_stages)
    tools = staticmethod(_tools)

    @classmethod
    def heading(cls, settings: Settings) -> str:
        return cls.title if settings.loaded.study.data.p > 1 else "Kriging"

    @classmethod
    def file_stem(cls, settings: Settings) -> str:
        return f"{cls.heading(settings).lower()}-{layers(settings)[shown_layer(settings)]}"

    def _caption(self, settings: Settings) -> str:
        analysis, layer = settings.loaded, shown_layer(settings)
        columns, caption = analysis.study.data.columns, _CAPTIONS[layer]
        if layer == "above":
            caption += " " + ", ".join(f"{v} > {x:.12g}" for v, x in thresholds(settings).items())
        if layer != "weights":
            caption = ", ".join([caption, *covariates_caption(settings)])
        return (
            f"{caption}; {columns.replicate} {analysis.replicate}" if columns.replicate else caption
        )

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), study_chart(settings.study)

    def _tallness(self, settings: Settings) -> float:
        return study_chart(settings.study).tallness

    @staticmethod
    def wide(settings: Settings) -> bool:
        return study_chart(settings.study).world

    def _panel_count(self, settings: Settings) -> int:
        return settings.loaded.study.data.p + has_sd_map(settings)

    def _build(self, settings: Settings) -> list[Any]:
        data, self._chart = settings.study.data, study_chart(settings.study)
        row = MapRow(
            self.name,
            self._panel_count(settings),
            self._chart,
            data.columns.axis_labels,
            marine=is_marine(settings.study),
        )
        self._veils: list[ColumnDataSource] = []
        self._mark = empty_source(CURSOR)
        self._layers: list[tuple[Any, Any, Any, Any]] = []
        plots = [
            self._map(row, variable_title(settings, i), colour(i), i)
            if data.d == 2
            else self._line(row, settings, i)
            for i in range(data.p)
        ]
        if has_sd_map(settings):
            plots.append(self._map(row, "predictive sd", MUTED, 1))
        for plot in plots:
            report_taps(plot)
        return plots

    def _tapped(self, x: float, y: float) -> Callable[[Settings], Settings] | None:
        placed = np.array([x, y])[: len(self._chart.window)]
        if not self._chart.holds(placed):
            return None
        point = tuple(self._chart.locate(placed[None])[0].tolist())
        return lambda now: now.with_analysis(point=point)

    def _map(self, row: MapRow, title: str, shade: str, i: int) -> Any:
        mapper, (surface, sites) = colour_scale(FIELD_PALETTE), _sources(i)
        plot = row.map(title, shade, mapper)
        (x0, x1), (y0, y1) = self._chart.window
        box = x0, y0, x1 - x0, y1 - y0
        surface.data = {"values": []}
        veil = ColumnDataSource({"values": []}, name=f"veil{i + 1}")
        image = plot.image("values", *box, source=surface, color_mapper=mapper)
        fading = LinearColorMapper(palette=_VEIL, low=0, high=255)
        plot.image("values", *box, source=veil, color_mapper=fading)
        row.base.draw(plot)
        dots = plot.scatter("x", "y", source=sites, line_color=INK)
        add_cross(plot, self._mark)
        row.base.add_hover(plot, image, ("value", "@values"))
        self._veils.append(veil)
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

    def _patch(self, found: DataMaps, settings: Settings) -> None:
        veils = [] if found.explained is None else [_veil(each) for each in found.explained]
        faded = f"faded: the data explain under {100 * _FADING[0]:.0f} % of the variance"
        self.key.write(
            key_entry("none", self._caption(settings)),
            key_entry("dots", _sites_caption(found), INK),
            None if found.band is None else key_entry("bar", "95 % interval"),
            key_entry("bar", "land, where there are no sites", LAND_KEY) if found.marine else None,
            key_entry("bar", faded) if any(veil.any() for veil in veils) else None,
        )
        point = self._chart.place(np.array([found.point]))[0]
        patch(self._mark, x=point[:1], y=point[-1:])
        side = _PIXELS[settings.display.enlarged == self.name] * (1.2 if self._chart.world else 1)
        phone = settings.display.phone  # its pictures are smaller, and rounded for sending
        side = _PHONE_PIXELS if phone else side
        for source, veil in itertools.zip_longest(self._veils, veils):
            shown = [] if veil is None or not veil.any() else [refined(veil, side)]
            levels = [(255 * each).astype(np.uint8) for each in shown]
            patch(
                source, values=[picture(e, 0, 255, len(_VEIL) - 1) if phone else e for e in levels]
            )
        panels = [
            (*each, found.layer not in UNLIKE_DATA)
            for each in zip(found.values, found.sites, found.limits, strict=True)
        ]
        if found.sd is not None:
            panels.append((found.sd, found.sites[0], np.array([0, np.nanmax(found.sd)]), False))
        for i, (surface, sites, scale, dots) in enumerate(self._layers):
            values, rows, (low, high), valued = panels[i]
            if values.ndim == 1:
                band = [values] * 2 if found.band is None else found.band[:, i]
                along = pixel_centres(*self._chart.window[0], len(values))
                patch(surface, x=along, y=values, low=band[0], high=band[1])
                patch(sites, x=rows[:, 0], y=rows[:, 1] * valued, value=rows[:, 1])
                set_ends(
                    scale, start=low - 0.1 * (high - low) * valued, end=high + 0.1 * (high - low)
                )
                continue
            pixels = refined(values, side)
            patch(surface, values=[picture(pixels, low, high) if phone else pixels])
            patch(sites, x=rows[:, 0], y=rows[:, 1], value=rows[:, 2])
            signed = min(-low, high) > 0.15 * (high - low)
            low, high = (-max(-low, high), max(-low, high)) if signed else (low, high)
            scale.palette = FIELD_PALETTE if signed else LEVEL_PALETTE if valued else SPREAD_PALETTE
            if found.layer == "above" and i < len(found.values):
                scale.palette = RISK_PALETTE
            set_ends(scale, low=low, high=high)
            marks, zoom = found.marks[min(i, len(found.marks) - 1)], settings.display.mark_scale
            coloured = valued and marks.coloured
            dots.update(
                size=zoom * (marks.size if coloured else max(marks.size / 2, 1.5)),
                line_width=zoom * 0.1 * marks.size * coloured,
                fill_color={"field": "value", "transform": scale} if coloured else INK,
                fill_alpha=1 if marks.coloured else 0.55,
            )


def _veil(explained: Floats) -> Floats:
    """How far each pixel is faded, from 0 to 1. A veil that could not be seen is left out."""
    veil = np.nan_to_num(np.interp(explained, _FADING[::-1], (1, 0)))
    return np.asarray(veil * (veil.max() > 0.2))


def _sites_caption(found: DataMaps) -> str:
    thinned = any(len(marks.kept) < marks.total for marks in found.marks)
    return "sites, thinned" if thinned else "sites"


def _sources(i: int) -> tuple[ColumnDataSource, ColumnDataSource]:
    return empty_source(f"kriged{i + 1}"), empty_source(f"sites{i + 1}", "value")
