"""Data, outlines and sites in different coordinate reference systems are brought together."""

import json

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import cofield
from cofield import CofieldError
from cofield.cli import main
from cofield.inference import mesh_notices
from cofield.io import format_csv, load_outline_for, observations_from, predict_table
from cofield.io.tables.reading import table_from
from tests.support import ROOT

RD, UTM, FEET = "EPSG:28992", "EPSG:32631", "+proj=utm +zone=31 +units=ft"
RELEASED = ROOT / "tests" / "released"
TABLE = pd.read_csv(RELEASED / "simulated-limburg.csv")
XY = TABLE[["x", "y"]].to_numpy()
MODEL = cofield.MaternSPDE(sigma=[30], kappa=[0.002])
PLOT = shapely.box(178_900, 329_900, 181_100, 333_100)


def in_crs(points, crs):
    return np.column_stack(
        pyproj.Transformer.from_crs(RD, crs, always_xy=True).transform(*points.T)
    )


def points(crs, table=TABLE):
    geometry = shapely.points(table[["x", "y"]])
    return geopandas.GeoDataFrame(table[["zinc"]], geometry=geometry, crs=RD).to_crs(crs)


def columns(names, coordinates):
    return pd.DataFrame(coordinates, columns=names.split()).assign(zinc=TABLE.zinc)


DEGREES = columns("lon lat", in_crs(XY, 4326))


@pytest.fixture(scope="module")
def fit():
    return cofield.load_fit(RELEASED / "fit-1-crs.json")


@pytest.mark.parametrize(
    ("table", "crs", "converted"),
    [
        (TABLE, 28992, False),
        (TABLE, pyproj.CRS(7415).to_wkt(), False),
        (TABLE.join(DEGREES[["lon", "lat"]]), RD, False),
        (points(RD), None, False),
        (points(UTM), RD, True),
        (points(4258), RD, True),
        (DEGREES, RD, True),
    ],
)
def test_the_data_end_in_the_crs_that_is_given(table, crs, converted):
    data = cofield.load_data(table, values=["zinc"], crs=crs)
    assert (data.columns.crs, data.columns.length_unit, data.lonlat) == (RD, "m", False)
    np.testing.assert_allclose(data.sites, XY[data.rows - 1], atol=0.01)
    assert any("converted to EPSG:28992" in notice for notice in data.notices) == converted
    again = observations_from(table_from(table), data.columns)
    assert again == data


def test_observations_take_a_crs():
    assert cofield.Observations(points(RD), TABLE.zinc).columns.crs == RD
    assert cofield.Observations(DEGREES[["lon", "lat"]], TABLE.zinc, crs=4258).lonlat
    data = cofield.Observations(points(4326), TABLE.zinc, crs=RD)
    np.testing.assert_allclose(data.sites, XY[data.rows - 1], atol=0.01)


def test_a_file_whose_points_cannot_be_in_its_crs_yields_to_the_given_one():
    data = cofield.load_data(points(RD).set_crs(4326, allow_override=True), crs=RD)
    assert (data.sites == XY[data.rows - 1]).all() and "its points cannot be" in str(data)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE, {"crs": 4326}, "it is in degrees, and they lie around"),
        (columns("x y", in_crs(XY, 4326)), {"crs": RD}, "they look like degrees"),
        (columns("x y", in_crs(XY, UTM)[:, ::-1]), {"crs": UTM}, "were swapped"),
        (TABLE, {"crs": RD, "lonlat": True}, "is projected, but the coordinates are said"),
        (TABLE, {"crs": RD, "coords": ["x"]}, "on a line"),
        (DEGREES, {"crs": "IAU_2015:49900"}, "not on the Earth"),
        (DEGREES, {"crs": "EPSG:32719"}, "far outside|cannot be converted"),
    ],
)
def test_a_crs_that_the_coordinates_cannot_be_in_is_refused(table, options, cause):
    with pytest.raises(CofieldError, match=cause):
        cofield.load_data(table, values=["zinc"], **options)


@pytest.mark.parametrize(
    ("coordinates", "crs", "notice"),
    [
        (XY[:, ::-1], RD, "outside the area .* were swapped"),
        (XY / 1000, RD, "outside the area .* are they in km"),
        (XY / 0.3048, RD, "outside the area .* are they in feet"),
        # At 51° N, the scale is 1 / cos(51°).
        (in_crs(XY, 3857), 3857, "Web Mercator stretches lengths: at these sites they are 1.5[89]"),
        (in_crs(XY, 6933), 6933, "are 0.73 to 1.37 times"),
    ],
)
def test_a_doubtful_crs_is_named(coordinates, crs, notice):
    notices = pd.Series(cofield.load_data(columns("x y", coordinates), crs=crs).notices)
    assert notices.str.contains(notice).any(), list(notices)


@pytest.mark.parametrize("sites", [points(UTM)[:5], points(4326)[:5], DEGREES[:5], TABLE[:5]])
def test_sites_are_converted_to_the_data(sites):
    posterior = cofield.condition(cofield.load_data(TABLE, crs=RD), MODEL, [5])
    expected = posterior.predict(XY[:5]).mean
    np.testing.assert_allclose(posterior.predict(sites).mean, expected, rtol=1e-5)
    found, _ = predict_table(posterior, table_from(sites))
    np.testing.assert_allclose(found["zinc_mean"], expected[0], rtol=1e-5)


def test_projected_sites_suit_data_in_degrees_only_if_they_have_a_crs():
    posterior = cofield.condition(cofield.load_data(DEGREES), MODEL.rescaled(1e-3), [5])
    found, _ = predict_table(posterior, table_from(points(RD)))
    np.testing.assert_allclose(found["zinc_mean"], posterior.predict(DEGREES).mean[0], rtol=1e-5)
    with pytest.raises(CofieldError, match="in a file that has their CRS"):
        predict_table(posterior, table_from(TABLE))


@pytest.mark.parametrize(
    ("table", "crs"),
    [(TABLE, None), (DEGREES, None), (points(UTM), None), (columns("x y", in_crs(XY, FEET)), FEET)],
)
def test_a_stored_fit_takes_data_in_any_system(fit, table, crs):
    posterior = cofield.condition(cofield.load_data(table, crs=crs), fit)
    assert posterior.study.data.columns.crs == RD
    assert posterior.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_a_fit_is_a_start_in_another_unit(fit):
    data = cofield.load_data(points(FEET))
    again = cofield.fit(data, fit, fixed=["kappa"])
    assert again.model.ranges() == pytest.approx(fit.model.ranges() / 0.3048)
    assert f"range {again.model.ranges()[0]:.4g} ft" in str(again)


@pytest.mark.parametrize("name", ["own.geojson", "degrees.geojson", "utm.wkt", "utm.gpkg"])
def test_an_outline_is_converted_to_the_data(name, tmp_path):
    crs, path = {"own": RD, "degrees": 4326, "utm": UTM}[name.split(".")[0]], tmp_path / name
    plot = geopandas.GeoSeries([PLOT], crs=RD).to_crs(crs)
    if path.suffix == ".gpkg":
        plot.to_file(path)
    else:  # the GeoJSON names no CRS
        text = f"SRID=32631;{plot[0].wkt}" if crs == UTM else shapely.to_geojson(plot[0])
        path.write_text(text)
    data = cofield.load_data(TABLE, crs=RD)
    study = cofield.Study(data, region=cofield.load_outline(path))
    for outline in (study.region, load_outline_for(path, data)):
        assert not outline.lonlat and shapely.hausdorff_distance(outline.shape, PLOT) < 0.3
    outline = cofield.load_outline(path, crs=crs)
    study = cofield.Study(cofield.load_data(DEGREES), region=outline)
    assert study.region.shape.area == pytest.approx(PLOT.area / 1e6, rel=0.01)


def test_the_commands_keep_the_crs_and_state_the_unit(tmp_path, capsys):
    data, sites, fit, out = (tmp_path / name for name in ("d.csv", "s.csv", "f.json", "p.csv"))
    data.write_text(format_csv(dict(DEGREES.assign(spare=1.5 * TABLE.index))))
    sites.write_text(format_csv(dict(DEGREES[:3])))
    assert main(["fit", str(data), "--values", "zinc", "--crs", "28992", "--out", str(fit)]) == 0
    printed = capsys.readouterr()
    assert "(Amersfoort / RD New); lengths in m" in printed.out and "'spare'" in printed.err
    assert json.loads(fit.read_text())["columns"]["crs"] == RD
    assert main(["describe", str(fit)]) == 0 and "range (m)" in capsys.readouterr().out
    assert main(["predict", str(fit), str(data), "--at", str(sites), "--out", str(out)]) == 0
    assert "'spare'" not in capsys.readouterr().err  # the fit has said that it is not used
    expected = cofield.condition(cofield.load_data(TABLE), cofield.load_fit(fit)).predict(XY[:3])
    np.testing.assert_allclose(pd.read_csv(out).zinc_mean, expected.mean[0], rtol=1e-5)


def test_warnings_of_the_mesh_state_the_unit():
    study = cofield.Study(cofield.load_data(TABLE, crs=RD), method="mesh", nodes=50)
    assert "has range 1,410 m, under" in str(mesh_notices(study, MODEL))
