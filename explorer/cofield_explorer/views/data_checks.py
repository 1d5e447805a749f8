"""The data against the model: variograms, marginals, and the prediction at one point."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from cofield.notation import subscript, symbol
from cofield_explorer.state import Settings
from cofield_explorer.state.data_results import DataResults
from cofield_explorer.views.plots import colour_label, few_ticks, new_plot, patch, set_ends
from cofield_explorer.views.style import (
    INK,
    MUTED,
    RIVAL_COLOURS,
    RULE,
    colour,
    entries,
    figures,
    transformed_title,
    variable_title,
    with_unit,
)
from cofield_explorer.views.text import Text, key_entry, table
from cofield_explorer.views.view import DataView

_BORDERS = 6, 8, 38, 58
_SYMBOLS = {"variogram": "γ", "pseudo-variogram": "pseudo γ", "correlation": "correlation "}


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in ("x", "y", *columns)}, name=name)


class VariogramsView(DataView):
    name = "variograms"
    title = "Variograms"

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
                f"variograms.{i + 1}{j + 1}", "", "", _BORDERS, css_classes=["variogram"]
            )
            plot.yaxis[0].update(
                axis_label_text_color=colour(i, j), axis_label_text_font_style="bold"
            )
            dots = _source(f"variogram{i + 1}{j + 1}", "size")
            curve = _source(f"expected{i + 1}{j + 1}")
            plot.vspan(x=[0], color=RULE)
            plot.scatter("x", "y", size="size", source=dots, color=colour(i, j), fill_alpha=0.35)
            plot.line("x", "y", source=curve, color=colour(i, j), line_width=2.2)
            self._panels[i, j] = plot, dots, curve
        return [plot for plot, _, _ in self._panels.values()]

    def _patch(self, results: DataResults) -> None:
        assert results.tuning
        for (i, j), (plot, dots, curve) in self._panels.items():
            found = results.tuning.variograms[i, j]
            data, signed = found.empirical, found.empirical.kind == "correlation"
            patch(
                dots,
                x=data.lags,
                y=data.values,
                size=3 + 7 * np.sqrt(data.counts / data.counts.max(initial=1)),
            )
            patch(curve, x=found.lags, y=found.expected)
            # The data set the axes, so that the curve moves against a still frame, unless it has
            # the wrong sign and would be lost.
            seen = data.values if len(data.values) else found.expected
            size = np.abs(seen).max()
            stray = found.expected[found.expected * seen.mean() < 0].clip(-size, size)
            heights = np.r_[seen, stray]
            low, high = min(heights.min(), 0), max(heights.max(), 0)
            room = 0.25 * (high - low) or 1
            set_ends(
                plot.y_range,
                start=low - room * (low < 0),
                end=high + room * (1 if high > 0 else 0.1),
            )
            set_ends(plot.x_range, start=found.lags[0] if signed else 0, end=found.lags[-1])
            plot.yaxis.axis_label = _SYMBOLS[data.kind] + subscript(i, j)
            unit = "km" if results.settings.study.data.lonlat else ""
            plot.xaxis.axis_label = with_unit("lag" if signed else "distance", unit)


class DistributionsView(DataView):
    name = "distributions"
    title = "Marginals"

    def _build(self, settings: Settings) -> list[Any]:
        self.key.write(
            key_entry("bar", "data less their mean"), key_entry("line", "model, with nugget")
        )
        self._panels = []
        for i in range(settings.study.data.p):
            left = new_plot(
                f"distributions.{i + 1}",
                "",
                "density",
                _BORDERS,
                css_classes=["cell"],
            )
            right = new_plot(
                f"distributions.qq{i + 1}",
                "model’s quantile",
                "data’s",
                _BORDERS,
                css_classes=["cell"],
            )
            colour_label(left.xaxis, i)
            for plot in (left, right):
                plot.yaxis.ticker.desired_num_ticks = 3
            bars, curve, dots, level = (
                _source(f"{name}{i + 1}") for name in ("residuals", "marginal", "qq", "level")
            )
            left.patch("x", "y", source=bars, color=colour(i), fill_alpha=0.22, line_color=None)
            left.line("x", "y", source=curve, color=colour(i), line_width=2.2)
            right.line("x", "y", source=level, color=MUTED, line_width=1)
            right.scatter("x", "y", source=dots, color=colour(i), size=3.5, alpha=0.7)
            self._panels.append((left, right, bars, curve, dots, level))
        return [plot for panel in self._panels for plot in panel[:2]]

    def _patch(self, results: DataResults) -> None:
        assert results.tuning
        for i, found in enumerate(results.tuning.marginals):
            left, right, bars, curve, dots, level = self._panels[i]
            left.xaxis.axis_label = transformed_title(results.settings, i)
            ends = found.x[[0, -1]]
            patch(bars, x=found.bin_edges.repeat(2), y=np.r_[0, found.histogram.repeat(2), 0])
            patch(curve, x=found.x, y=found.density)
            patch(dots, x=found.model_quantiles, y=found.observed_quantiles)
            patch(level, x=ends, y=ends)
            for axis in (left.x_range, right.x_range, right.y_range):
                set_ends(axis, start=ends[0], end=ends[1])
            set_ends(
                left.y_range, start=0, end=1.3 * (found.histogram.max() or found.density.max())
            )


class PredictiveView(DataView):
    name = "predictive"
    title = "Prediction at +"

    def __init__(self) -> None:
        super().__init__()
        self._table = self.parts["table"] = Text("table")

    def _build(self, settings: Settings) -> list[Any]:
        self._panels = []
        for i in range(settings.study.data.p):
            plot = new_plot(
                f"predictive.{i + 1}",
                variable_title(settings, i),
                "" if i else "density",
                (6, 8, 38, 8 if i else 24),
                css_classes=["share"],
            )
            colour_label(plot.xaxis, i)
            plot.yaxis.update(major_label_text_font_size="0px", major_tick_line_color=None)
            few_ticks(plot.xaxis[0])
            curve, rivals = _source(f"predictive{i + 1}"), _source(f"rivals{i + 1}", "colour")
            plot.varea("x", 0, "y", source=curve, color=colour(i), alpha=0.12)
            plot.line("x", "y", source=curve, color=colour(i), line_width=2.2)
            plot.multi_line(
                "x", "y", source=rivals, color="colour", line_dash=[4, 3], line_width=1.6
            )
            self._panels.append((plot, curve, rivals))
        return [plot for plot, _, _ in self._panels]

    def _patch(self, results: DataResults) -> None:
        assert results.tuning
        own, *others = everything = results.tuning.predictive
        shades = list(RIVAL_COLOURS[: len(others)])
        where = ", ".join(f"{x:.0f}" if abs(x) > 1e3 else figures(x) for x in results.tuning.point)
        self.key.write(
            key_entry("cross", where if others else f"{where}; a click on a map moves it", INK),
            *(
                key_entry("dash", other.name, shade)
                for other, shade in zip(others, shades, strict=True)
            ),
        )
        rows = []
        for i, (plot, curve, rivals) in enumerate(self._panels):
            patch(curve, x=own.x[i], y=own.density[i])
            patch(
                rivals, x=[o.x[i] for o in others], y=[o.density[i] for o in others], colour=shades
            )
            ends = np.array([(p.x[i, 0], p.x[i, -1]) for p in everything])
            peaks = [p.density[i].max() for p in everything]
            set_ends(plot.x_range, start=ends.min(), end=ends.max())
            set_ends(plot.y_range, start=0, end=1.08 * min(max(peaks), 3 * np.median(peaks)))
            rows.append(
                (symbol(i), colour(i), [figures(v[i]) for v in (own.mean, own.median, own.sd)])
            )
        self._table.write(table(["", "mean", "median", "sd"], rows))
