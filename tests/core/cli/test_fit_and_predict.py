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
        "blank cell: row 3" in (notices := capsys.readouterr().err)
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
