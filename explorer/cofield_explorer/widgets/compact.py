"""Trims figures for a phone, where the usual borders would leave little room for the data."""

from typing import Any

from bokeh.models.annotations.legends import ColorBar

from cofield_explorer.widgets.plots import few_ticks


def compact(plot: Any, count: int) -> None:
    """Trim one of `count` figures, by its CSS class. phone-plots.css allows for its borders."""
    if "map" in plot.css_classes:
        _compact_map(plot, ticks=count < 4)
    elif "mosaic" in plot.css_classes:
        plot.axis.visible = False
        _set_borders(plot, 8, 40, 8, 2)
    elif "curves" in plot.css_classes:
        plot.yaxis.axis_label, plot.min_border_left = "", 36
    elif "density" in plot.css_classes:
        plot.yaxis.axis_label, plot.min_border_left = "", 40
        plot.yaxis.ticker.desired_num_ticks = 2
    elif "variogram" in plot.css_classes:
        plot.yaxis.axis_label_standoff, plot.min_border_left = 0, 48


def _compact_map(plot: Any, ticks: bool) -> None:
    """Put the colour bar below. The `ticks` of one axis give the scale of both."""
    plot.xaxis.update(visible=ticks, axis_label="")
    if "degrees" not in plot.css_classes:  # those ticks follow the graticule
        plot.xaxis.ticker.desired_num_ticks = 2
    plot.yaxis.visible = False
    for bar in plot.select(ColorBar):
        if bar in plot.right:
            plot.right.remove(bar)
            bar.update(width="auto", height=9)
            plot.add_layout(bar, "below")
        few_ticks(bar)
    plot.css_classes = ["map", "compact", *([] if ticks else ["bare"])]
    _set_borders(plot, 22, 11, 52 if ticks else 30, 11)


def _set_borders(plot: Any, top: int, right: int, bottom: int, left: int) -> None:
    plot.update(
        min_border_top=top, min_border_right=right, min_border_bottom=bottom, min_border_left=left
    )
