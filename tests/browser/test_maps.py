"""On a projected map, the pointer and the axes still give longitude and latitude."""

import re

import numpy as np
import pytest

import cofield
from cofield_explorer.widgets.charts import Chart, study_chart


def hovered(visitor, figure, point):
    visitor.page.mouse.move(*visitor.position(figure, *point))
    row = visitor.page.locator(".bk-tooltip-row-value", has_text="°").first
    found = re.findall(r"([\d.]+)°(\w)", row.inner_text())
    return [float(value) * (-1 if side in "WS" else 1) for value, side in found]


def assert_true_aspect(visitor, figure, chart):
    width, height = visitor.plot(figure, "[view.frame.bbox.width, view.frame.bbox.height]")
    assert height == pytest.approx(width * chart.tallness, abs=2)
    return width


def test_the_sphere_is_a_large_map_of_the_world(visitor):
    visitor.select("Preset", "sphere")
    chart = Chart(cofield.Sphere(), (0.0, 0.0))
    assert assert_true_aspect(visitor, "fields.1", chart) > 400
    point = chart.place(np.array([[-120.0, 40]]))[0]
    assert hovered(visitor, "fields.1", point) == pytest.approx([-120, 40], abs=1.2)

    low, high = np.transpose(chart.window)
    shares, frame = (point - low) / (high - low), visitor.frame()
    visitor.page.mouse.click(*visitor.position("correlations.maps", *shares))
    visitor.page.locator(f'[data-frame="{frame + 1}"]').wait_for(state="attached")
    tile = visitor.column("correlation_maps", "values").reshape(4, 96, 96)[0]
    peak = np.unravel_index(np.nanargmax(tile), tile.shape)
    assert np.divide(peak, 96) == pytest.approx(shares[::-1], abs=0.025)


def test_hover_clicks_and_ticks_across_the_antimeridian(visitor):
    rows = np.random.default_rng(1).uniform([165, -55, 0], [190, -35, 1], (60, 3))
    table = "lon,lat,a\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    visitor.open_file(table.encode(), "drop", "sites.csv")
    visitor.page.get_by_text("go on to Tune").wait_for()
    visitor.choose("Step", "Tune")
    data = cofield.Observations(rows[:, :2], {"a": rows[:, 2]}, lonlat=True)
    chart = study_chart(cofield.Study(data))
    assert_true_aspect(visitor, "cokriging.1", chart)
    point = chart.place(np.array([[-176.0, -44]]))[0]
    assert hovered(visitor, "cokriging.1", point) == pytest.approx([-176, -44], abs=0.2)
    visitor.page.mouse.click(*visitor.position("cokriging.1", *point))
    visitor.page.get_by_text(re.compile(r"−176, −4(3\.[89]|4\.[012])")).wait_for()

    visitor.page.mouse.wheel(0, -300)
    figure = "plotViews().find((view) => view.model.name === 'cokriging.1').model"
    visitor.page.wait_for_function(f"{figure}.y_range.start > {chart.window[1][0] + 1}")
    ticks, labels, bottom = visitor.plot(
        "cokriging.1",
        """((axis, { start, end }) => {
          const ticks = axis.ticker.get_ticks(start, end, view.model.x_range, 0).major;
          return [ticks, axis.formatter.doFormat(ticks, {}), view.model.y_range.start];
        })(view.model.below[0], view.model.x_range)""",
    )
    at = chart.locate(np.array([[ticks[labels.index("180°")], bottom]]))[0]
    assert abs(at[0]) == pytest.approx(180, abs=0.01)
