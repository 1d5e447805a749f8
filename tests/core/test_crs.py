"""Coordinate reference systems: reading them, their units, and conversions."""

import numpy as np
import pyproj
import pytest
import shapely

import cofield
from cofield.crs import WGS84, checked_crs, length_unit, transform_points, transform_shapes
from cofield.data import Columns
from cofield.globe import central_longitude

RD = "EPSG:28992"
FIJI = "EPSG:3460"


@pytest.mark.parametrize(
    "given",
    [28992, "epsg 28992", "EPSG:7415", "EPSG:28992+5709", "Amersfoort / RD New", pyproj.CRS(RD)],
    ids=str,
)
def test_a_crs_is_read_in_any_spelling_and_without_its_height(given):
    assert checked_crs(given) == RD


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("utm", "not known"),
        ("EPSG:1", "not known"),
        ("+proj=longlat +nadgrids=own.gsb", "not known"),
        ("EPSG:4978", "not describe a map"),
        ("EPSG:5709", "not describe a map"),
        ("EPSG:4807", "not in degrees"),
    ],
)
def test_what_is_no_crs_for_a_map_is_refused(given, cause):
    with pytest.raises(cofield.CofieldError, match=cause):
        checked_crs(given)


def test_units():
    systems = RD, "EPSG:2263", "EPSG:4269", "+proj=utm +zone=32 +units=km"
    assert [length_unit(checked_crs(crs)) for crs in systems] == ["m", "ft", "km", "km"]
    assert Columns(("x", "y"), ("z",)).length_unit == ""
    assert Columns(("lon", "lat"), ("z",), lonlat=True).known_crs == WGS84


def test_points_go_x_first_and_keep_their_gaps():
    # The origin of the Dutch grid is a church tower in Amersfoort.
    moved = transform_points(np.array([[155_000, 463_000], [np.nan, 0]]), RD, WGS84)
    np.testing.assert_allclose(moved, [[5.387206, 52.155174], [np.nan, np.nan]], atol=2e-5)
    with pytest.raises(cofield.CofieldError, match=r"\(5, 120\) cannot be converted"):
        transform_points(np.array([[5, 120]]), WGS84, RD)
    assert np.isnan(transform_points(np.array([[5, 120]]), WGS84, RD, strict=False)).all()


def test_shapes_stay_whole_across_the_antimeridian():
    box = shapely.box(178, -18, 182, -16)
    back = transform_shapes(transform_shapes(box, WGS84, FIJI), FIJI, WGS84, longitude=-179)
    np.testing.assert_allclose(back.bounds, [-182, -18, -178, -16], atol=1e-3)
    assert central_longitude(np.array([170.0, -160])) == 185
    with pytest.raises(cofield.CofieldError, match="encloses a pole"):
        transform_shapes(shapely.box(-1e5, -1e5, 1e5, 1e5), "EPSG:3031", WGS84)
