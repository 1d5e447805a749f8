"""The residuals' Q–Q plots with their band, and the coverage of the predictive intervals."""

from typing import Any

import numpy as np

from cofield.inference import COVERAGE_LEVELS, ResidualCheck
from cofield.notation import typeset
from cofield_explorer.data.base import DataView
from cofield_explorer.data.residuals.numbers import Checks, residual_checks
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    BORDERS,
    colour_label,
    empty_source,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import INK, MUTED, colour, variable_title
from cofield_explorer.widgets.text import Tree, key_entry, quiet, table


class QuantilesView(DataView[Checks | str]):
    name = "quantiles"
    title = "Their quantiles and coverage"
    step = "check"
    stages = (Stage.CHECKS,)
    has_table = True
    compute = staticmethod(residual_checks)
    css = ":host(.quantiles) { flex-direction: column; }"

    @staticmethod
    def wide(settings: Settings) -> bool:
        return settings.loaded.study.data.p > 2

    def _caption(self, settings: Settings) -> str:
        return f"Standardised residuals, with each {settings.loaded.leave_out} left out"

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(
            key_entry("dots", "data"),
            key_entry("band", "simultaneous 95 % band"),
            key_entry("cross", "outside", INK),
        )
        self._panels = []
        for i in range(settings.study.data.p):
            plot = new_plot(f"quantiles.{i + 1}", "normal quantile", "", BORDERS)
            plot.yaxis.axis_label = variable_title(settings, i)
            colour_label(plot.yaxis, i)
            sources = band, level, dots, strays = [
                empty_source(f"quantile {name}{i + 1}")
                for name in ("band", "level", "dots", "strays")
            ]
            plot.patch("x", "y", source=band, color=colour(i), fill_alpha=0.15, line_color=None)
            plot.line("x", "y", source=level, color=MUTED, line_width=1)
            plot.scatter("x", "y", source=dots, color=colour(i), size=3.5, alpha=0.7)
            plot.scatter("x", "y", source=strays, marker="cross", size=6, color=INK, line_width=1)
            self._panels.append((plot, sources))
        return [plot for plot, _ in self._panels]

    def _patch(self, checks: Checks | str, settings: Settings) -> None:
        found = {} if isinstance(checks, str) else checks
        for i, (plot, sources) in enumerate(self._panels):
            if not (check := found.get(settings.study.data.variables[i])):
                for source in sources:
                    patch(source, x=np.empty(0), y=np.empty(0))
                set_ranges(plot, (-3, 3), (-3, 3))
                continue
            band, level, dots, strays = sources
            x, y = check.normal_quantiles, check.quantiles
            ends = max(x[-1], 1) * np.array([-1.08, 1.08])
            patch(band, x=np.r_[x, x[::-1]], y=np.r_[check.lower, check.upper[::-1]])
            patch(level, x=ends, y=ends)
            patch(dots, x=x, y=y)
            patch(strays, x=x[check.outside], y=y[check.outside])
            set_ranges(plot, ends, max(np.abs(y).max(), 1.3 * ends[1]) * np.array([-1.08, 1.08]))
        self.table.write(_summary(found) if found else None)


def _summary(checks: Checks) -> Tree:
    titles = ["mean, sd", "Q–Q plot", *(f"in {100 * level:g} %" for level in COVERAGE_LEVELS)]
    rows = zip(titles, *map(_cells, checks.values()), strict=True)
    body = table(["", *(name[:16] for name in checks)], [(a, INK, b) for a, *b in rows])
    text = "The share of values inside each prediction interval, and its expected range."
    return ["div", {}, body, quiet(text)]


def _cells(check: ResidualCheck) -> list[str | Tree]:
    def judged(text: str, aside: str, strays: bool) -> Tree:
        return ["span", {}, ["b" if strays else "span", {}, text], ["small", {}, f" ({aside})"]]

    strays = bool(check.outside.any())
    cells: list[str | Tree] = [
        typeset(f"{check.residuals.mean():z.2f}, {check.residuals.std():.2f}"),
        judged("outside" if strays else "inside", f"p = {check.p_value:.3f}", strays),
    ]
    for level, (low, high) in check.coverage_range.items():
        share, expected = check.coverage[level], f"{100 * low:.1f}–{100 * high:.1f}"
        cells.append(judged(f"{100 * share:.1f} %", expected, not low <= share <= high))
    return cells
