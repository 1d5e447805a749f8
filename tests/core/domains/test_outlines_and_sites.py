"""Outlines are read as drawn or refused, hold their edges, and must hold some of the sites."""

import json

import numpy as np
import pytest
import shapely

import cofield
from cofield import CofieldError, Observations, Outline, Study
from cofield.cli import main
from cofield.io import parse_outline
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"


def box(west, south, east, north, step=1, **members):
    ring = [[west, south], *[[east, south], [east, north], [west, north]][::step], [west, south]]
    return parse_outline(json.dumps({"type": "Polygon", "coordinates": [ring], **members}).encode())


def named(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.mark.parametrize(
    ("crs", "lonlat"),
    [
        (named("urn:ogc:def:crs:EPSG::4283"), True),
        (named("urn:ogc:def:crs:OGC:1.3:CRS84"), True),
        (named("EPSG:7844"), True),
        ({"type": "EPSG", "properties": {"code": 4167}}, True),
        ({"type": "link", "properties": {"href": "ref/epsg/4326/proj4/"}}, True),
        (named("EPSG:32632"), False),
        (named("EPSG:24326"), False),
        (named("a plot's own grid"), False),
    ],
)
def test_pyproj_says_whether_a_crs_is_in_degrees(crs, lonlat):
    assert box(150, -34, 151, -33, crs=crs).lonlat == lonlat


def test_an_srid_is_looked_up_too():
    polygon = "POLYGON ((0 0, 1 0, 1 1, 0 0))"
    assert parse_outline(f"SRID=4283;{polygon}".encode()).lonlat
    with pytest.raises(CofieldError, match="grad"):
        parse_outline(f"SRID=4807;{polygon}".encode())


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "sides",
    [
        (-20, 30, 170, 70),
        (-120, 0, 120, 40),
        (-170, -60, 170, 60),
        (-180, 70, 180, 90),
        (-180, -90, 180, 90),
        (0, 60, 360, 80),
    ],
)
def test_a_wide_or_polar_box_is_not_turned_into_another_region(sides, step):
    with pytest.raises(CofieldError, match="use the sphere"):
        box(*sides, step)


def test_a_ring_around_a_pole_is_refused():
    with pytest.raises(CofieldError, match="use the sphere"):
        parse_outline(b"POLYGON ((0 80, 90 78, 180 80, -90 78, 0 80))")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("west", "east", "centre"), [(175, -175, -180), (356, 14, 5)])
def test_a_narrow_box_across_the_seam_is_read_as_crossing(west, east, centre, step):
    outline = box(west, -20, east, -10, step)
    assert outline.origin == (centre, -15)
    assert bool(outline.notices) == (step == -1)


@pytest.mark.parametrize("anticlockwise", [True, False])
@pytest.mark.parametrize("east", [150, 170])
def test_a_band_round_most_of_the_globe_is_not_read_as_the_rest(east, anticlockwise):
    with pytest.raises(CofieldError, match="either way round"):
        Outline(shapely.box(-east, -10, east, 10, ccw=anticlockwise), lonlat=True)


def test_the_sites_overrule_a_crossing_that_was_assumed():
    outline = box(170, -20, -160, -10, 1)
    lon, values = np.linspace(-175, 175, 36), np.sin(np.arange(36))
    near = Observations(np.c_[180 + lon / 20, values - 15], values, lonlat=True)
    assert Study(near, region=outline).notices == ()
    with pytest.raises(CofieldError, match="most sites lie the long way"):
        Study(Observations(np.c_[lon, values - 15], values, lonlat=True), region=outline)


def test_a_wide_outline_with_more_vertices_is_read_as_drawn():
    outline = Outline(shapely.segmentize(shapely.box(-20, 50, 170, 70), 100), lonlat=True)
    area = 6371**2 * np.radians(190) * (np.sin(np.radians(70)) - np.sin(np.radians(50)))
    assert outline.origin == (75, 60) and outline.shape.area == pytest.approx(area, rel=1e-3)


def test_an_outline_that_holds_no_site_names_the_likely_cause(tmp_path, capsys):
    table, path = CASES / "utm.csv", CASES / "outline_in_degrees.geojson"
    assert main(["fit", str(table), "--outline", str(path), "--out", str(tmp_path / "f.json")])
    assert "the outline look like degrees" in capsys.readouterr().err
    data = cofield.load_data(table)
    with pytest.raises(CofieldError, match="same coordinates"):
        Study(data, region=cofield.load_outline(path))
    swapped = shapely.multipoints(data.sites[:, ::-1]).convex_hull
    with pytest.raises(CofieldError, match=r"none of the sites.*swapped"):
        Study(data, region=Outline(swapped))


def test_all_sites_on_a_hard_edge_are_fitted():
    region = cofield.load_outline(CASES / "outline_with_hole.wkt", lonlat=False)
    table = np.genfromtxt(CASES / "sites_on_the_edge.csv", delimiter=",", names=True)
    study = Study(Observations(table, table["v"]), region=region, extension=0)
    fit = cofield.fit(study)
    assert len(study.data) == 24 and study.notices == () and fit.setup["method"] == "mesh"
    assert np.isfinite(cofield.condition(study, fit).predict(table).sd).all()


RING = shapely.Point(5e5, 5.2e6).buffer(900).difference(shapely.Point(5e5, 5.2e6).buffer(300))


@pytest.mark.parametrize(
    "region",
    [
        Outline(RING),
        Outline(shapely.Polygon([(0, 0), (10, 0), (10, 3)])),
        Outline(shapely.box(10, 59, 12, 61).difference(shapely.box(10.5, 59.5, 11, 60)), True),
    ],
    ids=["curved", "sharp", "projected"],
)
def test_points_on_a_hard_edge_are_interpolated_nearby_and_those_beyond_are_not(region):
    edge = shapely.get_coordinates(shapely.segmentize(region.geometry, region.geometry.length / 99))
    edge = edge.round(5)
    study = Study(Observations(edge, edge[:, 0], lonlat=region.lonlat), region=region, extension=0)
    mesh, sites = study.mesh, region.project(study.data.sites)
    moved = np.linalg.norm(study.projector @ mesh.nodes - sites, axis=1) / mesh.spacing
    assert moved.max() < 3 and np.median(moved) < 0.1
    assert study.coordinates.covers(edge).all()
    beyond = shapely.get_coordinates(region.shape.buffer(mesh.spacing))
    assert not mesh.reaches(beyond).any()
