import csv
import json
from pathlib import Path

import numpy as np
import pytest

import cofield
from cofield.cli import main
from tests.example_tables import FOLDER, TRUTH

SOIL, STATIONS = (str(FOLDER / f"simulated-{name}.csv") for name in ("soil", "stations"))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(name):
    with Path(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_fit_then_predict_agrees_with_the_library(tmp_path, capsys):
    (tmp_path / "area.wkt").write_text(
        "POLYGON ((451000 5730000, 457000 5730000, 457000 5735000, 451000 5735000, 451000 5730000))"
    )
    words = "--coords easting northing --values zinc lead --transform boxcox log"
    words += " --loo --outline area.wkt --out fit.json"
    assert main(["fit", SOIL, *words.split()]) == 0
    saved, fit = json.loads((tmp_path / "fit.json").read_text()), cofield.load_fit("fit.json")
    assert saved["aic"] == pytest.approx(2 * 10 - 2 * saved["log_likelihood"])
    assert f"{fit.log_likelihood:.2f}" in capsys.readouterr().out
    assert cofield.load_model("fit.json") == fit.model
    cofield.save_fit(fit, "again.json")
    assert cofield.load_fit("again.json") == fit

    (tmp_path / "sites.csv").write_text(
        "Northing;Easting\n5732000,5;453000\n;453000\n5733000;460000\n"
    )
    assert (
        main(["predict", "fit.json", SOIL, *"--at sites.csv --samples 1 --out p.csv".split()]) == 0
    )
    assert (
        "blank coordinate or covariate: row 3" in (notices := capsys.readouterr().err)
        and "extrapolated: row 4" in notices
    )
    posterior = cofield.condition(
        fit.study(cofield.load_data(SOIL, values=["zinc", "lead"])), fit.model, fit.nuggets
    )
    assert posterior.log_likelihood == pytest.approx(fit.log_likelihood)
    first, blank, _ = rows("p.csv")
    expected = posterior.predict([453000, 5732000.5])
    assert [float(first[k]) for k in ("zinc_mean", "lead_sd")] == pytest.approx(
        [expected.mean[0, 0], expected.sd[1, 0]]
    )
    assert blank["zinc_mean"] == "" and float(first["lead_sample_1"]) > 0


def test_replicates_and_covariates_reach_the_predictions(tmp_path, capsys):
    (tmp_path / "start.json").write_text(json.dumps(TRUTH["simulated-stations"]["model"]))
    assert (
        main(
            [
                "fit",
                STATIONS,
                *"--model start.json --tie kappa.2.1=kappa.2.2 --out fit.json".split(),
            ]
        )
        == 0
    )
    (tmp_path / "sites.csv").write_text("x,y,elevation\n200,200,0\n200,200,1000\n")
    predict = ["predict", "fit.json", STATIONS, "--at", "sites.csv", "--out", "p.csv"]
    assert main(predict) == 1 and "give the sites a column 'year'" in capsys.readouterr().err
    assert main([*predict, "--replicate", "2003"]) == 0
    low, high = (float(row["temperature_mean"]) for row in rows("p.csv"))
    assert high - low == pytest.approx(-6.5, abs=0.5)


@pytest.mark.parametrize("key", ["simulated-stations", "simulated-soil", "simulated-weather"])
def test_the_examples_hold_their_truth(key):
    data, entry = cofield.load_data(FOLDER / f"{key}.csv"), TRUTH[key]
    study = cofield.Study(data, transforms=[entry.get("transform")] * data.p)
    left = cofield.condition(
        study, cofield.model_from_dict(entry["model"]), entry["nuggets"]
    ).leave_one_out()
    errors = (study.values - left.means[0]) / np.sqrt(left.variances[0])
    assert np.std(errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "none.csv", "--out", "f.json"], "Cannot read none.csv"),
        (["fit", SOIL, "--out", "no/f.json"], "no such folder"),
        (["fit", SOIL, "--out", SOIL], "one of the files to read"),
        (["fit", SOIL, "--tie", "kappa.1", "--out", "f.json"], "NAME=NAME"),
        (["fit", SOIL, "--transform", "log", "log", "--out", "f.json"], "each of the 3 variables"),
        (["predict", SOIL, SOIL, "--at", SOIL, "--out", "p.csv"], "Not valid JSON"),
        (["predict", "bare.json", SOIL, "--at", SOIL, "--out", "p.csv"], "'setup' is missing"),
    ],
)
def test_errors_are_one_line(words, message, capsys, tmp_path):
    (tmp_path / "bare.json").write_text(json.dumps(TRUTH["simulated-soil"]))
    assert main(words) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1


@pytest.fixture
def seasons(tmp_path):
    """Writes fit.json, and gives a function from a table of sites to the rows predicted there."""
    random, lines = np.random.default_rng(0), ["x,season,elev,a"]
    for level, season in ((0, "Spring"), (30, "Autumn")):
        for x in np.linspace(0, 10, 30):
            elev = random.uniform(0, 900)
            lines.append(f"{x},{season},{elev},{level + np.sin(x) + random.normal(0, 0.3)}")
    (tmp_path / "d.csv").write_text("\n".join(lines))
    assert main("fit d.csv --method mesh --nodes 200 --out fit.json".split()) == 0

    def predict(sites, options=""):
        (tmp_path / "s.csv").write_text(sites)
        assert main(f"predict fit.json d.csv --at s.csv --out p.csv {options}".split()) == 0
        return rows("p.csv")

    return predict


def test_each_site_keeps_its_row_its_name_and_its_replicate(seasons, capsys):
    sites = "id,x,elev,season\nA,5,9,spring\nB,,,\nC,5,-9999,\nD,999,9,\nE,5,9,\n"
    found = seasons(sites, "--replicate Autumn")
    assert [row["id"] for row in found] == list("ABCDE")
    assert [row["a_mean"] and round(float(row["a_mean"]), -1) for row in found] == [
        0,
        "",
        "",
        "",
        30,
    ]
    notices = capsys.readouterr().err
    assert "missing value: row 4" in notices and "reaches further): row 5" in notices


def test_samples_are_independent_between_replicates_and_may_be_measured(seasons):
    found = seasons("x,elev,season\n5,9,Spring\n5,9,Autumn\n", "--samples 300 --measured")
    draws = np.array([[float(v) for k, v in row.items() if "sample" in k] for row in found])
    assert abs(np.corrcoef(draws)[0, 1]) < 0.2
    assert draws.std(axis=1) == pytest.approx([float(row["a_sd"]) for row in found], rel=0.15)


def test_a_fit_as_the_start_brings_its_nuggets_and_no_input_is_overwritten(seasons, capsys):
    assert main("fit d.csv --model fit.json --fix nugget --out again.json".split()) == 0
    assert cofield.load_fit("again.json").nuggets == cofield.load_fit("fit.json").nuggets
    assert seasons("x;elev;season\n1,125;9;Spring\n", "--decimal comma")[0]["x"] == "1.125"
    assert main("predict fit.json d.csv --at s.csv --out s.csv".split()) != 0
    assert "one of the files to read" in capsys.readouterr().err


def test_a_damaged_fit_is_blamed_for_it(seasons):
    for part, key, value in (
        ("columns", "lonlat", None),
        ("columns", "long", "x"),
        ("setup", "region", []),
        ("setup", "extension", "x"),
        ("setup", "mean", "x"),
    ):
        entries = json.loads(Path("fit.json").read_text())
        entries[part][key] = value
        Path("bad.json").write_text(json.dumps(entries))
        with pytest.raises(cofield.CofieldError, match=r"bad\.json"):
            cofield.load_fit("bad.json")


def test_auto_writes_an_ordinary_fit(capsys):
    words = "--coords easting northing --values zinc --auto --loo --out fit.json"
    assert main(["fit", SOIL, *words.split()]) == 0
    fit, printed = cofield.load_fit("fit.json"), capsys.readouterr().out
    assert fit.setup["transforms"] in [(0,), (0.25,)] and fit.left_out == "site"
    assert fit.reasons[0] in printed and "with anisotropy" in printed
    posterior = cofield.condition(cofield.load_data(SOIL, values=["zinc"]), fit)
    assert posterior.log_likelihood == pytest.approx(fit.log_likelihood)


def test_auto_refuses_by_name_what_it_would_choose(capsys):
    words = "--auto --scales 2 --nugget-rule fixed --mean zero --out fit.json"
    assert main(["fit", SOIL, *words.split()]) != 0
    assert "cannot take --scales, --nugget-rule." in capsys.readouterr().err
