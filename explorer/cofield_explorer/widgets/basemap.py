"""What every map has besides its values: a clean edge, coasts, borders, degrees and a scale bar."""

from typing import Any

import numpy as np
import shapely
from bokeh.models import (
    ColumnDataSource,
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    FixedTicker,
    NoOverlap,
)
from bokeh.models.annotations.dimensional import Metric
from bokeh.models.annotations.legends import ScaleBar
from scipy import ndimage

from cofield.arrays import Floats
from cofield.globe import EARTH_RADIUS_KM
from cofield_explorer.resources import web_asset
from cofield_explorer.widgets.charts import Chart
from cofield_explorer.widgets.geography import DETAIL, geography
from cofield_explorer.widgets.graticule import graticule, graticule_path
from cofield_explorer.widgets.plots import add_hover
from cofield_explorer.widgets.style import FONT, INK, LAND, MUTED

_LINES = {
    "graticule": {"line_color": MUTED, "line_width": 0.5, "line_alpha": 0.35},
    "states": {"line_color": INK, "line_width": 0.9, "line_alpha": 0.75, "line_dash": [5, 2]},
    "borders": {"line_color": INK, "line_width": 0.8, "line_alpha": 0.7},
    "coasts": {"line_color": INK, "line_width": 0.7, "line_alpha": 0.85},
    "edge": {"line_color": MUTED, "line_width": 0.8},
}
_TILE_DETAIL = 250
_BAR_LENGTHS = [m * 10.0**power for power in range(-3, 7) for m in (1, 2, 5)]
_BAR_CORNER = 0.36, 0.16
"""About how much of a map's width and height its scale bar takes."""


class BaseMap:
    """The static layers of a chart's maps. Figures that share one send its data once.

    `corners` are for a figure of several tiles: the chart's window is then drawn as a unit square
    at each. On a `marine` map the land covers the region too.
    """

    def __init__(
        self, chart: Chart, corners: Floats | None = None, *, marine: bool = False
    ) -> None:
        self.chart, self._corners = chart, corners
        detail = DETAIL if corners is None else _TILE_DETAIL
        found, shape = geography(chart, detail), chart.shape
        self._layers: dict[str, ColumnDataSource] = {}
        lines = {"coasts": found.coasts, "borders": found.borders, "states": found.states}
        if shape is not None:
            lines["edge"] = shape = _without_steps(shape, chart.size).simplify(
                chart.size / detail / 4
            )
            if not chart.world and _follows(shape, found.coasts, near := chart.size / 200):
                lines["coasts"] -= shape.buffer(near)  # two drawings of one coast make a smudge
            # The mask reaches a little past the window, or a hairline of the image would show.
            window = shapely.box(*np.transpose(chart.window).ravel())
            self._add_area("mask", window.buffer(chart.size / 100, join_style="mitre") - shape)
        if marine:
            self._add_area("land", found.land)
        elif shape is not None and not chart.world:
            self._add_area("land", found.land - shape)
        for name, geometry in lines.items():
            self._add_path(name, path_of(geometry))
        if chart.origin and (corners is None or chart.world):
            self._add_path("graticule", graticule_path(chart))
        self._credit = "Coasts and borders: Natural Earth." if found else ""

    def draw(self, plot: Any) -> None:
        """Draw over a figure's images. Marks that are added later lie on top."""
        # The world's graticule runs on to the axes, under the mask.
        first = ["graticule"] if self.chart.world else []
        for name in dict.fromkeys([*first, "mask", "land", *_LINES]):
            if (source := self._layers.get(name)) is None:
                continue
            if name in _LINES:
                plot.line("x", "y", source=source, **_LINES[name])
            else:
                fill = LAND if name == "land" else "white"
                plot.multi_polygons("x", "y", source=source, fill_color=fill, line_color=None)
        if self.chart.world:
            plot.outline_line_color = None
        projection = "Equal Earth" if self.chart.world else "Lambert’s azimuthal equal-area"
        notes = [f"{projection} projection." if self.chart.origin else "", self._credit]
        plot.tags = [{"footnote": " ".join(filter(None, notes))}]

    def label_degrees(self, plot: Any) -> None:
        """Put a tick wherever a meridian meets the lower axis, or a parallel the left one."""
        code = web_asset("degrees.js")
        axes, others = (plot.xaxis[0], plot.yaxis[0]), (plot.y_range, plot.x_range)
        for axis, other, lines in zip(axes, others, graticule(self.chart), strict=True):
            args = {"lines": [list(line) for line in lines], "other": other}
            axis.update(
                ticker=CustomJSTicker(args=args, major_code=code + "return within(cb_data)"),
                formatter=CustomJSTickFormatter(args=args, code=code + "return nearest(tick)"),
                major_label_policy=NoOverlap(min_distance=6),
                axis_label="",
            )

    def add_scale_bar(self, plot: Any) -> None:
        """Add a bar that follows the zoom, in the corner that the region leaves most free."""
        chart = self.chart
        if not chart.true_to_scale:
            return
        units = ["m", "km"] if chart.unit in ("m", "km") else [chart.unit]
        bar = ScaleBar(
            unit=chart.unit,
            dimensional=Metric(base_unit=units[0], include=units, ticks=_BAR_LENGTHS),
            location=_freest_corner(chart),
            ticker=FixedTicker(ticks=[]),
            bar_length=0.11,
            bar_line_color=INK,
            bar_line_width=2,
            label_location="above",
            label_standoff=2,
            label_text_font=FONT,
            label_text_font_size="11px",
            label_text_color=INK,
            background_fill_alpha=0.75,
            border_line_color=None,
            margin=3,
            padding=3,
        )
        plot.add_layout(bar)

    def add_hover(self, plot: Any, renderer: Any, *tooltips: tuple[str, str]) -> None:
        """Show `tooltips`, and then the pointer's position in the data's coordinates."""
        chart = self.chart
        args = {"origin": chart.origin, "world": chart.world, "size": chart.size}
        position = CustomJSHover(
            args=args | {"radius": EARTH_RADIUS_KM}, code=web_asset("position.js")
        )
        add_hover(plot, renderer, *tooltips, ("at", "$x{custom}"), formatters={"$x": position})

    def _add_path(self, name: str, path: Floats) -> None:
        if len(path):
            x, y = np.hstack(self._copies(path))
            self._layers[name] = ColumnDataSource({"x": x, "y": y}, name=name)

    def _add_area(self, name: str, area: Any) -> None:
        # Holes must wind the other way, or Matplotlib fills them.
        parts = shapely.orient_polygons(shapely.get_parts(area))
        polygons = [part for part in parts if part.area > 0]
        rings = [
            [self._copies(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon)]
            for polygon in polygons
        ]
        if rings:
            # One entry, which is a list of polygons, each a list of rings.
            data = {
                key: [[[ring[n][axis].tolist() for ring in own] for own in rings
                       for n in range(len(own[0]))]]
                for axis, key in enumerate("xy")
            }  # fmt: skip
            self._layers[name] = ColumnDataSource(data, name=name)

    def _copies(self, points: Floats) -> list[Floats]:
        """Rows of x and y in the figure, for each tile, with no more digits than can be seen."""
        window = np.array(self.chart.window)
        if self._corners is None:
            return [points.T.round(5 - int(np.log10(self.chart.size)))]
        shares = (points - window[:, 0]) / np.ptp(window, axis=1)
        # The mask and the graticule run past the window, and so into the next tile.
        return [(shares.clip(0, 1) + corner).T.round(4) for corner in self._corners]


def path_of(geometry: Any) -> Floats:
    """The lines and rings of a geometry as one path with breaks."""
    parts = shapely.get_parts(geometry)
    lines = [*parts[shapely.get_dimensions(parts) == 1], *shapely.get_rings(parts)]
    paths = [np.vstack([shapely.get_coordinates(line), [np.nan] * 2]) for line in lines]
    return np.vstack([np.empty((0, 2)), *paths])


def _without_steps(shape: Any, size: float) -> Any:
    """Smooth an outline that was traced from a raster's small cells, by under one cell."""
    moves = np.abs(np.diff(path_of(shape), axis=0))
    moves = moves[moves.sum(axis=1) > 0]
    cell, upright = moves.max(axis=1).min(), (moves.min(axis=1) <= 1e-9 * size).all()
    if not (upright and len(moves) > 50 and size / 2000 < cell < size / 50):
        return shape

    def smoothed(ring: Any) -> Floats:
        points = shapely.get_coordinates(shapely.segmentize(ring, 1.001 * cell))[:-1]
        return np.asarray(ndimage.convolve1d(points, np.array([1, 2, 2, 2, 1]) / 8, 0, mode="wrap"))

    rings = [
        [smoothed(ring) for ring in shapely.get_rings(part)] for part in shapely.get_parts(shape)
    ]
    parts = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))


def _follows(shape: Any, coasts: Any, distance: float) -> bool:
    """Whether a good part of an outline runs along the coast."""
    points = shapely.line_interpolate_point(shape.boundary, np.linspace(0, 1, 60), normalized=True)
    return bool(shapely.dwithin(coasts, points, distance).mean() > 0.3)


def _freest_corner(chart: Chart) -> Any:
    (left, right), (bottom, top) = chart.window
    width, height = np.ptp(chart.window, axis=1) * _BAR_CORNER
    corners = {
        "bottom_left": (left, bottom, left + width, bottom + height),
        "bottom_right": (right - width, bottom, right, bottom + height),
        "top_left": (left, top - height, left + width, top),
        "top_right": (right - width, top - height, right, top),
    }
    if (shape := chart.shape) is None:
        return "bottom_left"
    return min(corners, key=lambda name: round((shape & shapely.box(*corners[name])).area, 9))
