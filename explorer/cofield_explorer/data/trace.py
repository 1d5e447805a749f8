"""The course of a fit: its log-likelihood, or the chains of a type G fit."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from cofield.inference import Progress
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    empty_source,
    label_style,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import ACCENT, INK, RIVAL_COLOURS, figures
from cofield_explorer.widgets.text import key_entry

_TILES_ACROSS = 4


class TraceView(DataView[None]):
    name = "trace"
    title = "Course of the fit"
    step = "fit"
    stages = (Stage.CURVES,)
    printable = False
    shared = False
    _history: Sequence[Progress] = ()

    @staticmethod
    def compute(shared: ModelOnData) -> None:
        """The numbers come from the running fit, through `show_progress`."""

    @staticmethod
    def wide(settings: Settings) -> bool:
        """The chains take the room of the surface, which type G noise does not have."""
        return bool(settings.model.driving_noise.groups)

    def show_progress(self, history: list[Progress]) -> None:
        """Show these reports, now or once the figure is built."""
        self._history = history
        self._redraw(lambda drawer: drawer._draw(history))

    def show(self, found: None, settings: Settings, *, trimmed: bool = False) -> None:
        super().show(found, settings, trimmed=trimmed)
        self.show_progress(list(self._history))

    def _layout(self, settings: Settings) -> Hashable:
        return bool(settings.model.driving_noise.groups)

    def _build(self, settings: Settings) -> list[Any]:
        self._sampled = bool(settings.model.driving_noise.groups)
        self._source = empty_source("trace")
        if not self._sampled:
            self._plot = new_plot("trace.plot", "evaluations", "log-likelihood", (6, 14, 38, 76))
            self._plot.line("x", "y", source=self._source, color=ACCENT, line_width=2.2)
            self._plot.scatter("x", "y", source=self._source, color=ACCENT, size=4)
            return [self._plot]
        # One figure of tiles: a figure for each parameter would cost a repaint each.
        self._plot = new_plot("trace.plot", "", "", (2, 2, 2, 2), grid=False)
        self._plot.axis.visible, self._plot.outline_line_color = False, None
        self._source.data["colour"] = []
        self._labels = ColumnDataSource({"x": [], "y": [], "text": []})
        self._plot.multi_line("x", "y", source=self._source, color="colour", line_width=1.2)
        self._plot.text(
            "x", "y", "text", source=self._labels, text_baseline="top", **label_style("12px", INK)
        )
        return [self._plot]

    def _patch(self, found: None, settings: Settings) -> None:
        """The figure is filled by `show_progress`."""

    def _draw(self, history: Sequence[Progress]) -> None:
        if self._sampled:
            self._draw_chains([progress for progress in history if progress.traces])
            return
        points = [(p.step, p.objective) for p in history if p.objective is not None]
        self.key.write(
            key_entry("none", "the best so far, with any log prior" if points else "Press Fit.")
        )
        x, y = np.reshape(np.array(points, np.float64), (-1, 2)).T
        patch(self._source, x=x, y=y)
        self._plot.axis.visible = self._plot.grid.visible = bool(points)
        if points:
            room = 0.08 * np.ptp(y) + 0.5
            set_ranges(self._plot, (0, 1.03 * x.max() + 1), (y.min() - room, y.max() + room))

    def _draw_chains(self, history: list[Progress]) -> None:
        shown = "each chain’s path, and their present mean"
        waiting = "The chains appear here once the fit has found its starting values."
        self.key.write(key_entry("none", shown if history else waiting))
        labels = list(history[-1].traces) if history else []
        along = np.array([0.9 * p.step / (history[-1].steps or 1) for p in history])
        rows, columns = np.divmod(np.arange(len(labels)), _TILES_ACROSS)
        lines: list[tuple[Any, Any, str]] = []
        texts = []
        for label, row, column in zip(labels, rows, columns, strict=True):
            paths = np.array([progress.traces[label] for progress in history]).T
            heights = 0.62 * (paths - paths.min()) / (np.ptp(paths) or 1) - row - 0.94
            lines += zip([column + along] * len(paths), heights, itertools.cycle(RIVAL_COLOURS))
            texts.append(f"{label} = {figures(paths[:, -1].mean())}")
        patch(
            self._source,
            **{key: [line[n] for line in lines] for n, key in enumerate(("x", "y", "colour"))},
        )
        patch(self._labels, x=1.0 * columns, y=-1.0 * rows, text=texts)
        set_ranges(self._plot, (0, _TILES_ACROSS), (-1 - rows.max(initial=0), 0))
