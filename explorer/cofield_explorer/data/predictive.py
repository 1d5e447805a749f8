"""The predictive density at one point, beside those of other models."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield import Model, Prediction
from cofield.arrays import Floats
from cofield.notation import symbol
from cofield_explorer.data.base import DataView, ModelOnData, page_posterior
from cofield_explorer.data.rasters import map_covariates
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    colour_label,
    empty_source,
    few_ticks,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.stages import Provisional, Stage
from cofield_explorer.widgets.style import INK, RIVAL_COLOURS, colour, figures, variable_title
from cofield_explorer.widgets.text import key_entry, table


@dataclass(frozen=True, eq=False)
class Predictive:
    """One model's prediction at one point, a row for each variable."""

    name: str
    x: Floats
    density: Floats
    mean: Floats
    median: Floats
    sd: Floats


@dataclass(frozen=True, eq=False)
class AtPoint:
    point: tuple[float, ...]
    predictions: list[Predictive]
    """That of the visitor's model, and then those to compare it with."""
    mapped: bool
    """Whether every raster has a value at the point."""


def at_point(shared: ModelOnData) -> AtPoint | Provisional[AtPoint]:
    analysis, point = shared.settings.loaded, shared.point

    def of_rival(name: str, model: Model) -> Predictive:
        posterior = page_posterior(shared.settings, model, name)
        return _predictive(name, shared.predict(posterior, [point])[:, 0])

    found = [_predictive("this model", shared.predict(shared.posterior, [point])[:, 0])]
    for name, rival in analysis.source.rivals:
        key = rival, analysis.nugget, point, analysis.rasters
        build = functools.partial(of_rival, name, rival)
        found.append(shared.study.memo(f"rival {name}", key, build))
    if shared.posterior is not shared.gaussian and not analysis.source.rivals:
        gaussian = shared.predict(shared.gaussian, [point])[:, 0]
        found.append(_predictive("Gaussian, same covariance", gaussian))
    mapped = bool(map_covariates(shared.settings, np.array([point]))[1][0])
    return shared.marked(AtPoint(point, found, mapped))


def _predictive(name: str, predicted: Prediction) -> Predictive:
    x = np.linspace(predicted.quantile(0.001), predicted.quantile(0.999), 161)
    return Predictive(
        name, x.T, predicted.density(x).T, predicted.mean, predicted.median, predicted.sd
    )


class PredictiveView(DataView[AtPoint]):
    name = "predictive"
    title = "Prediction at +"
    step = "tune"
    has_table = True
    css = ".share { flex: 1; }"
    compute = staticmethod(at_point)

    @classmethod
    def stages_for(cls, settings: Settings) -> tuple[Stage, ...]:
        return (Stage.FINE,) if settings.loaded.source.rivals else (Stage.COARSE, Stage.FINE)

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
            curve, rivals = (
                empty_source(f"predictive{i + 1}"),
                empty_source(f"rivals{i + 1}", "colour"),
            )
            plot.varea("x", 0, "y", source=curve, color=colour(i), alpha=0.12)
            plot.line("x", "y", source=curve, color=colour(i), line_width=2.2)
            plot.multi_line(
                "x", "y", source=rivals, color="colour", line_dash=[4, 3], line_width=1.6
            )
            self._panels.append((plot, curve, rivals))
        return [plot for plot, _, _ in self._panels]

    def _patch(self, found: AtPoint, settings: Settings) -> None:
        own, *others = everything = found.predictions
        shades = list(RIVAL_COLOURS[: len(others)])
        where = ", ".join(f"{x:.0f}" if abs(x) > 1e3 else figures(x) for x in found.point)
        if not found.mapped:
            where += "; no raster value here, so typical covariates are used"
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
            top = 1.08 * min(max(peaks), 3 * np.median(peaks))
            set_ranges(plot, (ends.min(), ends.max()), (0, top))
            rows.append(
                (symbol(i), colour(i), [figures(v[i]) for v in (own.mean, own.median, own.sd)])
            )
        self.table.write(table(["", "mean", "median", "sd"], rows))
