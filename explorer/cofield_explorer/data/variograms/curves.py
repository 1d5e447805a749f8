"""The variograms as points, with the model's curve and its band."""

import math
from typing import Any

import numpy as np

from cofield.arrays import Floats
from cofield.inference import VariogramCheck
from cofield.notation import subscript
from cofield_explorer.data.variograms.numbers import Curves, VariogramCurve
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    BORDERS,
    empty_source,
    few_ticks,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.style import INK, RULE, colour, entries, with_unit
from cofield_explorer.widgets.text import Tree, key_entry, quiet

_SYMBOLS = {"variogram": "γ", "pseudo-variogram": "pseudo γ", "correlation": "correlation "}
_GROWTH = 1.4
_WHY = (
    "Neighbouring points rise and fall together. A good model may miss them, as long as they lie "
    "in its band."
)


class CurvePanels:
    css = """
    .variogram { flex: none; width: 33.3%; height: calc(100cqh - 0.5px); }
    .variogram.upper { height: calc(50cqh - 0.85rem); }
    .variogram.upper ~ :not(.upper) { height: calc(50cqh + 0.75rem); }
    .variogram:only-of-type { width: 100%; height: 100%; }
    """

    def __init__(self, settings: Settings) -> None:
        self._panels, self._two_rows = {}, settings.study.data.p > 2
        for i, j in entries(settings.study.data.p):
            name, shade = f"{i + 1}{j + 1}", colour(i, j)
            plot = new_plot(f"variograms.{name}", "", "", BORDERS, css_classes=["variogram"])
            if self._two_rows:
                plot.yaxis[0].ticker.desired_num_ticks = 2
            if self._two_rows and i == j:  # the lower row names the lag axis
                plot.update(min_border_bottom=22, css_classes=["variogram", "upper"])
            plot.yaxis[0].update(axis_label_text_color=shade, axis_label_text_font_style="bold")
            if settings.study.data.p > 1:
                few_ticks(plot.xaxis[0])
            dots, band = empty_source(f"variogram{name}", "size"), empty_source(f"band{name}")
            curve, strays = empty_source(f"expected{name}"), empty_source(f"strays{name}")
            plot.patch("x", "y", source=band, color=shade, fill_alpha=0.13, line_color=None)
            plot.vspan(x=[0], color=RULE)
            plot.scatter("x", "y", size="size", source=dots, color=shade, fill_alpha=0.35)
            plot.line("x", "y", source=curve, color=shade, line_width=2.2)
            plot.scatter("x", "y", source=strays, marker="cross", size=9, color=INK, line_width=1.2)
            self._panels[i, j] = plot, dots, curve, band, strays
        self.plots: list[Any] = [panel[0] for panel in self._panels.values()]

    def show(self, numbers: Curves, settings: Settings) -> tuple[list[Tree], Tree]:
        """Fill the figures, and return their key and the sentence below them."""
        check, unit = numbers.check, settings.study.data.columns.length_unit
        for key, (plot, dots, curve, band, strays) in self._panels.items():
            found = numbers.curves[key]
            data, signed = found.empirical, found.empirical.kind == "correlation"
            sizes = 3 + (4 if self._two_rows else 7) * np.sqrt(
                data.counts / data.counts.max(initial=1)
            )
            patch(dots, x=data.lags, y=data.values, size=sizes)
            patch(curve, x=found.lags, y=found.expected)
            if isinstance(check, VariogramCheck):
                edge, outside = np.r_[check.lower[key], check.upper[key][::-1]], check.outside[key]
                patch(band, x=np.r_[data.lags, data.lags[::-1]], y=edge)
                patch(strays, x=data.lags[outside], y=data.values[outside])
            else:
                for source in (band, strays):
                    patch(source, x=np.empty(0), y=np.empty(0))
            set_ranges(plot, (found.lags[0] if signed else 0, found.lags[-1]), heights(found))
            plot.yaxis.axis_label = _SYMBOLS[data.kind] + subscript(*key)
            if "upper" not in plot.css_classes:
                plot.xaxis.axis_label = with_unit("lag" if signed else "distance", unit)
        return [
            key_entry("dots", "data; larger for more pairs"),
            key_entry("line", "model, with nugget"),
            key_entry("band", "95 % band of simulated data"),
            key_entry("cross", "outside", INK),
        ], _verdict(check)


def heights(found: VariogramCurve) -> Floats:
    """The ends of the axis. They hold the points and the curve.

    The data set them, and they grow only in steps, so that the curve moves against a still frame.
    """
    seen = found.empirical.values if len(found.empirical.values) else found.expected
    low, high = min(seen.min(), 0), max(seen.max(), 0)
    room = 0.25 * (high - low) or float(np.abs(found.expected).max()) or 1
    ends = []
    for sign, extent in ((-1, -low), (1, high)):
        end = extent + room * (1 if extent > 0 else 0 if sign < 0 else 0.1)
        if (needed := 1.03 * (sign * found.expected).max()) > end:
            end = max(end, room / 4)
            end *= _GROWTH ** max(0, math.ceil(math.log(needed / end, _GROWTH)))
        ends.append(sign * end)
    return np.array(ends)


def _verdict(check: VariogramCheck | str | None) -> Tree:
    if isinstance(check, str):
        return quiet(f"The band could not be simulated. {check}")
    return [
        "p",
        {},
        ["b", {}, str(check or "Simulating the band…").partition("\n")[0]],
        ["span", {"class": "quiet"}, _WHY],
    ]
