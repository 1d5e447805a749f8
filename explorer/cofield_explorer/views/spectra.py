"""Spectra and cross-spectra, or coherence."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.models.annotations.geometry import BoxAnnotation

from cofield.notation import subscript
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.spectra import spectral_kind
from cofield_explorer.views.plots import new_plot, patch, set_ends, taking_turns
from cofield_explorer.views.style import MATCH_STYLE, MUTED, along, colour, entries, with_unit
from cofield_explorer.views.text import key_entry
from cofield_explorer.views.view import View

_BORDERS = 8, 14, 40, 62
_CAPTIONS = {"spectra": "S{ij}", "coherence": "S{ij}/√(S{ii}S{jj})", "phase": "arg S{ij}"}


class SpectraView(View):
    name = "spectra"
    title = "Spectra"

    def _layout(self, settings: Settings) -> Hashable:
        return settings.model.p, spectral_kind(settings)

    def _build(self, settings: Settings) -> list[Any]:
        p, kind = settings.model.p, spectral_kind(settings)
        self._entries = entries(p) if kind == "spectra" else entries(p)[p:]
        self._plot = new_plot(
            "spectra.plot",
            "",
            "",
            _BORDERS,
            x_axis_type="linear" if kind == "phase" else "log",
            y_axis_type="log" if kind == "spectra" else "linear",
        )
        self._unresolved = BoxAnnotation(fill_color=MUTED, fill_alpha=0.12, line_color=None)
        self._plot.add_layout(self._unresolved)
        columns = "k", "solid", "dashed", "matching", "colour"
        self._source = source = ColumnDataSource({column: [] for column in columns}, name="spectra")
        self._plot.multi_line("k", "matching", source=source, color="colour", **MATCH_STYLE)
        for column, dash in (("solid", "solid"), ("dashed", [7, 4])):
            self._plot.multi_line(
                "k", column, source=source, color="colour", line_width=2.2, line_dash=dash
            )
        return [self._plot]

    def _patch(self, results: Results) -> None:
        spectra, k = results.spectra, results.spectra.wavenumbers
        curves = {
            name: [getattr(spectra, name)[entry] for entry in self._entries]
            for name in ("solid", "dashed", "matching")
        }
        log_floor = spectra.limits[0] if spectral_kind(results.settings) == "spectra" else None
        for name in ("solid", "dashed"):
            curves[name] = list(taking_turns(np.array(curves[name]), log_floor))
        colours = [colour(*entry) for entry in self._entries]
        patch(self._source, k=[k] * len(colours), colour=colours, **curves)
        set_ends(self._plot.x_range, start=k[0], end=k[-1])
        set_ends(self._plot.y_range, start=spectra.limits[0], end=spectra.limits[1])
        self._unresolved.update(left=spectra.mesh_limit, visible=bool(spectra.mesh_limit < k[-1]))
        self._label(results)

    def _label(self, results: Results) -> None:
        settings, kind = results.settings, spectral_kind(results.settings)
        real = settings.model.symmetric
        quantity = {
            "spectra": "|S(k)|",
            "coherence": "coherence, with sign" if real else "|coherence|",
            "phase": "phase (radians)",
        }[kind]
        wavenumber = with_unit("wavenumber k", settings.unit and f"per {settings.unit}")
        self._plot.xaxis.axis_label = wavenumber + along(settings)
        self._plot.yaxis.axis_label = f"{results.theory.split()[0]} {quantity}"
        caption = _CAPTIONS[kind]
        key = [
            key_entry(
                "line",
                caption.format(ij=subscript(i, j), ii=subscript(i, i), jj=subscript(j, j)),
                colour(i, j),
            )
            for i, j in self._entries
        ]
        if kind == "spectra" and real:
            key.append(key_entry("dash", "negative"))
        key.append(key_entry("bar", "finer than the mesh"))
        if match := results.match:
            verdict = (
                "exact" if match.exact else f"not exact, correlations off by {match.error:.2g}"
            )
            key.append(key_entry("band", f"{match.model.title}: {verdict}"))
        elif settings.compared:
            key.append(key_entry("band", "pinned"))
        self.key.write(*key)
