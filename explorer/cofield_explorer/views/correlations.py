"""Correlation maps, correlation against distance, and the numbers that sum them up."""

from collections.abc import Callable
from typing import Any

from bokeh.models import ColumnDataSource, Range1d

from cofield_explorer.state import Results, Settings
from cofield_explorer.views.mosaic import Mosaic
from cofield_explorer.views.plots import new_plot, patch, set_ends
from cofield_explorer.views.style import INK, colour, decimals, entries, figures, symbol, with_unit
from cofield_explorer.views.text import Text, key_entry, table
from cofield_explorer.views.view import View


class CorrelationsView(View):
    name = "correlations"
    title = "Correlation"

    def __init__(self, move_reference: Callable[[tuple[float, float]], None]) -> None:
        super().__init__()
        self._move_reference = move_reference
        self._table = self.parts["table"] = Text("table")
        self.key.write(
            key_entry("cross", "reference point: click to move", INK),
            key_entry("dots", "mesh"),
            key_entry("line", "stationary theory"),
        )

    def _build(self, settings: Settings) -> list[Any]:
        self._mosaic = Mosaic(settings, self._move_reference)
        self._curves = new_plot(
            "correlations.curves",
            with_unit("distance", settings.unit),
            "correlation",
            (6, 12, 38, 56),
            x_range=Range1d(start=0, end=settings.size / 2),
            css_classes=["curves"],
        )
        empty: dict[str, Any] = {"distance": [], "correlation": [], "colour": []}
        self._theory = ColumnDataSource(empty, name="theory_curves")
        self._mesh = ColumnDataSource(dict(empty), name="mesh_curves")
        columns = "distance", "correlation"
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
        patch(self._theory, distance=distances, correlation=list(theory), colour=colours)
        patch(
            self._mesh,
            distance=found.mesh_distances.repeat(len(shown)),
            correlation=mesh.T.ravel(),
            colour=colours * len(found.mesh_distances),
        )
        set_ends(self._curves.y_range, start=-1.05 if theory.min() < -0.1 else -0.12, end=1.05)

        fields = [
            (
                symbol(i),
                colour(i),
                [figures(v[i]) for v in (found.mesh_sd, found.theory_sd, found.ranges)],
            )
            for i in range(p)
        ]
        pairs = [
            (
                f"corr({symbol(i)}, {symbol(j)})",
                colour(i, j),
                [decimals(c[i, j, 0]) for c in (found.mesh_curves, found.theory_curves)],
            )
            for i, j in shown[p:]
        ]
        deviations = [(f"sd({name})", shade, cells) for name, shade, cells in fields]
        self._table.write(table(["", "mesh", "theory", "range"], deviations + pairs))
