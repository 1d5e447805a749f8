"""Correlation maps, correlation against distance, and the numbers that sum them up."""

from typing import Any

from bokeh.models import ColumnDataSource

from cofield.notation import symbol
from cofield_explorer.state import Results, Settings
from cofield_explorer.state.correlations import Correlations
from cofield_explorer.views.mosaic import Mosaic
from cofield_explorer.views.plots import new_plot, patch, set_ends, taking_turns
from cofield_explorer.views.style import (
    INK,
    MATCH_STYLE,
    along,
    colour,
    decimals,
    entries,
    figures,
    with_unit,
)
from cofield_explorer.views.text import Text, key_entry, table
from cofield_explorer.views.view import View


class CorrelationsView(View):
    name = "correlations"
    title = "Correlation"

    def __init__(self) -> None:
        super().__init__()
        self._table = self.parts["table"] = Text("table")

    def _build(self, settings: Settings) -> list[Any]:
        self._mosaic = Mosaic(settings, self.on_click)
        self._curves = new_plot(
            "correlations.curves", "", "correlation", (6, 12, 38, 56), css_classes=["curves"]
        )
        empty: dict[str, Any] = {"distance": [], "correlation": [], "colour": []}
        self._theory = ColumnDataSource({**empty, "matching": []}, name="theory_curves")
        self._mesh = ColumnDataSource(dict(empty), name="mesh_curves")
        columns = "distance", "correlation"
        self._curves.multi_line(
            "distance", "matching", source=self._theory, color="colour", **MATCH_STYLE
        )
        self._curves.multi_line(*columns, source=self._theory, color="colour", line_width=1.8)
        self._curves.scatter(*columns, source=self._mesh, color="colour", size=5, line_color=None)
        return [self._mosaic.plot, self._curves]

    def _patch(self, results: Results) -> None:
        found, p = results.correlations, results.settings.model.p
        self._mosaic.show(found)
        shown = entries(p)
        rows, columns = zip(*shown, strict=True)
        colours = [colour(*entry) for entry in shown]
        # Correlations are read on one linear scale, where rounding near zero is invisible.
        theory, mesh = (c[rows, columns].round(4) for c in (found.theory_curves, found.mesh_curves))
        distances = [found.theory_distances] * len(shown)
        other = found.matching_curves
        matching = theory * float("nan") if other is None else other[rows, columns]
        patch(
            self._theory,
            distance=distances,
            correlation=list(taking_turns(theory)),
            matching=list(matching),
            colour=colours,
        )
        patch(
            self._mesh,
            distance=found.mesh_distances.repeat(len(shown)),
            correlation=taking_turns(mesh).T.ravel(),
            colour=colours * len(found.mesh_distances),
        )
        settings = results.settings
        label = with_unit("distance" if settings.model.symmetric else "lag", settings.unit)
        self._curves.xaxis.axis_label = label + along(settings)
        on_sphere = settings.shape == "sphere" and settings.model.stationary
        self.key.write(
            key_entry("cross", "reference point: click to move", INK),
            key_entry("dots", "mesh"),
            key_entry("line", "harmonic series" if on_sphere else results.theory),
            key_entry("band", "pinned") if settings.compared and not results.match else None,
        )
        set_ends(
            self._curves.x_range, start=found.theory_distances[0], end=found.theory_distances[-1]
        )
        set_ends(
            self._curves.y_range,
            start=-1.05 if min(theory.min(), mesh.min()) < -0.1 else -0.12,
            end=1.05,
        )
        self._tabulate(found, p)

    def _tabulate(self, found: Correlations, p: int) -> None:
        fields = [
            (
                f"sd({symbol(i)})",
                colour(i),
                [figures(v[i]) for v in (found.mesh_sd, found.theory_sd, found.ranges)],
            )
            for i in range(p)
        ]
        pairs = [
            (
                f"corr({symbol(i)}, {symbol(j)})",
                colour(i, j),
                [decimals(c[i, j]) for c in (found.mesh_colocated, found.theory_colocated)],
            )
            for i, j in entries(p)[p:]
        ]

        self._table.write(table(["", "mesh", "theory", "range"], fields + pairs))
