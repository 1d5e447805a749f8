"""The simulated fields: one picture of each, and beside it that of a pinned model."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from bokeh.models import ColumnDataSource

from cofield import Field, Mesh, cache
from cofield.arrays import Floats, read_only
from cofield.checks import MAX_SEED
from cofield.notation import symbol
from cofield_explorer.explore.base import ExploreView, Simulation
from cofield_explorer.state.declarations import STORED, Options
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import Chart, explore_chart, pixel_centres
from cofield_explorer.widgets.controls import Control, button, number, setter, toggle
from cofield_explorer.widgets.maps import MapRow
from cofield_explorer.widgets.pixels import Pixels, to_pixels
from cofield_explorer.widgets.plots import (
    add_hover,
    colour_scale,
    empty_source,
    patch,
    picture,
    set_ends,
)
from cofield_explorer.widgets.style import FIELD_PALETTE, INK, MUTED, colour, field_title
from cofield_explorer.widgets.text import key_entry

_FIELD_PIXELS = {1: 1024, 2: 192}
_PHONE_PIXELS = 2 * 128**2
"""For all maps together on a phone, where each is about as many pixels wide as it gets."""
_UNSATURATED = 0.998


@dataclass(frozen=True)
class FieldsOptions(Options):
    mesh_shown: Annotated[bool, STORED] = False
    sd_shown: Annotated[bool, STORED] = False
    """Whether to show the mesh's standard deviation over the exact one, in place of the draw."""
    limits: Annotated[tuple[tuple[float, float], ...] | None, STORED] = None
    """The ends of each field's colour scale, while they are locked."""


@dataclass(frozen=True, eq=False)
class Pictures:
    values: Pixels
    """Of shape (p, rows, columns), or (p, columns) on a line; NaN outside the region."""
    pinned: Pixels | None
    """The same for the pinned model, on the same draws."""
    limits: Floats
    """For each field, the ends of its colour scale."""
    edges: Floats | None
    """The mesh, if it is shown, as one path with a break after each edge."""


def pictures(shared: Simulation) -> Pictures:
    settings, field, mesh = shared.settings, shared.field, shared.mesh
    options, pinned = settings.options(FieldsOptions), settings.compared
    values, centre = (_sd_ratio(field), 1) if options.sd_shown else (shared.sample, 0)
    layers = values[None]
    if pinned:
        other = Field(pinned, mesh, route="shifts")
        layers = np.array(
            [values, _sd_ratio(other) if options.sd_shown else other.sample(settings.seed)]
        )
    sizes = np.abs(layers.compress(mesh.inside, axis=2) - centre)
    # One spike of heavy-tailed noise should not wash out a whole map.
    rank = int(_UNSATURATED * (sizes.shape[-1] - 1))
    reach = np.partition(sizes, rank)[..., rank] if mesh.d == 2 else 1.05 * sizes.max(axis=-1)
    least = max(reach.max(), 0.05) if options.sd_shown else 0  # ratios share one scale
    limits = centre + np.outer(reach.max(axis=0).clip(least), [-1, 1])
    if options.limits and len(options.limits) == len(limits) and not options.sd_shown:
        limits = np.array(options.limits)
    pixels = to_pixels(layers, mesh, shared.chart, _pixels_across(settings))
    edges = functools.partial(_edges, mesh, shared.chart)
    return Pictures(
        values=pixels[0],
        pinned=pixels[1] if pinned else None,
        limits=limits,
        edges=cache.get(("edges", mesh.key), edges) if options.mesh_shown else None,
    )


def _pixels_across(settings: Settings) -> int:
    if settings.display.phone and settings.model.d == 2:
        return math.isqrt(_PHONE_PIXELS // (settings.model.p * (2 if settings.compared else 1)))
    return _FIELD_PIXELS[settings.model.d]


def _sd_ratio(field: Field) -> Floats:
    """The mesh's standard deviation over that of the mesh-free, locally stationary model."""
    positions = np.linspace(-1, 1, 1 if field.model.stationary else 17)
    exact = np.array([np.diag(field.exact_covariance(0, position=t)) for t in positions])
    local = np.exp([np.interp(field.positions(), positions, np.log(v)) for v in exact.T])
    return np.asarray(np.sqrt(field.variance() / local))


def _edges(mesh: Mesh, chart: Chart) -> Floats:
    pairs = np.stack([mesh.cells, np.roll(mesh.cells, 1, axis=1)], axis=-1).reshape(-1, 2)
    ends = mesh.coordinates[np.unique(np.sort(pairs), axis=0)]
    if mesh.radius:  # an edge across the antimeridian would be drawn the long way round
        ends = ends[np.ptp(ends[:, :, 0], axis=1) < 90]
        ends = chart.place(ends.reshape(-1, 2)).reshape(ends.shape)
    return read_only(np.concatenate([ends, ends[:, :1] * np.nan], axis=1).reshape(-1, mesh.d))


def _tools(settings: Settings) -> list[Control]:
    def set_seed(typed: object) -> Settings:
        value = number("seed", typed)
        return settings.replace(seed=int(value) if value.is_integer() else value)

    def next_seed() -> Settings:
        return settings.replace(seed=(settings.seed + 1) % (MAX_SEED + 1))

    def set_lock(locked: bool) -> Settings:
        drawn = settings.with_options(FieldsOptions, sd_shown=False)
        limits = pictures(Simulation(drawn)).limits.tolist() if locked else []
        return settings.with_options(FieldsOptions, limits=tuple(map(tuple, limits)) or None)

    locked = settings.options(FieldsOptions).limits is not None
    text = "Keep the colour scales and axes fixed, to see a field grow or shrink"
    return [
        toggle("lock", "Lock scales", text, locked, set_lock).slowly(),
        Control(
            "seed",
            "number",
            "Seed",
            "The same seed gives the same random numbers",
            set_seed,
            {"value": settings.seed},
        ),
        button(
            "draw",
            "New draw",
            "Draw new random numbers. Moving a slider keeps the same ones",
            next_seed,
        ),
    ]


def mesh_toggles(settings: Settings) -> list[Control]:
    """This view's switches in the sidebar's section on the mesh."""
    shown = settings.options(FieldsOptions)
    mesh, sd = (setter(settings, key, FieldsOptions) for key in ("mesh_shown", "sd_shown"))
    label, text = (
        "Show the mesh’s sd over theory’s",
        "Replaces the draw; 1 means that the mesh is exact",
    )
    return [
        toggle("mesh", "Show the mesh", "", shown.mesh_shown, mesh),
        toggle("sd", label, text, shown.sd_shown, sd),
    ]


class FieldsView(ExploreView[Pictures]):
    name = "fields"
    title = "Simulated fields"
    width = 15
    options = FieldsOptions
    compute = staticmethod(pictures)
    tools = staticmethod(_tools)
    css = """
    .transect {
      --side: (100cqw - 4.9rem) / 2 - 5.9rem;
      flex: 1; height: calc(min(100cqh - 6rem, (var(--side)) * var(--tallness)) + 6rem);
    }
    """

    def _layout(self, settings: Settings) -> Hashable:
        options = settings.options(FieldsOptions)
        own = options.sd_shown, _margin(settings), options.mesh_shown, bool(settings.compared)
        return super()._layout(settings), own

    def _caption(self, settings: Settings) -> str:
        return (
            ""
            if settings.options(FieldsOptions).sd_shown
            else f"simulated, with seed {settings.seed}"
        )

    def _tallness(self, settings: Settings) -> float:
        sides = np.ptp(explore_chart(settings).window, axis=1) + 2 * _margin(settings)
        return float(sides[-1] / sides[0])

    def _panel_count(self, settings: Settings) -> int:
        paired = settings.compared and settings.model.d == 2 and not _doubled(settings)
        return settings.model.p * (2 if paired or _has_transect(settings) else 1)

    def _build(self, settings: Settings) -> list[Any]:
        p, flat = settings.model.p, settings.model.d == 2
        hint = key_entry("none", "scroll to zoom, double-click to reset")
        self.key.write(key_entry("line", "pinned") if settings.compared and not flat else hint)
        self._chart = chart = explore_chart(settings)
        count, doubled, margin = self._panel_count(settings), _doubled(settings), _margin(settings)
        row = MapRow(self.name, count, chart, settings.axis_labels, doubled=doubled, margin=margin)
        self._edges = empty_source("edges")
        empty: dict[str, Any] = {"values": []} if flat else {"s": [], "values": []}
        self._sources, self._pinned = (
            [ColumnDataSource(dict(empty), name=f"{name}{i + 1}") for i in range(p)]
            for name in ("field", "pinned")
        )
        if not flat:
            plots = [self._line(row, settings, i) for i in range(p)]
            self._scales = [plot.y_range for plot in plots]
            return plots
        self._scales = [colour_scale(FIELD_PALETTE) for _ in range(p)]
        if _has_transect(settings):
            return self._map_and_transect(row, settings)
        kinds = (True, False) if settings.compared else (False,)
        if doubled:
            return [self._map(row, settings, i, pinned) for pinned in kinds for i in range(p)]
        return [self._map(row, settings, i, pinned) for i in range(p) for pinned in kinds]

    def _map(self, row: MapRow, settings: Settings, i: int, pinned: bool) -> Any:
        title = f"{symbol(i)} pinned" if pinned else _title(settings, i)
        plot = row.map(title, MUTED if pinned else colour(i), self._scales[i])
        mapper = self._scales[i]
        (x0, x1), (y0, y1) = self._chart.window
        source = (self._pinned if pinned else self._sources)[i]
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=source, color_mapper=mapper)
        row.base.draw(plot)
        if settings.options(FieldsOptions).mesh_shown:
            plot.line("x", "y", source=self._edges, color=INK, line_width=0.4, line_alpha=0.5)
        row.base.add_hover(plot, image, (symbol(i), "@values"))
        return plot

    def _map_and_transect(self, row: MapRow, settings: Settings) -> list[Any]:
        plot, heights = self._map(row, settings, 0, False), self._chart.window[1]
        rows = _pixels_across(settings)
        middle = pixel_centres(*heights, rows)[rows // 2]
        plot.line(self._chart.window[0], [middle] * 2, color=INK, line_dash=[4, 3])
        self._transect = row.transect("along the dashed line")
        self._heights = empty_source("transect")
        self._transect.line("x", "y", source=self._heights, color=colour(0), line_width=1.5)
        return [plot, self._transect]

    def _line(self, row: MapRow, settings: Settings, i: int) -> Any:
        plot = row.line(i, _title(settings, i))
        if settings.compared:
            plot.line(
                "s", "values", source=self._pinned[i], color=MUTED, line_alpha=0.6, line_width=1
            )
        line = plot.line("s", "values", source=self._sources[i], color=colour(i), line_width=1.5)
        if settings.options(FieldsOptions).mesh_shown:
            plot.scatter("x", "y", source=self._edges, marker="dash", angle=np.pi / 2, color=INK)
        add_hover(plot, line, (symbol(i), "@values"), ("at", "@s"), mode="vline")
        return plot

    def _patch(self, found: Pictures, settings: Settings) -> None:
        flat, sd_shown = settings.model.d == 2, settings.options(FieldsOptions).sd_shown
        if (edges := found.edges) is not None:
            height = edges[:, 1] if flat else np.full(len(edges), float(sd_shown))
            patch(self._edges, x=edges[:, 0], y=height)
        for sources, rows in ((self._sources, found.values), (self._pinned, found.pinned)):
            for i, values in enumerate(() if rows is None else rows):
                if flat:
                    patch(sources[i], values=[picture(values, *found.limits[i])])
                else:
                    along = pixel_centres(*self._chart.window[0], len(values))
                    patch(sources[i], s=along, values=values)
        for scale, (low, high) in zip(self._scales, found.limits, strict=True):
            set_ends(scale, **{"low": low, "high": high} if flat else {"start": low, "end": high})
        if _has_transect(settings):
            values, (low, high) = found.values[0, _pixels_across(settings) // 2], found.limits[0]
            patch(self._heights, x=pixel_centres(*self._chart.window[0], len(values)), y=values)
            # The colour scale may saturate, but a curve must stay within its frame.
            seen, room = np.r_[low, high, values], 0.03 * (high - low)
            set_ends(
                self._transect.y_range, start=np.nanmin(seen) - room, end=np.nanmax(seen) + room
            )


def _has_transect(settings: Settings) -> bool:
    """A lone square map leaves room for the field's values along a line across it."""
    alone = settings.model.p == 1 and not settings.compared
    return alone and settings.model.d == 2 and settings.domain.shape != "sphere"


def _doubled(settings: Settings) -> bool:
    """Six maps are too many for one row, so the pinned ones go above the live ones."""
    return bool(settings.compared) and settings.model.d == 2 and settings.model.p == 3


def _margin(settings: Settings) -> float:
    """How far past the region to look: the mesh is shown with its extension."""
    return settings.domain.extension * (
        settings.options(FieldsOptions).mesh_shown and settings.domain.shape != "sphere"
    )


def _title(settings: Settings, i: int) -> str:
    return (
        f"sd({symbol(i)}): mesh / theory"
        if settings.options(FieldsOptions).sd_shown
        else field_title(settings, i)
    )
