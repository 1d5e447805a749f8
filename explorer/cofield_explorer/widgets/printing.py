"""Redraws a view's Bokeh figures with Matplotlib, which needs no browser to make PNG and SVG."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import CustomJSTicker, FixedTicker, LogScale
from bokeh.models.annotations.legends import ScaleBar
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import AutoLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from cofield_explorer.widgets.graticule import degree_ticks
from cofield_explorer.widgets.plots import CURSOR
from cofield_explorer.widgets.style import GRID, INK, MUTED

_POINTS_PER_PIXEL = 0.6
_PANEL_INCHES = 3.3, 2.8


def printed(
    plots: Sequence[Any],
    key: Sequence[tuple[str, str, str]],
    caption: str,
    kind: str,
    tallness: float,
) -> bytes:
    """`key` has a mark, a caption and a colour for each entry of the legend."""
    width, height = _PANEL_INCHES
    across = 2 if len(plots) == 4 else min(len(plots), 3)
    maps = [plot for plot in plots if _is_map(plot)]
    if len(maps) == len(plots) and "wide" in plots[0].css_classes:
        across = 1 if len(plots) < 4 else 2
        width, height = 7, 5.7 * tallness + 0.55
    elif maps and "mosaic" in maps[0].css_classes:
        width, height = (5.5, 3) if tallness < 0.7 else (4, 3.4)
    elif maps:
        width, height = 3.7, min(2.6 * tallness, 3.3) + 0.65
    down = math.ceil(len(plots) / across)
    page = Figure((max(width * across, 5), height * down + 0.5), layout="constrained")
    figure: Any = page.subfigures()  # so that a footnote can go below the legend
    for n, plot in enumerate(plots, 1):
        _panel(figure, figure.add_subplot(down, across, n), plot, tallness)
    if caption:
        figure.suptitle(caption, fontsize=10, parse_math=False)
    if footnote := next((tag["footnote"] for plot in maps for tag in plot.tags), ""):
        page.supxlabel(footnote, fontsize=6, color=MUTED)
    handles = [_handle(*entry) for entry in key]
    if handles:
        legend = figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=min(len(handles), 5),
            frameon=False,
            fontsize=8,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    buffer = io.BytesIO()
    page.savefig(
        buffer,
        format=kind,
        dpi=300,
        bbox_inches="tight" if maps else None,
        metadata={"Software" if kind == "png" else "Creator": "cofield"},
    )
    return buffer.getvalue()


def _panel(figure: Any, axes: Any, plot: Any, tallness: float) -> None:
    logarithmic = [isinstance(scale, LogScale) for scale in (plot.x_scale, plot.y_scale)]
    axes.set(
        xscale="log" if logarithmic[0] else "linear", yscale="log" if logarithmic[1] else "linear"
    )
    for layer, renderer in enumerate(plot.renderers, 2):
        if renderer.data_source.name != CURSOR:
            _Glyph(renderer, layer, smooth=_is_map(plot)).draw(axes, logarithmic)
    for note in plot.center:
        if type(note).__name__ == "BoxAnnotation" and note.visible:
            axes.axvspan(
                note.left, plot.x_range.end, color=note.fill_color, alpha=note.fill_alpha, lw=0
            )
        if isinstance(note, ScaleBar):
            _scale_bar(axes, note, plot.x_range.end - plot.x_range.start)
    for ours, theirs in ((axes.xaxis, plot.xaxis[0]), (axes.yaxis, plot.yaxis[0])):
        ours.set_label_text(theirs.axis_label or "", fontsize=9, parse_math=False)
        if isinstance(theirs.ticker, FixedTicker):
            ticks = theirs.ticker.ticks
            ours.set_ticks(
                ticks, [theirs.major_label_overrides.get(tick, f"{tick:g}") for tick in ticks]
            )
            ours.set_ticks([], minor=True)
        if isinstance(theirs.ticker, CustomJSTicker):
            given: Any = theirs.ticker.args
            found = degree_ticks(given["lines"], given["other"].start)
            ours.set_ticks(list(found), list(found.values()))
    axes.set(
        xlim=(plot.x_range.start, plot.x_range.end), ylim=(plot.y_range.start, plot.y_range.end)
    )
    axes.tick_params(labelsize=8)
    axes.set_title(plot.title.text, fontsize=10, loc="left", parse_math=False)
    if plot.xgrid[0].visible:
        axes.grid(color=GRID, lw=0.5)
        axes.set_axisbelow(True)
    if _is_map(plot):
        axes.set_box_aspect(tallness)
        axes.spines[:].set(visible=plot.outline_line_color is not None, linewidth=0.5, zorder=99)
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_locator(), AutoLocator):
                axis.get_major_locator().set_params(nbins=5)
                axis.get_major_formatter().set_useOffset(False)
                axis.get_major_formatter().set_powerlimits((-5, 9))
    elif not (plot.xaxis[0].visible or plot.yaxis[0].visible):
        axes.set_axis_off()
    for bar in (part for part in (*plot.right, *plot.below) if type(part).__name__ == "ColorBar"):
        scale = figure.colorbar(
            ScalarMappable(**_colours(bar.color_mapper)), cax=axes.inset_axes([1.03, 0, 0.04, 1])
        )
        scale.ax.tick_params(labelsize=8)


def _is_map(plot: Any) -> bool:
    return bool({"map", "mosaic"} & set(plot.css_classes))


def _scale_bar(axes: Any, bar: Any, span: float) -> None:
    """Bokeh's rule: the next round length above `bar_length`, in the largest unit that it fills."""
    units = dict(zip(bar.dimensional.include, (1, 1000), strict=False))
    wanted = bar.bar_length * span * units[bar.unit]
    unit = max(
        (name for name in units if units[name] <= wanted), key=units.__getitem__, default=bar.unit
    )
    length = next(tick for tick in bar.dimensional.ticks if tick > wanted / units[unit])
    drawn = AnchoredSizeBar(
        axes.transData,
        length * units[unit] / units[bar.unit],
        f"{length:g} {unit}",
        bar.location.replace("bottom_", "lower ").replace("top_", "upper "),
        pad=0.3,
        borderpad=0.4,
        size_vertical=span / 200,
        color=INK,
        label_top=True,
        fontproperties={"size": 7},
        zorder=99,
    )
    drawn.patch.set(alpha=bar.background_fill_alpha, linewidth=0)
    axes.add_artist(drawn)


class _Glyph:
    def __init__(self, renderer: Any, layer: int, smooth: bool) -> None:
        self._interpolation = "bilinear" if smooth else None
        self._glyph, self._data, self._layer = renderer.glyph, renderer.data_source.data, layer

    def __getitem__(self, name: str) -> Any:
        """A property's value, or the column that it names."""
        value = getattr(self._glyph, name)
        value = value.get("field") if isinstance(value, dict) else getattr(value, "field", value)
        return self._data[value] if isinstance(value, str) and value in self._data else value

    def _each(self, *names: str) -> Any:
        count = len(self[names[0]])
        columns = (self[name] for name in names)
        return zip(
            *(c if isinstance(c, list | np.ndarray) else [c] * count for c in columns), strict=True
        )

    def _stroke(self) -> dict[str, Any]:
        dashes = self._glyph.line_dash
        style = (0, tuple(dashes)) if isinstance(dashes, list) and dashes else "-"
        return {
            "lw": _POINTS_PER_PIXEL * self["line_width"],
            "ls": style,
            "alpha": self["line_alpha"],
            "zorder": self._layer,
        }

    def _fill(self) -> dict[str, Any]:
        return {"color": self["fill_color"], "alpha": self["fill_alpha"], "zorder": self._layer}

    def draw(self, axes: Any, logarithmic: list[bool]) -> None:
        match type(self._glyph).__name__:
            case "Image":
                self._images(axes, logarithmic)
            case "Line":
                axes.plot(self["x"], self["y"], color=self["line_color"], **self._stroke())
            case "MultiLine":
                for x, y, shade in self._each("xs", "ys", "line_color"):
                    axes.plot(x, y, color=shade, **self._stroke())
            case "Segment":
                across, up = [self["x0"], self["x1"]], [self["y0"], self["y1"]]
                axes.plot(across, up, color=self["line_color"], **self._stroke())
            case "Quad":
                across, up = (
                    [self[side] for side in sides.split()]
                    for sides in ("left right right left left", "top top bottom bottom top")
                )
                axes.plot(across, up, color=self["line_color"], **self._stroke())
            case "VSpan":
                for x in self["x"]:
                    axes.axvline(x, color=self["line_color"], **self._stroke())
            case "Patch":
                axes.fill(self["x"], self["y"], lw=0, **self._fill())
            case "Patches":
                line = {"color": self["line_color"], "lw": 0.7, "zorder": self._layer}
                for x, y, edge in self._each("xs", "ys", "line_alpha"):
                    axes.fill(x, y, lw=0, **self._fill())
                    axes.plot(x, y, alpha=float(edge), **line)
            case "MultiPolygons":
                for xs, ys in zip(self["xs"][0], self["ys"][0], strict=True):
                    rings = [Path(np.c_[x, y], closed=True) for x, y in zip(xs, ys, strict=True)]
                    axes.add_artist(
                        PathPatch(Path.make_compound_path(*rings), lw=0, **self._fill())
                    )
            case "VArea":
                axes.fill_between(self["x"], self["y1"], self["y2"], lw=0, **self._fill())
            case "Scatter":
                self._scatter(axes)
            case "Text":
                box = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1}
                style = {"fontsize": 8, "va": "top", "bbox": box, "parse_math": False}
                for x, y, text, shade in self._each("x", "y", "text", "text_color"):
                    axes.text(x, y, text, color=shade, zorder=self._layer, **style)
            case other:
                raise NotImplementedError(other)

    def _images(self, axes: Any, logarithmic: list[bool]) -> None:
        style = _colours(self._glyph.color_mapper) | {"zorder": self._layer}
        for image, x, y, width, height in self._each("image", "x", "y", "dw", "dh"):
            if not any(logarithmic):
                extent = x, x + width, y, y + height
                shown = {"origin": "lower", "aspect": "auto", "interpolation": self._interpolation}
                axes.imshow(image, extent=extent, **shown, **style)
                continue
            sides = zip((x, y), (width, height), image.shape[::-1], logarithmic, strict=True)
            edges = [
                (np.geomspace if log else np.linspace)(at, at + size, n + 1)
                for at, size, n, log in sides
            ]
            axes.pcolormesh(*edges, image, rasterized=True, **style)

    def _scatter(self, axes: Any) -> None:
        style = {"s": (_POINTS_PER_PIXEL * np.asarray(self["size"])) ** 2, "zorder": self._layer}
        style["linewidths"] = _POINTS_PER_PIXEL * self["line_width"]
        if marker := {"cross": "+", "dash": "|"}.get(self["marker"]):
            axes.scatter(self["x"], self["y"], marker=marker, color=self["line_color"], **style)
            return
        fill = self._glyph.fill_color
        mapper = (
            fill.get("transform") if isinstance(fill, dict) else getattr(fill, "transform", None)
        )
        style |= _colours(mapper) if mapper else {}
        axes.scatter(
            self["x"],
            self["y"],
            c=self["fill_color"],
            edgecolors=self["line_color"] or "none",
            alpha=self["fill_alpha"],
            **style,
        )


def _colours(mapper: Any) -> dict[str, Any]:
    return {
        "cmap": ListedColormap(list(mapper.palette)),
        "norm": Normalize(mapper.low, mapper.high),
    }


def _handle(mark: str, caption: str, colour: str) -> Any:
    if mark in ("bar", "band"):
        return Patch(color=colour, alpha=0.25, lw=0, label=caption)
    if mark in ("dots", "cross"):
        return Line2D(
            [],
            [],
            color=colour,
            ls="",
            marker="o" if mark == "dots" else "+",
            ms=4,
            label=caption.split(":")[0].split(";")[0],
        )
    return Line2D([], [], color=colour, ls="--" if mark == "dash" else "-", label=caption)
