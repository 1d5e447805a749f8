"""Each variable's histogram and quantiles, against the model's marginal distribution."""

from typing import Any

import numpy as np

from cofield.inference import MarginalCheck, marginal_check
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    BORDERS,
    colour_label,
    empty_source,
    few_ticks,
    label_alike,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import MUTED, colour, transformed_title
from cofield_explorer.widgets.text import key_entry


class DistributionsView(DataView[list[MarginalCheck]]):
    name = "distributions"
    title = "Marginals"
    step = "tune"
    stages = (Stage.CURVES,)
    css = """
    :host(.distributions) { flex-wrap: wrap; }
    .cell { flex: none; width: 50%; height: calc(100cqh / var(--p) - 0.5px); }
    .cell.third { width: calc((100% - 1.7rem) / 3); height: calc(50cqh - 0.5px); }
    .cell.third.leading { width: calc((100% - 1.7rem) / 3 + 1.6rem); }
    .cell.wide { width: 100%; height: calc(50cqh - 0.5px); }
    """

    @staticmethod
    def compute(shared: ModelOnData) -> list[MarginalCheck]:
        model, nuggets = shared.settings.model, shared.settings.loaded.nuggets
        return [marginal_check(shared.study, model, nugget, i) for i, nugget in enumerate(nuggets)]

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(
            key_entry("bar", "data less their mean"), key_entry("line", "model, with nugget")
        )
        self._panels = []
        p = settings.study.data.p
        for i in range(p):
            left = _cell(f"distributions.{i + 1}", "", "density", i, p)
            right = _cell(f"distributions.qq{i + 1}", "model’s quantile", "data’s", i, p)
            colour_label(left.xaxis, i)
            bars, curve, dots, level = (
                empty_source(f"{name}{i + 1}") for name in ("residuals", "marginal", "qq", "level")
            )
            left.patch("x", "y", source=bars, color=colour(i), fill_alpha=0.22, line_color=None)
            left.line("x", "y", source=curve, color=colour(i), line_width=2.2)
            right.line("x", "y", source=level, color=MUTED, line_width=1)
            right.scatter("x", "y", source=dots, color=colour(i), size=3.5, alpha=0.7)
            self._panels.append((left, right, bars, curve, dots, level))
        if p > 2:
            return [panel[row] for row in (0, 1) for panel in self._panels]
        return [plot for panel in self._panels for plot in panel[:2]]

    def _patch(self, checks: list[MarginalCheck], settings: Settings) -> None:
        for i, found in enumerate(checks):
            left, right, bars, curve, dots, level = self._panels[i]
            left.xaxis.axis_label = transformed_title(settings, i)
            ends = found.x[[0, -1]]
            patch(bars, x=found.bin_edges.repeat(2), y=np.r_[0, found.histogram.repeat(2), 0])
            patch(curve, x=found.x, y=found.density)
            patch(dots, x=found.model_quantiles, y=found.observed_quantiles)
            patch(level, x=ends, y=ends)
            set_ranges(left, ends, (0, 1.3 * (found.histogram.max() or found.density.max())))
            set_ranges(right, ends, ends)
        label_alike([left for left, *_ in self._panels])


def _cell(name: str, across: str, up: str, i: int, p: int) -> Any:
    """A panel of variable i. Three rows would be too flat, so three variables take columns."""
    if p <= 2:
        plot = new_plot(name, across, up, BORDERS, css_classes=["cell", *["wide"] * (p == 1)])
    else:
        classes, borders = ["cell", "third", *["leading"] * (i == 0)], (6, 8, 38, 8 if i else 24)
        plot = new_plot(name, across, "" if i else up, borders, css_classes=classes)
        plot.yaxis.update(major_label_text_font_size="0px", major_tick_line_color=None)
    few_ticks(plot.xaxis[0])
    few_ticks(plot.yaxis[0])
    return plot
