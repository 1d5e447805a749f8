"""Builds and patches Bokeh figures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    HoverTool,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.annotations.legends import ColorBar, ScaleBar
from bokeh.plotting import figure

from cofield.arrays import Array, Floats
from cofield_explorer.resources import web_asset
from cofield_explorer.widgets.drawing import Picture
from cofield_explorer.widgets.style import FONT, GRID, INK, MUTED, RULE, colour

CURSOR = "cursor"
"""Names the data of a mark that serves the page alone, and is not printed."""
BORDERS = 6, 8, 38, 58
"""Borders that suit a small plot with a label on each axis."""
_STRETCHES = 12
_LEAST_IN_DECIMALS = 4e-4
"""A shorter axis has ticks such as 0.00005, which are too wide for its border."""
_REPORT_TAP = """
const { x, y, origin } = cb_obj;
const tapped = new CustomEvent("tapped", { detail: { x, y }, bubbles: true, composed: true });
if (isFinite(x + y)) Bokeh.index.get_one(origin).el.dispatchEvent(tapped);
"""
_LENGTHS = {
    "line_width",
    "size",
    "width",
    "height",
    *(f"min_border_{side}" for side in ("top", "right", "bottom", "left")),
}


def picture(values: Array, low: float, high: float, steps: int = 255) -> Picture:
    """Mark an image whose colours run from `low` to `high`, so that it is sent in few bytes.

    The step is under a colour's width, and is a round number, since a hover shows the values.
    """
    marked, colour_width = values.astype(np.float32, copy=False).view(Picture), (high - low) / steps
    if 0 < colour_width < math.inf:
        unit = 10.0 ** math.floor(math.log10(colour_width))
        marked.step = unit * max(digit for digit in (0.5, 1, 2, 5) if digit * unit <= colour_width)
    return marked


def new_plot(
    name: str,
    x_label: str,
    y_label: str,
    borders: tuple[int, int, int, int],
    *,
    grid: bool = True,
    **options: Any,
) -> Any:
    """A figure that fills its box, with fixed `borders` (top, right, bottom, left).

    Borders wide enough for any label keep the frame still while the axes' ranges move.
    """
    sides = ("top", "right", "bottom", "left")
    arguments: dict[str, Any] = {
        "name": name,
        "sizing_mode": "stretch_both",
        "outline_line_color": RULE,
        "border_fill_color": None,  # the card shows through, and the fill needs a slow clip
        "frame_align": False,
        "x_range": Range1d(),
        "y_range": Range1d(),
        "tools": [],
        "toolbar_location": None,
        **{f"min_border_{side}": width for side, width in zip(sides, borders, strict=True)},
    }
    plot: Any = figure(**arguments | options)
    plot.xaxis.axis_label, plot.yaxis.axis_label = x_label, y_label
    plot.grid.visible, plot.grid.grid_line_color = grid, GRID
    for axis, kind in ((plot.xaxis[0], "x_axis_type"), (plot.yaxis[0], "y_axis_type")):
        axis.update(
            axis_line_color=None,
            major_tick_line_color=RULE,
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=4,
            major_label_standoff=3,
            axis_label_standoff=2,
            axis_label_text_font_style="normal",
            **_text("major_label", "12px", MUTED),
            **_text("axis_label", "13px", INK),
        )
        axis.ticker.update(desired_num_ticks=4, num_minor_ticks=0)
        axis.formatter = _formatter(log=options.get(kind) == "log")
    return plot


def few_ticks(scale: Any) -> None:
    """Give an axis or a colour bar two to four ticks. Steps of 1, 2 and 5 alone may give one."""
    scale.ticker.update(desired_num_ticks=3, mantissas=[1, 2, 3, 5])


def label_alike(plots: Sequence[Any]) -> None:
    """Label the y axes of neighbours all in decimals, or else all in powers of ten."""
    powers = bool(min(plot.y_range.end - plot.y_range.start for plot in plots) < _LEAST_IN_DECIMALS)
    for plot in plots:
        axis = plot.left[0]
        if (args := axis.formatter.args)["powers"] != powers and not args["log"]:
            axis.formatter = _formatter(log=False, powers=powers)


def enlarge(plot: Any, scale: float) -> None:
    """Scale a figure's type, lines and borders, as the style sheets scale the rest."""
    glyphs = [renderer.glyph for renderer in plot.renderers]
    bars = [part for part in plot.center if isinstance(part, ScaleBar)]
    for part in (plot, plot.title, *plot.left, *plot.below, *plot.right, *bars, *glyphs):
        fonts = {n: getattr(part, n) for n in part.properties() if n.endswith("text_font_size")}
        for name, value in (part.properties_with_values(include_defaults=False) | fonts).items():
            value = getattr(value, "value", value)
            if name in fonts and isinstance(value, str) and value.endswith("px"):
                setattr(part, name, f"{float(value.removesuffix('px')) * scale:g}px")
            elif name in _LENGTHS and isinstance(value, int | float):
                setattr(
                    part,
                    name,
                    value * scale if name in ("line_width", "size") else round(value * scale),
                )


def interleaved(curves: Floats, log_floor: float | None = None) -> Floats:
    """`curves`, with gaps in any that would hide an earlier one, so that their colours alternate.

    `log_floor` is the lower end of a logarithmic axis. A linear one is taken to span about 1.
    """
    heights = curves if log_floor is None else np.log10(curves.clip(log_floor))
    tolerance = 0.005 if log_floor is None else 0.02  # under a pixel
    blank, count = np.isnan(heights), curves.shape[1]
    near = np.abs(heights[:, None] - heights) <= tolerance
    equal = (near | (blank[:, None] & blank)).all(axis=2)
    if np.count_nonzero(equal) == len(curves):
        return curves
    rank, sharing = np.tril(equal, -1).sum(axis=1)[:, None], equal.sum(axis=1)[:, None]
    stretch = np.arange(count) // max(1, count // _STRETCHES) % sharing
    return np.where((rank == 0) | (stretch == rank), curves, np.nan)


def add_colour_bar(plot: Any, mapper: LinearColorMapper, side: str = "right") -> ColorBar:
    bar = ColorBar(
        color_mapper=mapper,
        ticker=BasicTicker(desired_num_ticks=5, num_minor_ticks=0),
        formatter=_formatter(log=False),
        width=9 if side == "right" else "auto",
        height="auto" if side == "right" else 9,
        padding=0,
        margin=0,
        label_standoff=4,
        major_tick_line_color=None,
        bar_line_color=RULE,
        **_text("major_label", "12px", MUTED),
    )
    plot.add_layout(bar, side)
    return bar


def add_cross(plot: Any, source: ColumnDataSource) -> None:
    """A mark at `x` and `y` that shows on any colour."""
    plot.scatter("x", "y", source=source, marker="cross", size=13, color="white", line_width=3.5)
    plot.scatter("x", "y", source=source, marker="cross", size=11, color=INK, line_width=1.5)


def colour_scale(palette: Sequence[str]) -> LinearColorMapper:
    return LinearColorMapper(palette=palette, low=-1, high=1, nan_color=(0, 0, 0, 0))


def colour_label(axis: Any, field: int) -> None:
    axis[0].update(axis_label_text_color=colour(field), axis_label_text_font_style="bold")


def label_style(size: str, shade: object) -> dict[str, Any]:
    return {
        "text_font": {"value": FONT},
        "text_font_size": size,
        "text_color": shade,
        "text_font_style": "bold",
    }


def patch(source: ColumnDataSource, **columns: Any) -> None:
    """Give `source` new columns. Only those that look different are sent."""
    # As a plain dict: Bokeh would check each entry, and a `Drawing` needs no notice of the change.
    with np.errstate(over="raise", under="raise"):
        narrowed = {name: _single_precision(each) for name, each in columns.items()}
    dict.update(source.data, narrowed)


def set_changed(target: Any, **values: object) -> None:
    """Set the properties that differ. Bokeh would validate even those that stay."""
    for name, value in values.items():
        if getattr(target, name) != value:
            setattr(target, name, value)


def set_ends(target: Any, **ends: float) -> None:
    """Move the ends of a range or a colour scale."""
    set_changed(target, **{name: float(value) for name, value in ends.items()})


def report_taps(plot: Any) -> None:
    """Pass taps on `plot` to its view's `_tapped`."""
    plot.js_on_event("tap", CustomJS(code=_REPORT_TAP))


def _single_precision(column: Any) -> Any:
    if isinstance(column, list):
        return [item if isinstance(item, str) else _single_precision(item) for item in column]
    if isinstance(column, np.ndarray) and column.dtype.char not in "Bf":  # uint8 or float32
        try:
            return column.astype(np.float32)
        except FloatingPointError:  # which `patch` asks for
            return column
    return column


def _formatter(log: bool, powers: bool | None = None) -> CustomJSTickFormatter:
    return CustomJSTickFormatter(args={"log": log, "powers": powers}, code=web_asset("ticks.js"))


def _text(part: str, size: str, shade: str) -> dict[str, Any]:
    return {f"{part}_text_font": FONT, f"{part}_text_font_size": size, f"{part}_text_color": shade}


def empty_source(name: str, *columns: str) -> ColumnDataSource:
    """A data source with the empty columns `x`, `y` and `columns`, for `patch` to fill."""
    return ColumnDataSource({column: [] for column in ("x", "y", *columns)}, name=name)


def add_hover(plot: Any, renderer: Any, *tooltips: tuple[str, str], **options: Any) -> None:
    plot.add_tools(HoverTool(renderers=[renderer], tooltips=list(tooltips), **options))


def set_ranges(plot: Any, x: Any, y: Any) -> None:
    """Make each axis run from the first to the last entry of `x` or `y`."""
    set_ends(plot.x_range, start=x[0], end=x[-1])
    set_ends(plot.y_range, start=y[0], end=y[-1])
