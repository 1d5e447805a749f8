import json

import numpy as np
import pyproj
import pytest
import shapely

from cofield import CofieldError, Outline, Sphere, load_outline
from cofield.io.geo.outlines import parse_outline
from tests import real_data

EARTH = pyproj.Geod(a=6371, b=6371)


def least_angle(mesh):
    corners = mesh.nodes[mesh.cells]
    a, b = (np.roll(corners, turn, axis=1) - corners for turn in (1, 2))
    cosines = (a * b).sum(axis=2) / np.linalg.norm(a, axis=2) / np.linalg.norm(b, axis=2)
    return np.degrees(np.arccos(cosines.max()))


def area_inside(mesh):
    triangles = shapely.polygons(mesh.nodes[mesh.cells])
    return shapely.area(triangles[mesh.covers(mesh.nodes[mesh.cells].mean(axis=1))]).sum()


@pytest.mark.public_data
@pytest.mark.parametrize("extension", [None, 0])
@pytest.mark.parametrize("name", ["meuse_area", "southern_norway", "south_africa"])
def test_real_outlines_have_the_right_area_and_no_slivers(name, extension):
    outline = load_outline(real_data.path(f"{name}.geojson"))
    assert outline.lonlat == (name != "meuse_area")
    area = outline.geometry.area
    if outline.lonlat:
        area = EARTH.geometry_area_perimeter(
            shapely.orient_polygons(shapely.union_all(outline.geometry))
        )[0]
    mesh = outline.mesh(10_000, extension)
    assert area_inside(mesh) == pytest.approx(area, rel=1e-3)
    assert least_angle(mesh) > 20
    assert len(mesh) == pytest.approx(10_000, rel=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_random_spiky_outlines_with_holes_and_parts(seed):
    rng = np.random.default_rng(seed)

    def star(x, size):
        angles = np.sort(rng.uniform(0, 2 * np.pi, 25))
        return shapely.Polygon(
            [x, 0] + size * rng.uniform(0.4, 1, (25, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        )

    shape = star(0, 1).difference(star(0, 0.3)).union(star(1.7, 0.6))
    for extension in (0, 1):
        mesh = Outline(shape).mesh(3000, extension)
        assert area_inside(mesh) == pytest.approx(shape.area, rel=0.01)
        assert least_angle(mesh) > 15
    assert mesh.cover.contains(shape.buffer(0.9))
    assert mesh.mass[~mesh.inside].max() > 20 * np.median(mesh.mass[mesh.inside])


@pytest.mark.parametrize(
    "text",
    [
        "POLYGON ((170 -20, -170 -20, -170 -10, 170 -10, 170 -20))",
        "POLYGON ((170 -20, 190 -20, 190 -10, 170 -10, 170 -20))",
        "MULTIPOLYGON (((170 -20, 180 -20, 180 -10, 170 -10, 170 -20)), "
        "((-180 -20, -170 -20, -170 -10, -180 -10, -180 -20)))",
    ],
)
def test_an_outline_across_the_antimeridian_is_one_piece(text):
    outline = parse_outline(text.encode())
    area = 6371**2 * np.radians(20) * (np.sin(np.radians(20)) - np.sin(np.radians(10)))
    assert outline.shape.geom_type == "Polygon" and outline.notices == ()
    assert outline.mesh(2000, 0).mass.sum() == pytest.approx(area, rel=2e-3)


def test_a_self_crossing_outline_is_repaired_with_a_notice():
    outline = parse_outline(b"POLYGON ((0 0, 400 400, 400 0, 0 400, 0 0))")
    assert "repaired" in outline.notices[0] and outline.shape.area == pytest.approx(80_000)


def test_the_file_or_the_caller_decides_on_degrees():
    square = "POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0))"
    assert parse_outline(square.encode("utf-16")).lonlat
    assert not parse_outline(square.encode(), lonlat=False).lonlat
    assert not parse_outline(f"SRID=28992;{square}".encode()).lonlat


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("POLYGON EMPTY", "empty"),
        (json.dumps({"type": "FeatureCollection", "features": []}), "empty"),
        (json.dumps({"type": "Point", "coordinates": [1, 2]}), "only points or lines"),
        ("LINESTRING (0 0, 1 1, 1 0, 0 0)", "only points or lines"),
        ("POLYGON ((0 0, 1 1, 2 2, 0 0))", "no area"),
        ("POLYGON ((0 0, 1 inf, 2 0, 0 0))", "finite"),
        ("x,y\n1,2", "Not an outline"),
        ('{"type": "Polygon"}', "Not an outline"),
        ('{"family": "system"}', "Not an outline"),
        ("POLYGON ((0 -89, 90 -89, 179 -89, 179 89, 90 89, 0 89, 0 -89))", "use the sphere"),
        pytest.param(" " * (11 * 2**20), "at most 10 MiB", id="large"),
    ],
)
def test_a_bad_outline_is_named(text, message):
    with pytest.raises(CofieldError, match=message):
        parse_outline(text.encode())


def test_the_sphere_is_closed_even_and_interpolates_by_longitude_and_latitude():
    mesh = Sphere(2).mesh(2500)
    assert len(mesh.cells) == 2 * len(mesh) - 4
    assert mesh.mass.sum() == pytest.approx(16 * np.pi, rel=2e-3) and least_angle(mesh) > 50
    points = np.array([[180, 0], [-180, 0], [400, 45], [3, 90]])
    lon, lat = np.radians(points).T
    assert mesh.projector(points) @ mesh.nodes[:, 0] == pytest.approx(
        2 * np.cos(lon) * np.cos(lat), abs=0.005
    )


def test_only_an_extension_of_zero_makes_a_hard_edge():
    ring = Outline(shapely.box(0, 0, 10, 10).difference(shapely.box(4, 4, 6, 6)), lonlat=False)
    mesh = ring.mesh(400, extension=0.01)
    assert mesh.extension == mesh.spacing
    assert mesh.reaches([[5, 5], [10 + mesh.spacing / 2, 5]]).all()
    assert not ring.mesh(400, extension=0).reaches([[5, 5]]).any()
