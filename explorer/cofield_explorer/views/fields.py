"""One picture per field, and beside it that of a pinned model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from cofield.notation import symbol
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.pictures import pixel_centres
from cofield_explorer.views.maps import MapRow
from cofield_explorer.views.plots import colour_scale, outline_path, patch, set_ends
from cofield_explorer.views.style import FIELD_PALETTE, INK, MUTED, colour, field_title
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import View


class FieldsView(View):
    name = "fields"
    title = "Simulated fields"

    def _layout(self, settings: Settings) -> Hashable:
        own = settings.sd_shown, _margin(settings), settings.mesh_shown, bool(settings.compared)
        return super()._layout(settings), own

    def _caption(self, settings: Settings) -> str:
        return "" if settings.sd_shown else f"simulated, with seed {settings.seed}"

    def _panel_count(self, settings: Settings) -> int:
        paired = settings.compared and settings.model.d == 2 and not _doubled(settings)
        return settings.model.p * (2 if paired else 1)

    def _build(self, settings: Settings) -> list[Any]:
        p, flat = settings.model.p, settings.model.d == 2
        hint = key_entry("none", "scroll to zoom, double-click to reset")
        self.key.write(key_entry("line", "pinned") if settings.compared and not flat else hint)
        window = np.array(settings.window) + np.array([-1, 1]) * _margin(settings)
        count, doubled = self._panel_count(settings), _doubled(settings)
        row = MapRow(self.name, count, window, settings.axis_labels, doubled=doubled)
        self._edges = ColumnDataSource({"x": [], "y": []}, name="edges")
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
        kinds = (True, False) if settings.compared else (False,)
        if doubled:
            return [self._map(row, settings, i, pinned) for pinned in kinds for i in range(p)]
        return [self._map(row, settings, i, pinned) for i in range(p) for pinned in kinds]

    def _map(self, row: MapRow, settings: Settings, i: int, pinned: bool) -> Any:
        title = f"{symbol(i)} pinned" if pinned else _title(settings, i)
        plot = row.map(title, MUTED if pinned else colour(i), self._scales[i])
        mapper = self._scales[i]
        (x0, x1), (y0, y1) = settings.window
        source = (self._pinned if pinned else self._sources)[i]
        image = plot.image("values", x0, y0, x1 - x0, y1 - y0, source=source, color_mapper=mapper)
        if settings.mesh_shown:
            plot.line("x", "y", source=self._edges, color=INK, line_width=0.4, line_alpha=0.5)
        if len(path := outline_path(settings.region)):
            plot.line(*path.T, color=INK, line_width=1)
        plot.add_tools(
            HoverTool(renderers=[image], tooltips=[(symbol(i), "@values"), ("at", "$x, $y")])
        )
        return plot

    def _line(self, row: MapRow, settings: Settings, i: int) -> Any:
        plot = row.line(i, _title(settings, i))
        if settings.compared:
            plot.line(
                "s", "values", source=self._pinned[i], color=MUTED, line_alpha=0.6, line_width=1
            )
        line = plot.line("s", "values", source=self._sources[i], color=colour(i), line_width=1.5)
        if settings.mesh_shown:
            plot.scatter("x", "y", source=self._edges, marker="dash", angle=np.pi / 2, color=INK)
        plot.add_tools(
            HoverTool(
                renderers=[line], tooltips=[(symbol(i), "@values"), ("at", "@s")], mode="vline"
            )
        )
        return plot

    def _patch(self, results: Results) -> None:
        settings, pictures = results.settings, results.pictures
        flat = settings.model.d == 2
        if (edges := pictures.edges) is not None:
            height = edges[:, 1] if flat else np.full(len(edges), float(settings.sd_shown))
            patch(self._edges, x=edges[:, 0], y=height)
        for sources, rows in ((self._sources, pictures.values), (self._pinned, pictures.pinned)):
            for source, values in zip(sources, () if rows is None else rows, strict=False):
                if flat:
                    patch(source, values=[values])
                else:
                    patch(source, s=pixel_centres(*settings.window[0], len(values)), values=values)
        for scale, ends in zip(self._scales, pictures.limits, strict=True):
            set_ends(
                scale, **dict(zip(("low", "high") if flat else ("start", "end"), ends, strict=True))
            )


def _doubled(settings: Settings) -> bool:
    """Six maps are too many for one row, so the pinned ones go above the live ones."""
    return bool(settings.compared) and settings.model.d == 2 and settings.model.p == 3


def _margin(settings: Settings) -> float:
    """How far past the region to look: the mesh is shown with its extension."""
    return settings.extension * (settings.mesh_shown and settings.shape != "sphere")


def _title(settings: Settings, i: int) -> str:
    return f"sd({symbol(i)}): mesh / theory" if settings.sd_shown else field_title(settings, i)
