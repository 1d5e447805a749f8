"""The cokriged maps, with the sites on them."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from bokeh.models import ColumnDataSource

from cofield import Posterior, condition
from cofield.arrays import Floats
from cofield.data import backward
from cofield.globe import unwrapped
from cofield.io import MAX_TABLE_BYTES, format_csv, parse_table, predict_table
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.data.grid import map_window, typical_covariates, typical_row
from cofield_explorer.state.declarations import STORED, DataOptions
from cofield_explorer.state.domain import Window
from cofield_explorer.state.opening import TABLE_SUFFIXES
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Download, choice, file_opener, setter
from cofield_explorer.widgets.maps import MapRow
from cofield_explorer.widgets.pixels import pixel_centres
from cofield_explorer.widgets.plots import (
    CURSOR,
    add_cross,
    add_hover,
    colour_scale,
    empty_source,
    patch,
    set_ends,
)
from cofield_explorer.widgets.style import (
    FIELD_PALETTE,
    INK,
    LEVEL_PALETTE,
    MUTED,
    SPREAD_PALETTE,
    colour,
    variable_title,
)
from cofield_explorer.widgets.text import key_entry

_MOST_SITES_SHOWN = 3000

_CAPTIONS = {
    "mean": "predictive mean",
    "median": "predictive median",
    "weights": "posterior median of each noise’s v/h",
    "sd": "predictive standard deviation",
    "sample": "a draw, given the data",
}
_UNLIKE_DATA = "sd", "weights"


@dataclass(frozen=True)
class CokrigingOptions(DataOptions):
    layer: Annotated[str, STORED] = "mean"


@dataclass(frozen=True, eq=False)
class DataMaps:
    layer: str
    values: Floats
    limits: Floats
    sites: tuple[Floats, ...]
    """For each variable, rows of coordinates and then the value."""
    band: Floats | None
    """On a line, the ends of the 95 % interval."""
    point: tuple[float, ...]
    sd: Floats | None
    """The standard deviation, if it has a map of its own."""


def _has_sd_map(settings: Settings) -> bool:
    """One variable's map leaves room for that of its standard deviation."""
    data = settings.loaded.study.data
    return data.p == 1 and data.d == 2


def layers(settings: Settings) -> dict[str, str]:
    """What the maps can show, with captions. Under Gaussian noise the median adds little."""
    noise = settings.model.driving_noise
    skewed = noise.groups or not np.isnan(settings.loaded.study.powers).all()
    return {
        "mean": "mean",
        **({"median": "median"} if skewed else {}),
        **({} if _has_sd_map(settings) else {"sd": "sd"}),
        "sample": "draw",
        **({"weights": "jumps"} if noise.groups and noise.local else {}),
    }


def shown_layer(settings: Settings) -> str:
    layer = settings.options(CokrigingOptions).layer
    return layer if layer in layers(settings) else "mean"


def data_maps(shared: ModelOnData) -> DataMaps:
    settings, posterior, grid = shared.settings, shared.posterior, shared.grid
    study, analysis = posterior.study, settings.loaded
    layer, predicted = shown_layer(settings), shared.predicted[:, :-1]
    if layer == "sample":
        known = typical_covariates(study)
        values = posterior.sample(
            grid.points, settings.seed, covariates=known, replicate=analysis.replicate
        )
    elif layer == "weights":
        values = np.median(
            posterior.variance_weights(grid.points, replicate=analysis.replicate), axis=0
        )
    else:
        values = getattr(predicted, layer)
    sites = _sites(
        posterior, study.data.spans[study.data.replicate_index(analysis.replicate)], grid.window
    )
    band = None
    if layer in _UNLIKE_DATA:
        highest = np.quantile(values, 1 if layer == "sd" else 0.999, axis=1)
        limits = np.c_[np.zeros(len(values)), highest]
    elif study.data.d == 2:
        scales = [
            rows[:, -1] if len(rows) > 2 else row for rows, row in zip(sites, values, strict=True)
        ]
        limits = np.array([np.quantile(scale, [0.01, 0.99]) for scale in scales])
    else:
        band = np.array([grid.filled(predicted.quantile(share)) for share in (0.025, 0.975)])
        seen = [np.r_[rows[:, -1], band[:, i].ravel()] for i, rows in enumerate(sites)]
        limits = np.array([(np.nanmin(each), np.nanmax(each)) for each in seen])
    sd = grid.filled(predicted.sd)[0] if _has_sd_map(settings) else None
    return DataMaps(layer, grid.filled(values), limits, sites, band, shared.point, sd)


def _sites(posterior: Posterior, span: slice, window: Window) -> tuple[Floats, ...]:
    """The sites, with their values adjusted to the typical covariates, as the map is."""
    study, data = posterior.study, posterior.study.data
    coefficients, typical = np.array([c.value for c in posterior.coefficients]), typical_row(data)
    points = unwrapped(data.sites, sum(window[0]) / 2) if data.lonlat else data.sites
    found = []
    for i in range(data.p):
        own = span.start + np.flatnonzero(data.field[span] == i)
        own = own[:: math.ceil(len(own) / _MOST_SITES_SHOWN) or 1]
        effects = study.design.effects(i, np.vstack([typical, data.covariates[own]]), coefficients)
        values = study.values[own] - effects[1:] + effects[0]
        found.append(np.column_stack([points[own], backward(values, study.powers[i])]))
    return tuple(found)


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
            posterior, table, replicate=analysis.replicate, decimal=decimal
        )
        return Download("predictions-at-sites.csv", format_csv(columns).encode(), " ".join(notices))

    shown = shown_layer(settings)
    controls = [choice("layer", "Layer", "What the maps show", shown, layers(settings), show_layer)]
    if len(labels := {label: label for label in analysis.study.data.replicates}) > 1:
        controls.append(
            choice(
                "replicate", "Replicate", "", analysis.replicate, labels, show_replicate
            ).as_list()
        )
    text = "Open a table of sites, and download predictions there"
    opener = file_opener("sites", "At sites…", text, TABLE_SUFFIXES, MAX_TABLE_BYTES, predict_at)
    return [*controls, opener]


class CokrigingView(DataView[DataMaps]):
    name = "cokriging"
    title = "Cokriging"
    step = "tune"
    options = CokrigingOptions
    compute = staticmethod(data_maps)
    tools = staticmethod(_tools)

    @classmethod
    def heading(cls, settings: Settings) -> str:
        return cls.title if settings.loaded.study.data.p > 1 else "Kriging"

    @classmethod
    def file_stem(cls, settings: Settings) -> str:
        return f"{cls.name}-{layers(settings)[shown_layer(settings)]}"

    def _caption(self, settings: Settings) -> str:
        analysis, layer = settings.loaded, shown_layer(settings)
        columns, caption = analysis.study.data.columns, _CAPTIONS[layer]
        if columns.covariates and layer not in _UNLIKE_DATA:
            held = typical_covariates(analysis.study)
            numeric = ", ".join(name for name in held if name not in columns.factors)
            caption += f", at the mean {numeric}" if numeric else ""
            caption += "".join(f", for {name} {held[name]}" for name in columns.factors)
        return (
            f"{caption}; {columns.replicate} {analysis.replicate}" if columns.replicate else caption
        )

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), map_window(settings.study)

    def _panel_count(self, settings: Settings) -> int:
        return settings.loaded.study.data.p + _has_sd_map(settings)

    def _build(self, settings: Settings) -> list[Any]:
        data, self._window = settings.study.data, map_window(settings.study)
        row = MapRow(
            self.name, self._panel_count(settings), np.array(self._window), data.columns.coords
        )
        self._mark = empty_source(CURSOR)
        self._layers: list[tuple[Any, Any, Any, Any]] = []
        plots = [
            self._map(row, variable_title(settings, i), colour(i), i)
            if data.d == 2
            else self._line(row, settings, i)
            for i in range(data.p)
        ]
        if _has_sd_map(settings):
            plots.append(self._map(row, "predictive sd", MUTED, 1))
        for plot in plots:
            plot.on_event("tap", self._tapped)
        return plots

    def _tapped(self, event: Any) -> None:
        point = (event.x, event.y)[: len(self._window)]
        self._edit(lambda now: now.with_analysis(point=point))

    def _map(self, row: MapRow, title: str, shade: str, i: int) -> Any:
        mapper, (surface, sites) = colour_scale(FIELD_PALETTE), _sources(i)
        plot = row.map(title, shade, mapper)
        (x0, x1), (y0, y1) = self._window
        surface.data = {"values": []}
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=surface, color_mapper=mapper)
        dots = plot.scatter("x", "y", source=sites, line_color=INK, line_width=0.6)
        add_cross(plot, self._mark)
        add_hover(plot, image, ("value", "@values"), ("at", "$x, $y"))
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
        self.key.write(
            key_entry("none", self._caption(settings)),
            key_entry("dots", "sites", INK),
            None if found.band is None else key_entry("bar", "95 % interval"),
        )
        point = found.point
        patch(self._mark, x=np.array(point[:1]), y=np.array(point[-1:]))
        panels = [
            (*each, found.layer not in _UNLIKE_DATA)
            for each in zip(found.values, found.sites, found.limits, strict=True)
        ]
        if found.sd is not None:
            panels.append((found.sd, found.sites[0], np.array([0, np.nanmax(found.sd)]), False))
        for i, (surface, sites, scale, dots) in enumerate(self._layers):
            values, rows, (low, high), valued = panels[i]
            if values.ndim == 1:
                band = [values] * 2 if found.band is None else found.band[:, i]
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
    return empty_source(f"kriged{i + 1}"), empty_source(f"sites{i + 1}", "value")
