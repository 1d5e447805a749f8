"""Spectra and cross-spectra, or coherence."""

from collections.abc import Hashable
from typing import Any

from bokeh.models import ColumnDataSource, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation

from cofield.models.parameters import subscript
from cofield_explorer.state import Results, Settings
from cofield_explorer.views.plots import new_plot, patch, set_ends
from cofield_explorer.views.style import MUTED, colour, entries, with_unit
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import View

_BORDERS = 8, 14, 40, 62


class SpectraView(View):
    name = "spectra"
    title = "Spectra"

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), settings.coherence

    def _build(self, settings: Settings) -> list[Any]:
        p = settings.model.p
        x_label = with_unit("wavenumber k", settings.unit and f"per {settings.unit}")
        axis: dict[str, Any]
        if settings.coherence:
            self._entries = entries(p)[p:]
            y_label, axis = "coherence, with sign", {"y_range": Range1d(start=-1.05, end=1.05)}
        else:
            self._entries = entries(p)
            y_label, axis = "stationary |S(k)|", {"y_axis_type": "log"}
        self._plot = new_plot("spectra.plot", x_label, y_label, _BORDERS, x_axis_type="log", **axis)
        self._unresolved = BoxAnnotation(fill_color=MUTED, fill_alpha=0.12, line_color=None)
        self._plot.add_layout(self._unresolved)
        self._source = ColumnDataSource({"k": [], "solid": [], "dashed": []}, name="spectra")
        self._source.data["colour"] = []
        for column, dash in (("solid", "solid"), ("dashed", [7, 4])):
            self._plot.multi_line(
                "k", column, source=self._source, color="colour", line_width=2.2, line_dash=dash
            )

        def caption(i: int, j: int) -> str:
            if settings.coherence:
                return f"S{subscript(i, j)}/√(S{subscript(i, i)}S{subscript(j, j)})"
            return f"S{subscript(i, j)}"

        self.key.write(
            *(key_entry("line", caption(i, j), colour(i, j)) for i, j in self._entries),
            *([] if settings.coherence else [key_entry("dash", "negative")]),
            key_entry("bar", "finer than the mesh"),
        )
        return [self._plot]

    def _patch(self, results: Results) -> None:
        spectra, k = results.spectra, results.spectra.wavenumbers
        if results.settings.coherence:
            solid = [spectra.coherence[entry] for entry in self._entries]
            dashed = [k * float("nan")] * len(solid)
        else:
            solid = [spectra.positive[entry] for entry in self._entries]
            dashed = [spectra.negative[entry] for entry in self._entries]
            set_ends(self._plot.y_range, start=spectra.limits[0], end=spectra.limits[1])
        colours = [colour(*entry) for entry in self._entries]
        patch(self._source, k=[k] * len(solid), solid=solid, dashed=dashed, colour=colours)
        set_ends(self._plot.x_range, start=k[0], end=k[-1])
        self._unresolved.update(left=spectra.mesh_limit, visible=bool(spectra.mesh_limit < k[-1]))
