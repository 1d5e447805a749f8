"""The page takes a CRS, keeps it with fits and settings, and converts outlines to it."""

import io
import json

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import shapely

import cofield
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.code.scripts import script
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.state.fits import current_fit
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import controls, download, finished, uploaded
from tests.support import ROOT

TABLE = ROOT / "tests" / "released" / "simulated-limburg.csv"
RD = "EPSG:28992"


def opened(settings=None, table=TABLE):
    return uploaded(settings or preset_settings(), "drop", table.read_bytes(), table.name)


@pytest.fixture(scope="module")
def placed():
    return controls(opened())["crs"].apply(" 28992 ")


def test_the_box_gives_the_crs_and_the_unit(placed):
    assert (controls(placed)["crs"].details["value"], placed.domain.unit) == (RD, "m")
    assert controls(placed)["crs"].apply("").study.data.columns.crs is None
    with pytest.raises(cofield.CofieldError, match="not known"):
        controls(placed)["crs"].apply("Dutch")
    wrong = controls(placed)["crs"].apply("EPSG:4326")
    assert "it is in degrees" in wrong.data.source.problem and wrong.study is placed.study
    assert not controls(wrong)["crs"].apply("").data.source.problem


def test_a_fit_outlasts_the_giving_of_a_crs():
    fitted = finished(opened(), fit_job(opened())).replace(step="table")
    assert current_fit(controls(fitted)["crs"].apply(RD)).columns.crs == RD


def test_settings_give_their_crs_to_a_table_that_suits_it(placed):
    saved = download(placed, "settings.json")
    for settings in (
        from_document(json.loads(saved)),
        from_document(link_document(to_link(placed))),
    ):
        assert opened(settings).study.data.columns.crs == RD
        assert opened(settings, ROOT / "tests" / "cases" / "utm.csv").study.data.columns.crs is None
    assert uploaded(opened(), "drop", saved, "settings.json").study.data.columns.crs == RD


def test_an_outline_in_degrees_is_converted(placed):
    outline = b"POLYGON ((5.72 50.955, 5.76 50.955, 5.76 50.992, 5.72 50.992, 5.72 50.955))"
    settings = uploaded(placed.replace(step="tune"), "outline", outline)
    assert settings.study.coordinates.covers(settings.study.data.sites).all()
    assert (settings.domain.unit, round(settings.domain.size, -2)) == ("m", 4100)


def test_the_script_states_the_crs_and_the_unit(placed, monkeypatch):
    code, names = script(placed.replace(language="data")), {}
    monkeypatch.chdir(TABLE.parent)
    monkeypatch.setattr(plt, "show", lambda: None)
    exec(code, names)
    plt.close(names["figure"])
    assert names["data"].columns.crs == RD and names["figure"].get_supxlabel() == "x (m)"
    assert "# Lengths are in m" in code


def test_the_page_predicts_over_areas(placed):
    box = shapely.box(5.73, 50.96, 5.74, 50.97)
    found = uploaded(placed.replace(step="tune"), "areas", box.wkt.encode(), "plots.wkt")
    posterior = cofield.condition(placed.study, placed.model, placed.loaded.nuggets)
    expected = cofield.predict_areas(posterior, box)["zinc_total"]
    assert pd.read_csv(io.BytesIO(found.content)).zinc_total[0] == pytest.approx(expected[0])
    assert "were converted" in found.notice and "× m²" in found.notice


@pytest.mark.slow
def test_areas_on_the_page_take_the_opened_rasters():
    table = pd.read_csv(TABLE).assign(elev=lambda t: t.x // 1000 - 178).to_csv(index=False)
    settings = uploaded(preset_settings(), "drop", table.encode()).replace(step="tune")
    box = shapely.box(179_100, 331_000, 179_400, 331_500)
    with pytest.raises(cofield.CofieldError, match="or open its raster"):
        uploaded(settings, "areas", box.wkt.encode())
    header = "ncols 3\nnrows 4\nxllcorner 179000\nyllcorner 330000\ncellsize 1000\n"
    settings = uploaded(settings, "raster.1", (header + "1 2 3\n" * 4).encode())
    found = pd.read_csv(io.BytesIO(uploaded(settings, "areas", box.wkt.encode()).content))
    posterior = cofield.condition(settings.study, settings.model, settings.loaded.nuggets)
    expected = cofield.predict_areas(posterior, box, rasters={"elev": 1})["zinc_mean"]
    assert found.zinc_mean[0] == pytest.approx(expected[0], rel=1e-3)
