"""Plain mistakes with covariates, thresholds and replicates get advice that works."""

import contextlib

import numpy as np
import pytest

import cofield
from cofield.cli import main
from tests.core.io.grids.making import RD_CELLS, RD_CORNER, centres, geotiff, table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A fit whose covariate came from a raster, and its data with and without that column."""
    folder, frame = tmp_path_factory.mktemp("slips"), table(RD_CORNER, 3000)
    geotiff(folder / "dist.tif", centres(RD_CELLS, (90, 90))[0] / 1000)
    frame.to_csv(folder / "bare.csv", index=False)
    frame.assign(dist=frame.x / 1000).to_csv(folder / "full.csv", index=False)
    with contextlib.chdir(folder):
        assert not main("fit bare.csv --values zinc lead --rasters dist=dist.tif --out f".split())
    return folder


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("bare.csv --grid 500", "give that again: --rasters dist=FILE"),
        ("bare.csv --grid 500 --rasters dist=0.3", "'0.3' is no raster file"),
        ("bare.csv --grid 500 --rasters dist=absent.tif", "cofield: Cannot read absent.tif"),
        ("full.csv --at bare.csv", "The sites need 'dist'"),
        ("full.csv --grid 500 --replicate 3", "The data have no replicates"),
        ("full.csv --areas dist.tif", "This GeoTIFF file cannot give polygons"),
    ],
)
def test_a_refusal_names_the_slip(folder, monkeypatch, capsys, words, advice):
    monkeypatch.chdir(folder)
    assert main(f"predict f {words} --out refused.csv".split())
    assert advice in capsys.readouterr().err
    assert not (folder / "refused.csv").exists()


@pytest.mark.parametrize(("above", "told"), [("500 200", True), ("zinc=500 lead=200", False)])
def test_a_bare_threshold_for_each_variable_gets_a_notice(folder, monkeypatch, capsys, above, told):
    monkeypatch.chdir(folder)
    assert not main(f"predict f full.csv --at full.csv --above {above} --out p.csv".split())
    assert ("--above zinc=500 lead=200" in capsys.readouterr().err) == told


def test_a_raster_that_a_column_overrules_is_named(folder):
    rasters = {"dist": folder / "dist.tif"}
    data = cofield.load_data(folder / "full.csv", values=["zinc"], rasters=rasters)
    np.testing.assert_allclose(data.covariate_values("dist"), data.sites[:, 0] / 1000)
    assert "The table's own 'dist' was used, not its raster." in " ".join(data.notices)
