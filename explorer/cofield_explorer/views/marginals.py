"""Each field's density, and the joint density of a pair."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from cofield.notation import symbol
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.marginals import ELLIPSE_MASS, JOINT_MASSES
from cofield_explorer.views.plots import colour_label, few_ticks, new_plot, patch, set_ends
from cofield_explorer.views.style import (
    FONT,
    INK,
    MATCH_STYLE,
    MUTED,
    colour,
    decimals,
    field_title,
)
from cofield_explorer.views.text import Text, key_entry, table
from cofield_explorer.views.view import View

_GAUSSIAN = {"color": INK, "line_dash": [4, 3], "line_width": 1.2}


class MarginalsView(View):
    name = "marginals"
    title = "Marginals"

    def __init__(self) -> None:
        super().__init__()
        self._table = self.parts["table"] = Text("table")

    def _layout(self, settings: Settings) -> Hashable:
        return settings.model.p, settings.field_names, settings.log_tails, settings.pair

    def _build(self, settings: Settings) -> list[Any]:
        self._densities = [self._density_plot(settings, i) for i in range(settings.model.p)]
        i, j = settings.pair
        masses = f"{100 * min(JOINT_MASSES):g}–{100 * max(JOINT_MASSES):g}"
        self._joint = new_plot(
            "marginals.joint",
            field_title(settings, i),
            field_title(settings, j),
            (24, 6, 38, 66),
            title=f"joint: {masses} % mass",
            css_classes=["joint"],
        )
        self._joint.title.update(
            text_font=FONT,
            text_font_size="12px",
            text_font_style="normal",
            text_color=MUTED,
            standoff=7,
            align="right",
        )
        colour_label(self._joint.xaxis, i)
        colour_label(self._joint.yaxis, j)
        self._regions = ColumnDataSource({"x": [], "y": [], "edge": []}, name="joint")
        self._joint.patches(
            "x", "y", source=self._regions, color=colour(i, j), fill_alpha=0.25, line_alpha="edge"
        )
        self._ellipse = ColumnDataSource({"x": [], "y": []}, name="ellipse")
        self._joint.line("x", "y", source=self._ellipse, **_GAUSSIAN)
        return [*(plot for plot, _, _ in self._densities), self._joint]

    def _density_plot(self, settings: Settings, i: int) -> tuple[Any, Any, Any]:
        plot = new_plot(
            f"marginals.{i + 1}",
            field_title(settings, i),
            "density",
            (6, 6, 38, 64),
            y_axis_type="log" if settings.log_tails else "linear",
            css_classes=["density"],
        )
        colour_label(plot.xaxis, i)
        few_ticks(plot.xaxis[0])
        plot.yaxis.ticker.desired_num_ticks = 3
        bars = ColumnDataSource({"x": [], "height": []}, name=f"histogram{i + 1}")
        curves = ColumnDataSource(
            {"x": [], "density": [], "gaussian": [], "pinned": []}, name=f"density{i + 1}"
        )
        plot.patch("x", "height", source=bars, color=colour(i), fill_alpha=0.22, line_color=None)
        plot.line("x", "pinned", source=curves, color=colour(i), **MATCH_STYLE)
        plot.line("x", "gaussian", source=curves, **_GAUSSIAN)
        plot.line("x", "density", source=curves, color=colour(i), line_width=2.2)
        return plot, bars, curves

    def _patch(self, results: Results) -> None:
        self.key.write(
            key_entry("line", results.theory),
            key_entry("dash", "Gaussian, same variance", INK),
            key_entry("bar", "this sample"),
            key_entry("band", "pinned") if results.settings.compared else None,
        )
        fields, joint = results.marginals.fields, results.marginals.joint
        for (plot, bars, curves), found in zip(self._densities, fields, strict=True):
            floor = found.limits[0] / 10  # below the axis: a log scale cannot draw zero
            steps = np.r_[0, found.histogram.repeat(2), 0]
            patch(bars, x=found.bin_edges.repeat(2), height=steps.clip(floor))
            patch(
                curves,
                x=found.x,
                density=found.density.clip(floor),
                gaussian=found.gaussian.clip(floor),
                pinned=found.pinned.clip(floor),
            )
            set_ends(plot.x_range, start=found.x[0], end=found.x[-1])
            set_ends(plot.y_range, start=found.limits[0], end=found.limits[1])
        patch(
            self._regions,
            x=[outline[:, 0] for _, outline in joint.regions],
            y=[outline[:, 1] for _, outline in joint.regions],
            # The outline to compare with the Gaussian's stands out.
            edge=[1.0 if mass == ELLIPSE_MASS else 0.0 for mass, _ in joint.regions],
        )
        patch(self._ellipse, x=joint.ellipse[:, 0], y=joint.ellipse[:, 1])
        for axis, reach in zip(
            (self._joint.x_range, self._joint.y_range), joint.reach, strict=True
        ):
            set_ends(axis, start=-reach, end=reach)
        rows = [
            (
                symbol(i),
                colour(i),
                [decimals(f.moments.skewness), decimals(f.moments.excess_kurtosis)],
            )
            for i, f in enumerate(fields)
        ]
        self._table.write(table(["", "skewness", "ex. kurtosis"], rows))
