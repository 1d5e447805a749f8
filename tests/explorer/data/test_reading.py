"""The page reads a table as the library does, and says so."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield_explorer.code.scripts import _data_script
from cofield_explorer.data.cokriging.numbers import _marks, _sites
from cofield_explorer.data.preview import preview
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.charts import study_chart
from tests.core.io.tables.test_cases import CASES
from tests.explorer.visiting import controls, download, uploaded

START = Settings.for_model(cofield.MaternSPDE(sigma=[1, 1], kappa=[1, 1]))


def opened(name):
    return uploaded(START, "drop", (CASES / name).read_bytes(), name)


def data_of_script(settings):
    script, found = _data_script(settings), {}
    exec(script[script.index("import cofield") : script.index("study =")], found)
    return found["data"]


@pytest.mark.parametrize(
    "name",
    "points.geojson table.ods gslib.dat wkt_points.csv hemispheres.csv year_and_month.csv "
    "degrees_named_x_y.csv drill_depth.csv".split(),
)
def test_the_page_its_script_and_the_library_agree(name, monkeypatch):
    settings, expected = opened(name), cofield.load_data(CASES / name)
    data = settings.study.data
    assert (data, data.roles, data.notices) == (expected, expected.roles, expected.notices)
    shown = json.dumps(preview(settings), ensure_ascii=False)
    assert all(text in shown for text in (*data.notices, *(role.reason for role in data.roles)))
    monkeypatch.chdir(CASES)
    assert data_of_script(settings) == expected


def test_polygons_open_as_an_outline():
    ring = [[0, 0], [9, 0], [9, 9], [0, 0]]
    content = json.dumps({"type": "Polygon", "coordinates": [ring]}).encode()
    settings = uploaded(START, "drop", content, "a.geojson")
    assert settings.data.source is None and settings.domain.upload


def test_the_rule_for_limits_is_offered_only_where_it_applies(monkeypatch):
    assert "below_limit" not in controls(opened("utm.csv"))
    settings = controls(opened("detection_limits.csv"))["below_limit"].apply("gap")
    monkeypatch.chdir(CASES)
    assert len(settings.study.data) == 98 and data_of_script(settings) == settings.study.data


def test_unreadable_coordinates_are_not_replaced_by_other_columns():
    table = (
        pd.read_csv(CASES / "eight_variables.csv").drop(columns="y").rename(columns={"x": "lon"})
    )
    settings = uploaded(START, "drop", table.to_csv(index=False).encode(), "t.csv")
    assert settings.data.analysis is None
    assert "no column is a latitude" in json.dumps(preview(settings))


def test_a_factor_is_mapped_at_its_most_common_level(monkeypatch):
    settings = controls(opened("rock_types.csv"))["covariates.1"].apply("rock")
    table = pd.read_csv(CASES / "rock_types.csv")
    common = table.rock.mode()[0]
    assert set(pd.read_csv(io.BytesIO(download(settings, "predictions.csv"))).rock) == {common}

    study = settings.study
    posterior = cofield.condition(study, settings.model, settings.loaded.nuggets)
    span = study.data.spans[0]
    shown = _sites(posterior, span, _marks(study, span, study_chart(study), True), ["rock"])[0]
    own = table.sort_values(["x", "y"])
    means = [posterior.predict(own, covariates={"rock": r}).mean[0] for r in (own.rock, common)]
    np.testing.assert_allclose(shown[:, 2], own.zinc - means[0] + means[1])
    monkeypatch.chdir(CASES)
    assert data_of_script(settings) == study.data


def test_numeric_codes_can_be_made_a_factor(monkeypatch):
    settings = opened("land_use_codes.csv")
    settings = controls(settings)["covariates.1"].apply("landuse")
    assert "as a number" in str(preview(settings))
    settings = controls(settings)["factor.1"].apply(True)
    monkeypatch.chdir(CASES)
    assert settings.study.data.levels[0] and data_of_script(settings) == settings.study.data
    assert not controls(settings)["factor.1"].apply(False).study.data.levels[0]


def test_an_outline_that_misses_a_later_table_is_named():
    outline = (CASES / "outline_in_degrees.geojson").read_bytes()
    settings = uploaded(START, "outline", outline)
    settings = uploaded(settings, "drop", (CASES / "utm.csv").read_bytes())
    assert "Your outline is not used" in str(preview(settings))
    assert "outline" not in str(preview(opened("utm.csv")))
