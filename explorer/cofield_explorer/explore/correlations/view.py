"""Correlation maps, correlation against distance, and the numbers that sum them up."""

from collections.abc import Callable, Hashable
from typing import Any

from bokeh.models import ColumnDataSource

from cofield.notation import symbol
from cofield_explorer.explore.base import ExploreView, Extras, theory_label
from cofield_explorer.explore.correlations.mosaic import Mosaic
from cofield_explorer.explore.correlations.numbers import Correlations, correlations
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import explore_chart
from cofield_explorer.widgets.plots import interleaved, new_plot, patch, set_changed, set_ranges
from cofield_explorer.widgets.style import (
    INK,
    MATCH_STYLE,
    SCALE_STYLE,
    along,
    colour,
    decimals,
    entries,
    figures,
    with_unit,
)
from cofield_explorer.widgets.text import TAP_HINT, key_entry, table


class CorrelationsView(ExploreView[Correlations]):
    name = "correlations"
    title = "Correlation"
    width = 15
    has_table = True
    compute = staticmethod(correlations)
    css = """
    :host(.correlations) { justify-content: space-between; }
    .mosaic {
      --side: min((100cqh - 4.4rem) / var(--tallness), 61cqw - 9.8rem);
      flex: none; cursor: crosshair;
      width: calc(var(--side) + 9.8rem); height: calc(var(--side) * var(--tallness) + 4.4rem);
    }
    /* The table lies over the space that this leaves at the bottom right. */
    .curves { flex: 1; height: calc(100cqh - 3.2rem - 1.83rem * var(--p) * (var(--p) + 1) / 2); }
    """

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), Extras.of(settings)

    def _tallness(self, settings: Settings) -> float:
        return explore_chart(settings).tallness

    def _build(self, settings: Settings) -> list[Any]:
        self._mosaic = Mosaic(settings)
        self._curves = new_plot(
            "correlations.curves", "", "correlation", (6, 12, 38, 56), css_classes=["curves"]
        )
        empty: dict[str, Any] = {"distance": [], "correlation": [], "colour": []}
        self._theory = ColumnDataSource({**empty, "matching": []}, name="theory_curves")
        self._mesh = ColumnDataSource(dict(empty), name="mesh_curves")
        self._scales = ColumnDataSource(dict(empty), name="scale_curves")
        columns, extras = ("distance", "correlation"), Extras.of(settings)
        if extras.overlay:
            self._curves.multi_line(
                "distance", "matching", source=self._theory, color="colour", **MATCH_STYLE
            )
        if extras.scales:
            self._curves.multi_line(*columns, source=self._scales, color="colour", **SCALE_STYLE)
        self._curves.multi_line(*columns, source=self._theory, color="colour", line_width=1.8)
        self._curves.scatter(*columns, source=self._mesh, color="colour", size=5, line_color=None)
        return [self._mosaic.plot, self._curves]

    def _tapped(self, x: float, y: float) -> Callable[[Settings], Settings] | None:
        point = self._mosaic.reference_at(x, y)
        return None if point is None else lambda now: now.replace(reference=point)

    def _patch(self, found: Correlations, settings: Settings) -> None:
        p = settings.model.p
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
            correlation=list(interleaved(theory)),
            matching=list(matching),
            colour=colours,
        )
        patch(
            self._mesh,
            distance=found.mesh_distances.repeat(len(shown)),
            correlation=interleaved(mesh).T.ravel(),
            colour=colours * len(found.mesh_distances),
        )
        shares = [
            c for part in found.scale_curves for c in interleaved(part[rows, columns].round(4))
        ]
        count = len(found.scale_curves)
        patch(self._scales, distance=distances * count, correlation=shares, colour=colours * count)
        label = with_unit("distance" if settings.model.symmetric else "lag", settings.domain.unit)
        set_changed(self._curves.below[0], axis_label=label + along(settings))
        on_sphere = settings.domain.shape == "sphere" and settings.model.stationary
        self.key.write(
            key_entry("cross", f"reference point{TAP_HINT}", INK),
            key_entry("dots", "mesh"),
            key_entry("line", "harmonic series" if on_sphere else theory_label(settings)),
            key_entry("thin", "each scale’s share") if shares else None,
            key_entry("band", "pinned") if found.pinned else None,
        )
        lowest = (
            -1.05 if min(c.min() for c in (theory, mesh, *found.scale_curves)) < -0.1 else -0.12
        )
        set_ranges(self._curves, found.theory_distances, (lowest, 1.05))
        self._tabulate(found, p, settings.domain.unit)

    def _tabulate(self, found: Correlations, p: int, unit: str) -> None:
        rows = []
        for i, own in enumerate(zip(found.mesh_sd, found.theory_sd, found.ranges, strict=True)):
            rows.append((f"sd({symbol(i)})", colour(i), [figures(value) for value in own]))
        for i, j in entries(p)[p:]:
            cells = [decimals(c[i, j]) for c in (found.mesh_colocated, found.theory_colocated)]
            rows.append((f"corr({symbol(i)}, {symbol(j)})", colour(i, j), cells))
        self.table.write(table(["", "mesh", "theory", with_unit("range", unit)], rows))
