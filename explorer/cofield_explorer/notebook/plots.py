"""HoloViews plots of the library's objects."""

import functools
import html
from typing import Any, cast

import holoviews
import numpy as np
from bokeh.io import curdoc
from bokeh.model import Model as BokehModel
from bokeh.models.ui import UIElement
from panel.io.notebook import patch_inline_stylesheets
from panel.viewable import Viewable

from cofield import CofieldError, Field, Fit, Model, Observations, Posterior, Prediction
from cofield.checks import show
from cofield.data import Variogram
from cofield.inference import Surface
from cofield.models import parts_of
from cofield.notation import symbol
from cofield_explorer.data.grid import grid_for, typical_covariates
from cofield_explorer.widgets.basemap import BaseMap
from cofield_explorer.widgets.charts import Chart, mesh_chart, pixel_centres, study_chart
from cofield_explorer.widgets.pixels import refined, to_pixels
from cofield_explorer.widgets.style import (
    FIELD_PALETTE,
    INK,
    LEVEL_PALETTE,
    SPREAD_PALETTE,
    colour,
    entries,
    with_unit,
)

hv: Any = holoviews  # its elements are untyped
_SIZE = {"frame_width": 220, "frame_height": 200}
_MOST_FIELDS = 6


def plot_of(thing: object) -> Any:
    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False, inline=True)  # so that plots draw offline
    if _inline_style_sheets not in Viewable._preprocessing_hooks:
        Viewable._preprocessing_hooks.append(_inline_style_sheets)
    return _plot(thing)


def _inline_style_sheets(viewable: Viewable, root: BokehModel) -> None:
    """HoloViews wraps each plot in Panel's layouts, which would fetch these from Panel's host."""
    if not curdoc().session_context:  # a server has them itself
        for element in root.select({"type": UIElement}):
            patch_inline_stylesheets(cast(UIElement, element))


def mime_bundle(thing: object) -> Any:
    plot = plot_of(thing)
    data, metadata = hv.renderer("bokeh").components(plot)
    if isinstance(thing, Fit):
        report = html.escape("\n\n".join([str(thing), *thing.notices]))
        data["text/html"] = f"<pre>{report}</pre>{data['text/html']}"
    return {**data, "text/plain": repr(thing)}, metadata


@functools.singledispatch
def _plot(thing: object) -> Any:
    raise CofieldError(
        f"cofield has no plot of {show(thing)}. It plots a model, a Field (as one draw), "
        "observations, variograms, a fit, a posterior, a prediction or a surface."
    )


@_plot.register
def _model(model: Model, unit: str = "") -> Any:
    p, parts = min(model.p, _MOST_FIELDS), parts_of(model)
    ranges, scales = np.array([part.ranges() for part in parts]), parts * (len(parts) > 1)

    reach = 1.5 * ranges.max() + float(np.linalg.norm(model.offset))
    lags = np.linspace(0 if model.symmetric else -reach, reach, 101)
    k = np.geomspace(0.1 / ranges.max(), 60 / ranges.min(), 120)
    models, variances = (model, *scales), np.outer(model.sd(), model.sd())
    correlation = [each.covariance(lags, model.direction) / variances for each in models]
    spectrum = np.abs([each.spectrum(k, model.direction) for each in models])
    spectrum = np.where(spectrum > 1e-14 * spectrum[0, 0], spectrum, np.nan)

    def curves(x: Any, values: Any, across: str, up: str, title: str, **options: Any) -> Any:
        """The model's curves, and then thin ones for the parts of a sum."""
        lines = [
            hv.Curve((x, values[0][:, i, j]), across, up, label=f"{symbol(i)}, {symbol(j)}").opts(
                **_colour(i, j)
            )
            for i, j in entries(p)
        ]
        lines += [
            hv.Curve((x, part[:, i, j]), across, up).opts(line_width=0.7, **_colour(i, j))
            for part in values[1:]
            for i, j in entries(p)
        ]
        return hv.Overlay(lines).opts(title=title, **_SIZE, **options)

    densities = []
    for i, sd in enumerate(model.sd()[:p]):
        z = np.linspace(-4.5, 4.5, 181)
        density = sd * model.density(sd * z, i, resolution=sd / 40)
        densities.append(
            hv.Curve((z, density), "value / sd", "density", label=symbol(i)).opts(**_colour(i, i))
        )
    return _layout(
        curves(lags, correlation, with_unit("lag", unit), "correlation", model.title),
        curves(
            k,
            spectrum,
            with_unit("wavenumber", unit and f"1/{unit}"),
            "|S|",
            "Spectra",
            logx=True,
            logy=True,
            show_legend=False,
        ),
        hv.Overlay(densities).opts(title="Marginals", show_legend=False, **_SIZE),
    )


@_plot.register
def _field(field: Field) -> Any:
    mesh = field.mesh
    chart = mesh_chart(mesh)
    values = to_pixels(field.sample(1)[:_MOST_FIELDS], mesh, chart, 160)
    titles = [f"{symbol(i)}, simulated with seed 1" for i in range(len(values))]
    return _layout(
        *(
            _map(chart, v, t, FIELD_PALETTE, symmetric=True)
            for v, t in zip(values, titles, strict=True)
        )
    )


@_plot.register
def _observations(data: Observations) -> Any:
    plots = []
    for i, name in enumerate(data.variables[:_MOST_FIELDS]):
        own = (data.field == i) & (data.replicate == len(data.replicates) - 1)
        table, title = np.c_[data.sites[own], data.value[own]], f"{name} {data.replicates[-1]}"
        if data.d == 1:
            points = hv.Scatter(table, "x", f"value {i + 1}").opts(title=title, **_SIZE)
        else:
            style = {"color": "value", "cmap": list(LEVEL_PALETTE), "colorbar": True, "size": 5}
            points = hv.Points(table, ["x", "y"], "value").opts(title=title, **style, **_SIZE)
        plots.append(points.opts(**_axis_labels(data)))
    return _layout(*plots)


@_plot.register
def _variogram(found: Variogram) -> Any:
    across = "signed lag" if found.kind == "correlation" else "distance"
    up = f"{found.kind} of {', '.join(map(symbol, dict.fromkeys(found.fields)))}"
    points = hv.Scatter((found.lags, found.values), with_unit(across, found.unit), up)
    return points.opts(size=6, **_colour(*found.fields), **_SIZE)


@_plot.register
def _several(things: dict) -> Any:  # type: ignore[type-arg]
    return _layout(*map(_plot, things.values()))


@_plot.register
def _fit(fit: Fit) -> Any:
    return _model(fit.model, fit.columns.length_unit)


@_plot.register
def _posterior(posterior: Posterior) -> Any:
    study = posterior.study
    replicate = study.data.replicates[-1]
    grid, labels = grid_for(study, posterior.model, replicate), _axis_labels(study.data)
    predicted = posterior.predict(
        grid.points, covariates=typical_covariates(study), replicate=replicate
    )

    plots = [
        _map(study_chart(study), values, f"{name}: {summary} {replicate}", palette).opts(**labels)
        for summary, palette in (("mean", LEVEL_PALETTE), ("sd", SPREAD_PALETTE))
        for name, values in zip(
            study.data.variables, grid.filled(getattr(predicted, summary)), strict=True
        )
    ]
    return _layout(*plots).cols(min(study.data.p, 3))


@_plot.register
def _prediction(predicted: Prediction) -> Any:
    summaries = map(
        np.atleast_2d, (predicted.median, predicted.quantile(0.025), predicted.quantile(0.975))
    )
    plots = []
    for i, (middle, low, high) in enumerate(zip(*summaries, strict=True)):
        n, up = np.arange(len(middle)), symbol(i)
        bars = hv.ErrorBars(
            (n, middle, middle - low, high - middle), "site", [up, "below", "above"]
        )
        dots = hv.Scatter((n, middle), "site", up).opts(size=5, **_colour(i, i))
        plots.append((bars * dots).opts(title="Median and 95 % interval", **_SIZE))
    return _layout(*plots)


@_plot.register
def _surface(surface: Surface) -> Any:
    below = surface.log_likelihood - np.nanmax(surface.log_likelihood)
    logs = {
        f"log{a}": bool(np.ptp(np.diff(v)) > 1e-9 * np.ptp(v) and v.min() > 0)
        for a, v in (("x", surface.x), ("y", surface.y))
        if len(v) > 1
    }
    mesh = hv.QuadMesh(
        (surface.x, surface.y, below), list(surface.names), "log-likelihood minus its maximum"
    )
    return mesh.opts(cmap=list(LEVEL_PALETTE), clim=(-30, 0), colorbar=True, **logs, **_SIZE)


def _map(chart: Chart, values: Any, title: str, palette: Any, **options: Any) -> Any:
    values = refined(values, 160) if values.ndim == 2 else values
    sides = zip(chart.window, values.shape[::-1], strict=True)
    axes = [pixel_centres(*ends, count) for ends, count in sides]
    if len(axes) == 1:
        return hv.Curve((axes[0], values), "x", "value").opts(title=title, color=INK, **_SIZE)

    def add_base_map(drawn: Any, _: Any) -> None:
        base, plot = BaseMap(chart), drawn.state
        base.draw(plot)
        base.add_scale_bar(plot)
        base.add_hover(plot, drawn.handles["glyph_renderer"], ("value", "@image"))
        if chart.origin:
            base.label_degrees(plot)

    style = {
        "cmap": list(palette),
        "colorbar": True,
        "data_aspect": 1,
        "frame_width": 380 if chart.world else 240,
        "hooks": [add_base_map],
    }
    return hv.Image((*axes, values), ["x", "y"], "value").opts(title=title, **style, **options)


def _axis_labels(data: Observations) -> dict[str, str]:
    return dict(zip(("xlabel", "ylabel"), data.columns.axis_labels, strict=False))


def _colour(i: int, j: int) -> dict[str, str]:
    return {"color": colour(i, j)} if max(i, j) < 3 else {}


def _layout(*plots: Any) -> Any:
    return hv.Layout(list(plots)).opts(shared_axes=False).cols(3)
