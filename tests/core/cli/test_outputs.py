"""The ending of an output's name is honoured, or refused before any work."""

import sys

import pytest

import cofield
from cofield.cli import main
from tests.support import ROOT

TABLE = str(ROOT / "tests" / "cases" / "utm.csv")


@pytest.fixture(scope="module")
def fit_file(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("fit") / "fit.json")
    assert not main(["fit", TABLE, "--out", path])
    return path


@pytest.mark.parametrize(
    ("name", "delimiter"),
    [("p.CSV", ","), ("p.tsv", "\t"), ("p.txt", ","), ("p", ","), ("p.2024", ",")],
)
def test_predictions_are_written_as_the_name_says(fit_file, tmp_path, name, delimiter):
    assert not main(["predict", fit_file, TABLE, "--at", TABLE, "--out", str(tmp_path / name)])
    assert "zinc_mean" in (tmp_path / name).read_text().splitlines()[0].split(delimiter)


@pytest.mark.parametrize("name", ["p.tif", "p.xlsx", "p.csv.gz", "p.parquet"])
@pytest.mark.parametrize(
    "words", [["fit", "absent.csv"], ["predict", "absent", "absent", "--at", "absent"]]
)
def test_another_format_is_refused_before_anything_is_read(tmp_path, capsys, words, name):
    assert main([*words, "--out", str(tmp_path / name)])
    assert "its name must end in" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_fit_file_as_the_start_goes_by_name(fit_file, tmp_path):
    out = str(tmp_path / "other.json")
    words = ["--values", "lead", "zinc", "--model", fit_file, "--fix", "sigma", "--out", out]
    assert not main(["fit", TABLE, *words])
    assert cofield.load_fit(out).model.sigma == cofield.load_fit(fit_file).model.sigma[::-1]


@pytest.mark.parametrize("where", ["--at", "--areas"])
def test_only_a_grid_is_written_as_a_raster(tmp_path, capsys, where):
    assert main(["predict", "absent", "absent", where, "absent", "--out", str(tmp_path / "p.nc")])
    assert "Only a grid (--grid or --like)" in capsys.readouterr().err


def test_a_missing_extra_is_named_before_anything_is_read(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert main(
        ["predict", "absent", "absent", "--at", "absent", "--out", str(tmp_path / "p.gpkg")]
    )
    assert 'pip install "cofield[geo]"' in capsys.readouterr().err
