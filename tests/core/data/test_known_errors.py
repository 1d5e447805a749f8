"""A known standard deviation for each value: how it is read, transformed, stored and used."""

import numpy as np
import pytest

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Study
from cofield.cli import main

WIDE = "x,y,zinc,zinc_sd,lead,lead_sd\n0,0,200,20,50,1\n9,1,400,8,,\n2,7,100,0,20,4\n"
LONG = """x,y,metal,value,sd
0,0,zinc,200,20
9,1,zinc,400,8
2,7,zinc,100,0
0,0,lead,50,1
2,7,lead,20,4
"""
MODEL = MaternSPDE(sigma=[1], kappa=[0.3])
MESH = cofield.Rectangle(0, 0, 30, 30).mesh(100)


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "d.csv").write_text(text)
        return cofield.load_data(tmp_path / "d.csv", **options)

    return load


def test_wide_and_long_tables_give_each_value_its_own(read):
    wide = read(WIDE, errors=["Zinc_SD", "lead_sd"])
    long = read(LONG, long=("metal", "value"), values=["zinc", "lead"], errors=["sd"])
    for data in (wide, long, wide.reordered([1, 0])):
        found = dict(zip(data.value, data.errors, strict=True))
        assert found == {200: 20, 400: 8, 100: 0, 50: 1, 20: 4}
    assert wide.reordered([1, 0]).columns.errors == ("lead_sd", "zinc_sd")
    assert [role.role for role in wide.roles].count("error") == 2
    assert wide != read(WIDE, values=["zinc", "lead"], errors=["zinc_sd", None])


@pytest.mark.parametrize(
    ("text", "errors", "message"),
    [
        (WIDE.replace("400,8", "400,"), ["zinc_sd", "lead_sd"], "'zinc' is missing in row 3"),
        (WIDE.replace("20,4\n", "20,-4\n"), ["zinc_sd", "lead_sd"], "'lead' is negative in row 4"),
        (WIDE, ["zinc_sd"], "a column for each of 'zinc', 'lead'"),
        (WIDE, ["zinc", "lead_sd"], "'zinc' is chosen twice"),
        (WIDE, ["zinc_sd", "tin_sd"], "tin_sd"),
    ],
)
def test_bad_columns_are_named(read, text, errors, message):
    with pytest.raises(CofieldError, match=message):
        read(text, values=["zinc", "lead"], errors=errors)


@pytest.mark.parametrize(
    ("errors", "message"),
    [({"tin": 1}, "'tin'"), ([1, 1], "must map"), ({"zinc": [1, 1, 1]}, "errors of 'zinc'")],
)
def test_bad_arguments_are_named(errors, message):
    with pytest.raises(CofieldError, match=message):
        Observations([0, 1], {"zinc": [1, 2]}, errors=errors)


def test_a_transform_multiplies_them_by_its_slope():
    values = {"a": [4, 100, 25], "b": [4, 0, 0], "c": [-3, 0, 1]}
    data = Observations([0, 1, 2], values, errors=dict.fromkeys(values, (2, 9, 0)))
    sds = np.sqrt(Study(data, transforms=["log", "sqrt", None]).error_variances)
    np.testing.assert_allclose(sds, [0.5, 0.09, 0, 1, 3, 0, 2, 9, 0])


def noisy(sites=150):
    """Half of the values have a large known error, on top of a nugget of 0.3."""
    clean = cofield.simulate_data(MODEL, MESH, [0.3], sites=sites, exact=True)
    sds = np.resize([0, 2.0], sites)
    return clean.sites, clean.value + np.random.default_rng(0).normal(0, sds), sds


@pytest.mark.parametrize("method", ["dense", "mesh", "vecchia"])
def test_an_equal_error_for_all_is_a_nugget(method):
    sites, values, _ = noisy(40)
    known, unknown = (
        cofield.condition(
            Study(Observations(sites, values, errors={"field_1": sd}), method=method),
            MODEL,
            [0.5 - sd],
        )
        for sd in (0.5, 0)
    )
    assert known.log_likelihood == pytest.approx(unknown.log_likelihood)
    curves = [
        cofield.variograms(each.study)[0, 0].expected(MODEL, each.nuggets, [1, 5])
        for each in (known, unknown)
    ]
    np.testing.assert_allclose(*curves)


def test_held_out_values_are_scored_with_their_known_errors():
    sites, values, _ = noisy(40)
    known, unknown = (
        cofield.hold_out(
            Observations(sites, values, errors={"field_1": sd}),
            MODEL,
            nuggets=[1 - sd],
            fixed=["nugget", "kappa", "sigma"],
        )
        for sd in (1, 0)
    )
    assert known["field_1",]["field_1"].crps == pytest.approx(
        unknown["field_1",]["field_1"].crps, rel=1e-3
    )


def test_the_commands_fit_and_predict_with_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites, values, sds = noisy()
    np.savetxt("d.csv", np.c_[sites, values, sds], delimiter=",", header="x,y,a,sd", comments="")
    assert main("fit d.csv --errors sd --out fit.json".split()) == 0
    fit = cofield.load_fit("fit.json")
    low, high = fit.estimates["nugget.1"].interval
    assert fit.columns.errors == ("sd",) and low < 0.3 < high < 0.7
    assert main("predict fit.json d.csv --at d.csv --out p.csv".split()) == 0
    expected = cofield.condition(Observations(sites, {"a": values}, errors={"a": sds}), fit)
    found = np.genfromtxt("p.csv", delimiter=",", names=True)["a_mean"]
    np.testing.assert_allclose(found, expected.predict(sites).mean[0], atol=1e-5)
    with pytest.raises(CofieldError, match="The fit has known errors, in 'sd'"):
        cofield.condition(Observations(sites, {"a": values}), fit)
