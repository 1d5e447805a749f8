"""Each field's density, and the joint density of a pair."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from bokeh.models import ColumnDataSource
from contourpy import contour_generator

from cofield import CofieldError, Model, Moments
from cofield.arrays import Floats, read_only
from cofield.models import pairs
from cofield.notation import symbol
from cofield_explorer.explore.base import ExploreView, Simulation, theory_label
from cofield_explorer.state.declarations import KEPT_BY_PRESET, NAMES_FIELDS, STORED, Options
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, choice, setter, toggle
from cofield_explorer.widgets.plots import (
    colour_label,
    empty_source,
    few_ticks,
    label_alike,
    new_plot,
    patch,
    set_ranges,
)
from cofield_explorer.widgets.style import (
    FONT,
    INK,
    MATCH_STYLE,
    MUTED,
    colour,
    decimals,
    field_title,
)
from cofield_explorer.widgets.text import key_entry, table

JOINT_MASSES = (0.99, 0.95, 0.8, 0.5)
ELLIPSE_MASS = 0.95
_BINS = 41
_CIRCLE = np.exp(1j * np.linspace(0, 2 * math.pi, 81))

_GAUSSIAN = {"color": INK, "line_dash": [4, 3], "line_width": 1.2}


@dataclass(frozen=True)
class MarginalsOptions(Options):
    log_tails: Annotated[bool, STORED, KEPT_BY_PRESET] = False
    pair: Annotated[tuple[int, int], STORED, NAMES_FIELDS] = (0, 1)
    """The fields of the joint density."""

    def check(self, model: Model) -> None:
        if not 0 <= self.pair[0] < self.pair[1] < max(model.p, 2):  # one field keeps the default
            raise CofieldError("This model does not have that pair of fields. Choose another pair.")


@dataclass(frozen=True, eq=False)
class Marginal:
    x: Floats
    density: Floats
    gaussian: Floats
    pinned: Floats
    """NaN if no model is pinned."""
    bin_edges: Floats
    histogram: Floats
    limits: tuple[float, float]
    """The ends of the density axis."""
    moments: Moments


@dataclass(frozen=True, eq=False)
class Joint:
    regions: tuple[tuple[float, Floats], ...]
    """Outlines of the smallest regions that hold each of JOINT_MASSES, with that mass."""
    ellipse: Floats
    """The same outline at ELLIPSE_MASS for the Gaussian of equal covariance."""
    reach: Floats
    """How far each axis runs from zero."""


@dataclass(frozen=True, eq=False)
class Marginals:
    fields: tuple[Marginal, ...]
    joint: Joint | None
    """None if there is only one field."""


def marginals(shared: Simulation) -> Marginals:
    model, pinned = shared.local, shared.pinned
    sample = shared.sample.compress(shared.mesh.inside, axis=1)
    options = shared.settings.options(MarginalsOptions)
    fields = []
    for i, moments in enumerate(model.moments()):
        reach = (8 if options.log_tails else 4.5) * moments.sd
        x = reach * _dense_near_zero(201)
        density = model.density(x, i, resolution=moments.sd / 40)
        gaussian = np.exp(-0.5 * (x / moments.sd) ** 2) / (moments.sd * math.sqrt(2 * math.pi))
        edges, histogram = _histogram(sample[i], reach)
        peak = float(max(density.max(), gaussian.max(), histogram.max()))
        limits = (1e-5 / moments.sd, 2 * peak) if options.log_tails else (0.0, 1.08 * peak)
        other = pinned.density(x, i, resolution=pinned.sd()[i] / 40) if pinned else x * np.nan
        fields.append(Marginal(x, density, gaussian, other, edges, histogram, limits, moments))
    return Marginals(tuple(fields), _joint(model, options.pair) if model.p > 1 else None)


def _histogram(values: Floats, reach: float) -> tuple[Floats, Floats]:
    """The edges of equal bins within ±`reach`, and the density of `values` in each."""
    width = 2 * reach / _BINS
    bins = (values / width + (_BINS / 2 + 1)).clip(0, _BINS + 1).astype(np.intp)
    counts = np.bincount(bins, minlength=_BINS + 2)[1:-1]
    return width * np.arange(_BINS + 1) - reach, counts / (len(values) * width)


def _joint(model: Model, pair: tuple[int, int]) -> Joint:
    sd = model.sd()[list(pair)]
    correlation = float(model.correlation()[pair])
    residual = sd[1] * math.sqrt(max(1 - correlation**2, 0))
    shear = correlation * sd[1] / sd[0]

    radius = math.sqrt(-2 * math.log(1 - ELLIPSE_MASS))
    along, across = radius * sd[0] * _CIRCLE.real, radius * residual * _CIRCLE.imag
    ellipse = np.column_stack([along, across + shear * along])

    grid, x_end, y_end = _dense_near_zero(71), 7 * sd[0], 7 * residual
    x, y = x_end * grid, y_end * grid
    try:
        density = model.joint_density(x, y, pair, shear=shear)
    except CofieldError:  # perfectly correlated: the ellipse has collapsed to the line they are on
        return Joint((), ellipse, 4.5 * sd)
    order = np.argsort(density, axis=None)[::-1]
    held = (density * _cell_areas(len(grid))).take(order).cumsum() * (x_end * y_end)
    levels = np.interp(JOINT_MASSES, held, density.take(order))
    density[[0, -1], :] = density[:, [0, -1]] = 0  # so that every outline closes
    contours = contour_generator(np.tile(x, (len(y), 1)), y[:, None] + shear * x, density)
    regions = [
        (mass, np.asarray(outline))
        for mass, level in zip(JOINT_MASSES, levels, strict=True)
        for outline in contours.lines(level)
    ]
    return Joint(tuple(regions), ellipse, 4.5 * sd)


@functools.cache
def _dense_near_zero(count: int) -> Floats:
    """Points from −1 to 1 that crowd where a heavy-tailed density has its peak."""
    return read_only(np.sinh(np.linspace(-2.5, 2.5, count)) / math.sinh(2.5))


@functools.cache
def _cell_areas(count: int) -> Floats:
    """The area around each point of the square grid that has those points on both axes."""
    widths = np.gradient(_dense_near_zero(count))
    return read_only(np.outer(widths, widths))


def _tools(settings: Settings) -> list[Control]:
    chosen, text = settings.options(MarginalsOptions), "Show the tails of the densities"
    set_log, set_pair = (setter(settings, key, MarginalsOptions) for key in ("log_tails", "pair"))
    controls = [toggle("log_tails", "Log scale", text, chosen.log_tails, set_log)]
    options = {(i, j): f"{symbol(i)}, {symbol(j)}" for j, i in pairs(settings.model.p)}
    if len(options) > 1:
        text = "Choose the two fields whose joint density is shown"
        controls.append(choice("pair", "Pair", text, chosen.pair, options, set_pair).as_list())
    return controls


class MarginalsView(ExploreView[Marginals]):
    name = "marginals"
    title = "Marginals"
    width = 10
    has_table = True
    options = MarginalsOptions
    compute = staticmethod(marginals)
    tools = staticmethod(_tools)
    css = """
    :host(.marginals) { flex-flow: column wrap; }
    .density, .joint { flex: none; width: 50%; }
    .density { height: calc(100cqh / var(--p) - 0.5px); }
    .density.alone { width: 100%; height: calc(100cqh - 4.6rem); }
    .joint { height: min(100cqh - 3.6rem - 1.83rem * var(--p), 50cqw + 4rem); }
    """

    def _layout(self, settings: Settings) -> Hashable:
        options = settings.options(MarginalsOptions)
        return settings.model.p, settings.field_names, options, bool(settings.compared)

    def _build(self, settings: Settings) -> list[Any]:
        self._densities = [self._density_plot(settings, i) for i in range(settings.model.p)]
        plots = [plot for plot, _, _ in self._densities]
        return [*plots, self._joint_plot(settings)] if len(plots) > 1 else plots

    def _joint_plot(self, settings: Settings) -> Any:
        i, j = settings.options(MarginalsOptions).pair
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
        few_ticks(self._joint.xaxis[0])
        self._regions = empty_source("joint", "edge")
        self._joint.patches(
            "x", "y", source=self._regions, color=colour(i, j), fill_alpha=0.25, line_alpha="edge"
        )
        self._ellipse = empty_source("ellipse")
        self._joint.line("x", "y", source=self._ellipse, **_GAUSSIAN)
        return self._joint

    def _density_plot(self, settings: Settings, i: int) -> tuple[Any, Any, Any]:
        plot = new_plot(
            f"marginals.{i + 1}",
            field_title(settings, i),
            "density",
            (6, 6, 38, 64),
            y_axis_type="log" if settings.options(MarginalsOptions).log_tails else "linear",
            css_classes=["density"] if settings.model.p > 1 else ["density", "alone"],
        )
        colour_label(plot.xaxis, i)
        if settings.model.p > 1:
            few_ticks(plot.xaxis[0])
        plot.yaxis.ticker.desired_num_ticks = 3
        bars = ColumnDataSource({"x": [], "height": []}, name=f"histogram{i + 1}")
        curves = ColumnDataSource(
            {"x": [], "density": [], "gaussian": [], "pinned": []}, name=f"density{i + 1}"
        )
        plot.patch("x", "height", source=bars, color=colour(i), fill_alpha=0.22, line_color=None)
        if settings.compared:
            plot.line("x", "pinned", source=curves, color=colour(i), **MATCH_STYLE)
        plot.line("x", "gaussian", source=curves, **_GAUSSIAN)
        plot.line("x", "density", source=curves, color=colour(i), line_width=2.2)
        return plot, bars, curves

    def _patch(self, found: Marginals, settings: Settings) -> None:
        self.key.write(
            key_entry("line", theory_label(settings)),
            key_entry("dash", "Gaussian, same variance", INK),
            key_entry("bar", "this sample"),
            key_entry("band", "pinned") if settings.compared else None,
        )
        fields, joint = found.fields, found.joint
        for (plot, bars, curves), one in zip(self._densities, fields, strict=True):
            floor = one.limits[0] / 10  # below the axis: a log scale cannot draw zero
            steps = np.concatenate([[0], one.histogram.repeat(2), [0]])
            patch(bars, x=one.bin_edges.repeat(2), height=steps.clip(floor))
            lines = {"density": one.density, "gaussian": one.gaussian, "pinned": one.pinned}
            patch(curves, x=one.x, **{name: y.clip(floor) for name, y in lines.items()})
            set_ranges(plot, one.x, one.limits)
        label_alike([plot for plot, _, _ in self._densities])
        if joint:
            self._patch_joint(joint)
        rows = [
            (symbol(i), colour(i), [decimals(m.skewness), decimals(m.excess_kurtosis)])
            for i, m in enumerate(one.moments for one in fields)
        ]
        self.table.write(table(["", "skewness", "ex. kurtosis"], rows))

    def _patch_joint(self, joint: Joint) -> None:
        patch(
            self._regions,
            x=[outline[:, 0] for _, outline in joint.regions],
            y=[outline[:, 1] for _, outline in joint.regions],
            # The outline to compare with the Gaussian's stands out.
            edge=[1.0 if mass == ELLIPSE_MASS else 0.0 for mass, _ in joint.regions],
        )
        patch(self._ellipse, x=joint.ellipse[:, 0], y=joint.ellipse[:, 1])
        set_ranges(self._joint, *np.outer(joint.reach, [-1, 1]))
