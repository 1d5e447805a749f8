"""The commands read a table again as it was fitted, and sites in any form."""

import numpy as np
import pandas as pd
import pytest

import cofield
from cofield import CofieldError
from cofield.cli import main
from cofield.io import load_table, observations_from, parse_table, predict_table
from cofield.io.tables.reading import table_from
from tests.core.io.tables import writers
from tests.core.io.tables.test_cases import CASES
from tests.support import ROOT

MODEL = cofield.MaternSPDE(sigma=[30], kappa=[0.02])
SITES = pd.DataFrame({"lon": [10.25, 11.5, 11.0], "lat": [60.5, 59.75, 60.0], "zinc": 1, "lead": 1})


def posterior(name):
    return cofield.condition(cofield.load_data(CASES / name, values=["zinc"]), MODEL, [5])


@pytest.mark.parametrize("way", ["csv", "gzip", "GeoJSON", "DMS", "WKT", "lat, lon"])
def test_sites_are_read_in_any_form(way):
    given = posterior("wkt_points.csv")
    columns, _ = predict_table(given, parse_table(writers.TEXTS[way](SITES)))
    expected = given.predict(SITES[["lon", "lat"]].to_numpy()).mean[0]
    np.testing.assert_allclose(columns["zinc_mean"], expected)


def test_points_that_state_no_crs_are_in_that_of_the_data():
    given = posterior("well_e_n.csv")
    columns, _ = predict_table(given, parse_table(b"WKT\nPOINT (50 60)\nPOINT (70 80)\n"))
    np.testing.assert_allclose(columns["zinc_mean"], given.predict([[50, 60], [70, 80]]).mean[0])


def test_the_centre_of_a_design_is_no_summary_row():
    assert len(parse_table(b"x,y\n-1,0\n1,0\n0,-1\n0,1\n2,2\n-2,-2\n0,0\n").rows) == 7


def test_sites_name_their_replicate_as_the_data_do():
    data = cofield.load_data(CASES / "year_and_month.csv")
    given = cofield.condition(data, cofield.MaternSPDE(sigma=[30, 3], kappa=[0.02] * 2), [5, 1])
    columns, _ = predict_table(given, parse_table(b"lon,lat,year,month\n11,60,2021,2\n"))
    expected = given.predict([[11, 60]], replicate="2021-02").mean[0]
    np.testing.assert_allclose(columns["zinc_mean"], expected)


def test_sites_in_degrees_are_refused_if_the_data_have_no_crs():
    with pytest.raises(CofieldError, match=r"longitude and latitude, unlike .* --crs"):
        predict_table(posterior("utm.csv"), table_from(writers.points(SITES)))


def test_predict_reads_the_table_as_fit_did(tmp_path, capsys):
    table = pd.read_csv(CASES / "detection_limits.csv").rename(columns={"lead": "ołów"})
    table["rock"] = ["basalt", "granite"] * 35
    data, sites, fit, out = (str(tmp_path / name) for name in ("d.csv", "s.csv", "f.json", "p.csv"))
    table.to_csv(data, index=False, encoding="cp1250")
    pd.DataFrame({"x": [200, 600], "y": 500, "rock": ["granite", "basalt"]}).to_csv(sites)
    options = "--values ołów --covariates rock --below-limit limit --encoding cp1250".split()
    main(["fit", data, "--out", fit, *options])
    printed = capsys.readouterr()
    assert "rock    factor      chosen" in printed.out and "warning: 60% of" in printed.err
    main(["predict", fit, data, "--at", sites, "--out", out])
    read = cofield.load_data(
        data, values=["ołów"], covariates=["rock"], below_limit="limit", encoding="cp1250"
    )
    expected = cofield.condition(read, cofield.load_fit(fit)).predict(
        [[200, 500], [600, 500]], covariates={"rock": ["granite", "basalt"]}
    )
    np.testing.assert_allclose(pd.read_csv(out)["ołów_mean"], expected.mean[0])


def test_a_stored_fit_says_how_to_read_its_table_again():
    fit = cofield.load_fit(ROOT / "tests" / "released" / "fit-1-below-limit.json")
    data = observations_from(load_table(CASES / "detection_limits.csv"), fit.columns)
    assert (data.value.min(), fit.columns.decimal, fit.columns.encoding) == (8, "point", "utf-8")
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)
