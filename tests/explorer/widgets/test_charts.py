"""Charts keep areas and positions, and their coasts, edges and marks are where they belong."""

import numpy as np
import pyproj
import pytest
import shapely

import cofield
from cofield.globe import EARTH_RADIUS_KM, degrees
from cofield_explorer.widgets.basemap import BaseMap, path_of
from cofield_explorer.widgets.charts import Chart, study_chart
from cofield_explorer.widgets.geography import DETAIL, at_sea, geography
from cofield_explorer.widgets.graticule import degree_ticks, graticule
from cofield_explorer.widgets.marks import site_marks
from cofield_explorer.widgets.pixels import refined

WORLD = Chart(cofield.Sphere(), (0.0, 0.0))


def scattered(west, south, east, north, count=300):
    return np.random.default_rng(1).uniform([west, south], [east, north], (count, 2))


def chart_of(sites, **options):
    options = options or {"lonlat": True}
    return study_chart(cofield.Study(cofield.Observations(sites, {"a": sites[:, 1]}, **options)))


def on_land(chart, *lonlat):
    placed = chart.from_lonlat(np.array(lonlat, float))
    return shapely.intersects_xy(geography(chart, DETAIL).land, placed).tolist()


@pytest.mark.parametrize(
    ("box", "land", "sea"),
    [
        pytest.param((-130, 41, -115, 51), (-125.5, 49.7), (-126, 46), id="Vancouver Island"),
        pytest.param((176, -20, 183, -15), (178, -17.8), (-179, -19.5), id="Fiji, across 180°"),
        pytest.param((170, 62, 195, 72), (-178, 67), (-178, 63), id="Chukotka"),
        pytest.param((-180, -89, 180, -66), (179.9, -89), (-40, -70), id="South Pole"),
        pytest.param((0, 50, 360, 89), (-40, 75), (0, 89.9), id="North Pole, on the sphere"),
        pytest.param((20, -60, 380, 60), (134, -25), (-150, 0), id="world"),
    ],
)
def test_land_and_sea_are_in_place_and_positions_come_back(box, land, sea):
    sites = scattered(*box)
    chart = chart_of(sites)
    assert on_land(chart, land, sea) == [True, False]
    placed = chart.place(sites)
    assert all(map(chart.holds, placed))
    back = chart.locate(placed)
    assert np.abs((back - sites + 180) % 360 - 180).max() < 1e-5
    # The cut through the polygons, along 180° to the South Pole, is no coast.
    cuts = shapely.points(chart.place(np.array([[180, 67.0], [180, -88]])))
    assert not shapely.dwithin(geography(chart, DETAIL).coasts, cuts, 30).any()


def test_the_world_keeps_areas():
    assert WORLD.shape.area == pytest.approx(4 * np.pi * EARTH_RADIUS_KM**2, rel=1e-3)
    cap = shapely.transform(shapely.segmentize(shapely.box(0, 60, 90, 90), 1), WORLD.place)
    assert cap.area / WORLD.shape.area == pytest.approx((1 - np.sin(np.pi / 3)) / 8, rel=2e-3)
    assert geography(WORLD, DETAIL).land.area / WORLD.shape.area == pytest.approx(0.29, abs=0.01)


def test_the_world_is_cut_where_the_sites_are_not():
    everywhere = degrees(np.random.default_rng(2).normal(size=(2000, 3)))
    assert chart_of(everywhere).origin == (0, 0)
    assert abs(chart_of(scattered(60, -60, 340, 60, 2000)).origin[0] - 200) <= 20


def test_colorado_has_its_borders():
    chart = chart_of(scattered(-110, 36, -101, 42))
    sides = np.array([[-105, 41], [-105, 37], [-109.05, 39], [-102.05, 39], [-105, 39]])
    distances = shapely.distance(
        geography(chart, DETAIL).states, shapely.points(chart.place(sides))
    )
    assert distances[:4].max() < 3 and distances[4] > 200


def test_a_projected_crs_has_a_coast_only_at_an_extent_that_it_suits():
    country = chart_of(scattered(0, 320e3, 270e3, 620e3), crs="EPSG:28992")
    assert on_land(country, (5.9, 52.1), (3.6, 52.6)) == [True, False]
    beach = chart_of(scattered(76e3, 456e3, 80e3, 460e3), crs="EPSG:28992")
    assert not geography(beach, DETAIL) and beach.true_to_scale and beach.unit == "m"
    unknown = chart_of(scattered(0, 320e3, 270e3, 620e3), lonlat=False)
    assert not geography(unknown, DETAIL) and not unknown.true_to_scale


def test_a_coast_does_not_streak_across_a_projection_of_the_world():
    chart = chart_of(scattered(-1.5e7, -1e7, 1.9e7, 1e7), crs="EPSG:3857")
    steps = np.abs(np.diff(path_of(geography(chart, DETAIL).coasts), axis=0))
    assert len(steps) > 5000 and np.nanmax(steps) < chart.size / 20


def test_there_is_no_scale_bar_where_it_would_be_wrong():
    assert not chart_of(scattered(1.0e6, 8.3e6, 1.1e6, 8.4e6), crs="EPSG:3857").true_to_scale
    assert not WORLD.true_to_scale
    chart, ends = chart_of(scattered(5, 58, 12, 64)), np.array([[5.5, 59], [11.5, 63]])
    metres = pyproj.Geod(ellps="WGS84").line_length(*ends.T)
    assert chart.true_to_scale
    assert np.hypot(*np.diff(chart.place(ends), axis=0)[0]) == pytest.approx(metres / 1e3, rel=0.01)


def test_ticks_name_the_meridians_that_meet_the_axis():
    chart = chart_of(scattered(171, -60, 189, -50))
    bottom = chart.window[1][0]
    ticks = degree_ticks(graticule(chart)[0], bottom)
    named = {label: chart.locate(np.array([[x, bottom]]))[0, 0] % 360 for x, label in ticks.items()}
    assert [named[label] for label in ("175°E", "180°", "175°W")] == pytest.approx([175, 180, 185])


def test_pixels_cover_holes_edges_and_islands_smaller_than_themselves():
    ring = shapely.Point(0, 0).buffer(10) - shapely.Point(2, 0).buffer(4)
    shape = ring | shapely.Point(14, 3).buffer(0.05)
    chart = Chart(cofield.Outline(shape))
    covered, points = chart.pixels((30, 25))
    assert shapely.dwithin(shape, shapely.points(points), 1e-9).all()
    low, high = np.transpose(chart.window)
    edge = shapely.get_coordinates(shapely.segmentize(shape, 0.1))
    columns, rows = ((edge - low) / (high - low) * [30, 25]).astype(int).T
    assert covered.reshape(25, 30)[rows, columns].all() and covered.mean() < 0.75


def test_only_an_outline_that_was_traced_from_cells_is_smoothed():
    def edge(shape):
        data = BaseMap(Chart(cofield.Outline(shape)))._layers["edge"].data
        return shapely.Polygon(np.c_[data["x"], data["y"]][:-1])

    steps = shapely.union_all([shapely.box(n, 0, n + 1, n + 1) for n in range(80)])
    assert edge(steps).length < 0.9 * steps.length and edge(steps).hausdorff_distance(steps) < 1.5
    corner = shapely.box(0, 0, 80, 80) - shapely.box(1, 1, 80, 80)
    assert edge(corner).equals(corner) and len(path_of(corner)) == 8


def test_refining_keeps_a_plane_and_its_gaps():
    plane = np.add.outer(np.arange(6.0), 2 * np.arange(6))
    centres = (np.arange(18) - 1) / 3
    assert refined(plane, 18)[1:-1, 1:-1] == pytest.approx(
        np.add.outer(centres, 2 * centres)[1:-1, 1:-1]
    )
    plane[2, 3] = np.nan
    assert np.argwhere(np.isnan(refined(plane, 12))).tolist() == [[4, 6], [4, 7], [5, 6], [5, 7]]


def test_marks_shrink_and_then_thin_but_keep_a_lone_site():
    chart = Chart(cofield.Rectangle(0, 0, 1, 1))
    few, some = (site_marks(scattered(0, 0, 1, 1, n), chart, False) for n in (50, 500))
    assert few.size > some.size and some.coloured and len(some.kept) == 500
    crowd = np.vstack([scattered(0, 0, 0.8, 0.8, 50_000), [0.95, 0.95]])
    card, full = (site_marks(crowd, chart, full) for full in (False, True))
    assert 50_000 in card.kept and len(card.kept) < len(full.kept) < 50_000
    assert len(card.kept) * card.size**2 < 0.05 * 220**2


def test_only_sites_that_keep_off_the_land_are_at_sea():
    points = WORLD.place(degrees(np.random.default_rng(3).normal(size=(1000, 3))))
    wet = points[~shapely.intersects_xy(geography(WORLD, DETAIL).land, points)]
    assert at_sea(WORLD, wet) and not at_sea(WORLD, points) and not at_sea(WORLD, wet[:20])
