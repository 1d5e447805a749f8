"""The standardised leave-one-out residuals, where they were observed."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield import Observations
from cofield.arrays import Floats
from cofield.inference import ResidualCheck
from cofield_explorer.data.base import DataView, ModelOnData
from cofield_explorer.data.cokriging.numbers import is_marine
from cofield_explorer.data.residuals.numbers import check_tools, residual_checks
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import study_chart
from cofield_explorer.widgets.form import Edit
from cofield_explorer.widgets.maps import MapRow
from cofield_explorer.widgets.marks import Marks, site_marks
from cofield_explorer.widgets.plots import add_hover, colour_scale, empty_source, patch, set_ends
from cofield_explorer.widgets.stages import Stage
from cofield_explorer.widgets.style import FIELD_PALETTE, MUTED, colour, variable_title
from cofield_explorer.widgets.text import key_entry

_LEAST_LIMIT = 3
"""Where the colours end, unless over a twentieth of the residuals are larger."""
_LEAST_SIZE = 4
_SIDE_BY_SIDE = 1.1
"""Two maps of this tallness or more are largest in one row, where they share an axis."""


@dataclass(frozen=True, eq=False)
class SiteResiduals:
    marks: Marks
    values: Floats
    """One for each mark."""


def by_site(data: Observations, check: ResidualCheck) -> tuple[Floats, Floats]:
    """A variable's distinct sites, and one residual for each.

    Repeated values are averaged. Replicates are independent, so their sum is divided by the root
    of their number, which keeps it standard normal.
    """
    (places, place), at = data.places, check.indices
    _, firsts, visit = np.unique(data.visits[at], return_index=True, return_inverse=True)
    means = np.bincount(visit, check.residuals) / np.bincount(visit)
    used, site = np.unique(place[at[firsts]], return_inverse=True)
    return places[used], np.bincount(site, means) / np.sqrt(np.bincount(site))


class ResidualMapView(DataView[dict[str, SiteResiduals] | str]):
    name = "residuals"
    title = "Leave-one-out residuals"
    step = "check"
    stages = (Stage.CHECKS,)
    tools = staticmethod(check_tools)

    def __init__(self, edit: Edit | None = None) -> None:
        super().__init__(edit)
        self.key.write(key_entry("none", "Predicting each observation from the others…"))

    @staticmethod
    def compute(shared: ModelOnData) -> dict[str, SiteResiduals] | str:
        is_marine(shared.study)  # this cuts the coasts, which must not hold up the event loop
        if isinstance(checks := residual_checks(shared), str):
            return checks
        chart, found = study_chart(shared.study), {}
        full = shared.settings.display.enlarged == ResidualMapView.name
        for name, check in checks.items():
            sites, values = by_site(shared.study.data, check)
            marks = site_marks(chart.place(sites), chart, full)
            found[name] = SiteResiduals(marks, values[marks.kept])
        return found

    def _caption(self, settings: Settings) -> str:
        by, pooled = settings.loaded.leave_out, len(settings.study.data.replicates) > 1
        text = f"observed minus predicted, in standard deviations, with each {by} left out"
        return text + "; summed over a site’s n replicates, and divided by √n" * pooled

    def _layout(self, settings: Settings) -> Hashable:
        return super()._layout(settings), study_chart(settings.study)

    def _tallness(self, settings: Settings) -> float:
        return study_chart(settings.study).tallness

    def _build(self, settings: Settings) -> list[Any]:
        data = settings.study.data
        chart, self._panels = study_chart(settings.study), []
        labels, marine = data.columns.axis_labels, is_marine(settings.study)
        wrapped = data.p > 2 or chart.tallness < _SIDE_BY_SIDE
        row = MapRow(self.name, data.p, chart, labels, wrapped=wrapped, marine=marine)
        for i in range(data.p):
            title, mapper = variable_title(settings, i), colour_scale(FIELD_PALETTE)
            mapper.update(low=-_LEAST_LIMIT, high=_LEAST_LIMIT)
            plot = row.map(title, colour(i), mapper) if data.d == 2 else row.line(i, title)
            if data.d == 2:
                row.base.draw(plot)
            source = empty_source(f"site residuals{i + 1}", "value", "size")
            shade = {"field": "value", "transform": mapper}
            dots = plot.scatter(
                "x",
                "y",
                size="size",
                source=source,
                fill_color=shade,
                line_color=MUTED,
                line_width=0.3,
            )
            (row.base.add_hover if data.d == 2 else add_hover)(
                plot, dots, ("residual", "@value{0.00}")
            )
            self._panels.append((plot, source, mapper))
        return [plot for plot, *_ in self._panels]

    def _patch(self, numbers: dict[str, SiteResiduals] | str, settings: Settings) -> None:
        data, found = settings.study.data, {} if isinstance(numbers, str) else numbers
        thinned = any(len(each.values) < each.marks.total for each in found.values())
        self.key.write(
            key_entry("none", numbers if isinstance(numbers, str) else self._caption(settings)),
            key_entry("none", "sites, thinned") if thinned else None,
        )
        for name, (plot, source, mapper) in zip(data.variables, self._panels, strict=True):
            if not (own := found.get(name)):
                patch(source, **dict.fromkeys(source.data, np.empty(0)))
                continue
            points, values = own.marks.points, own.values
            if settings.display.phone:  # few bytes: the sites stay put, and the values are rounded
                values = np.round(values * 64) / 64
            else:  # the largest lie on top
                order = np.argsort(np.abs(values))
                points, values = points[order], values[order]
            usual = settings.display.mark_scale * max(own.marks.size, _LEAST_SIZE)
            limit = max(np.ceil(np.quantile(np.abs(values), 0.95)), _LEAST_LIMIT)
            sizes = usual * (0.8 + 0.9 * (np.abs(values) / limit).clip(0, 1))
            set_ends(mapper, low=-limit, high=limit)
            heights = points[:, 1] if data.d == 2 else values
            patch(source, x=points[:, 0], y=heights, value=values, size=sizes)
            if data.d == 1:
                end = 1.15 * max(np.abs(values).max(), limit)
                set_ends(plot.y_range, start=-end, end=end)
