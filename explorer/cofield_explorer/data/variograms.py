"""Empirical variograms and cross-variograms, against those of the model."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from cofield import variograms
from cofield.arrays import Floats
from cofield.data import Variogram
from cofield.notation import subscript
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.state.declarations import KEPT_BY_REREADING, STORED, DataOptions
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, choice, setter
from cofield_explorer.widgets.plots import (
    BORDERS,
    empty_source,
    few_ticks,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import RULE, colour, entries, transformed_title, with_unit
from cofield_explorer.widgets.text import key_entry

_SYMBOLS = {"variogram": "γ", "pseudo-variogram": "pseudo γ", "correlation": "correlation "}


@dataclass(frozen=True)
class VariogramsOptions(DataOptions):
    direction: Annotated[float | None, STORED, KEPT_BY_REREADING] = None
    """In radians, or None for all directions."""


@dataclass(frozen=True, eq=False)
class VariogramCurve:
    empirical: Variogram
    lags: Floats
    expected: Floats


def variogram_curves(shared: ModelOnData) -> dict[tuple[int, int], VariogramCurve]:
    study, model, nugget = shared.study, shared.settings.model, shared.settings.loaded.nugget
    direction = shared.settings.options(VariogramsOptions).direction
    empirical = study.memo("variograms", direction, lambda: variograms(study, direction=direction))
    curves = {}
    for fields, found in empirical.items():
        lags = study.coordinates.region.size / 3 * np.linspace(0.01, 1, 30) ** 2
        lags = np.r_[-lags[::-1], lags] if found.kind == "correlation" else lags
        expected = found.expected(model, nugget.sds, lags, nugget_correlation=nugget.correlation)
        curves[fields] = VariogramCurve(found, lags, expected)
    return curves


def _tools(settings: Settings) -> list[Control]:
    choose = setter(settings, "direction", VariogramsOptions)
    angles = range(0, 180, 30) if settings.loaded.study.data.d == 2 else [0]
    options: dict[float | None, str] = {None: "all directions"}
    options |= {math.radians(a): f"along {a}°" for a in angles}
    text = "Along one direction, the cross-correlation shows any asymmetry"
    text = text if settings.model.p > 1 else "Directions that differ show anisotropy"
    chosen = settings.options(VariogramsOptions).direction
    return [choice("direction", "Direction", text, chosen, options, choose).as_list()]


class VariogramsView(DataView[dict[tuple[int, int], VariogramCurve]]):
    name = "variograms"
    title = "Variograms"
    step = "tune"
    stages = (Stage.CURVES,)
    options = VariogramsOptions
    compute = staticmethod(variogram_curves)
    tools = staticmethod(_tools)
    css = """
    :host(.variograms) { flex-wrap: wrap; }
    .variogram { flex: none; width: 33.3%; height: calc(100cqh / (var(--p) - 1) - 0.5px); }
    .variogram:only-of-type { width: 100%; height: 100%; }
    """

    def _caption(self, settings: Settings) -> str:
        return ";  ".join(transformed_title(settings, i) for i in range(settings.model.p))

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(
            key_entry("dots", "data; larger for more pairs"),
            key_entry("line", "model, with nugget"),
        )
        self._panels = {}
        for i, j in entries(settings.study.data.p):
            plot = new_plot(
                f"variograms.{i + 1}{j + 1}", "", "", BORDERS, css_classes=["variogram"]
            )
            plot.yaxis[0].update(
                axis_label_text_color=colour(i, j), axis_label_text_font_style="bold"
            )
            if settings.study.data.p > 1:
                few_ticks(plot.xaxis[0])
            dots = empty_source(f"variogram{i + 1}{j + 1}", "size")
            curve = empty_source(f"expected{i + 1}{j + 1}")
            plot.vspan(x=[0], color=RULE)
            plot.scatter("x", "y", size="size", source=dots, color=colour(i, j), fill_alpha=0.35)
            plot.line("x", "y", source=curve, color=colour(i, j), line_width=2.2)
            self._panels[i, j] = plot, dots, curve
        return [plot for plot, _, _ in self._panels.values()]

    def _patch(self, curves: dict[tuple[int, int], VariogramCurve], settings: Settings) -> None:
        for (i, j), (plot, dots, curve) in self._panels.items():
            found = curves[i, j]
            data, signed = found.empirical, found.empirical.kind == "correlation"
            sizes = 3 + 7 * np.sqrt(data.counts / data.counts.max(initial=1))
            patch(dots, x=data.lags, y=data.values, size=sizes)
            patch(curve, x=found.lags, y=found.expected)
            # The data set the axes, so that the curve moves against a still frame, unless it has
            # the wrong sign and would be lost.
            seen = data.values if len(data.values) else found.expected
            size = np.abs(seen).max()
            stray = found.expected[found.expected * seen.mean() < 0].clip(-size, size)
            heights = np.r_[seen, stray]
            low, high = min(heights.min(), 0), max(heights.max(), 0)
            room = 0.25 * (high - low) or 1
            ends = low - room * (low < 0), high + room * (1 if high > 0 else 0.1)
            set_ranges(plot, (found.lags[0] if signed else 0, found.lags[-1]), ends)
            plot.yaxis.axis_label = _SYMBOLS[data.kind] + subscript(i, j)
            unit = "km" if settings.study.data.lonlat else ""
            plot.xaxis.axis_label = with_unit("lag" if signed else "distance", unit)
