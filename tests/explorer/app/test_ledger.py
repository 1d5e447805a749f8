"""The limits on visitors and uploads, and what a reload finds."""

import time

import numpy as np
import pytest
from rasterio import Affine

from cofield import CofieldError
from cofield_explorer.app.controls.registry import at_step, with_edits
from cofield_explorer.app.documents import to_link
from cofield_explorer.app.ledger import Ledger, this_process
from cofield_explorer.app.uploads import Uploads
from cofield_explorer.state.examples import examples, with_example
from cofield_explorer.state.lessons import lessons
from cofield_explorer.state.presets import preset_settings
from tests.core.io.grids.making import RD_CORNER, geotiff, table
from tests.explorer.visiting import uploaded


@pytest.fixture
def ledger(monkeypatch):
    monkeypatch.setenv("COFIELD_MAX_VISITORS", "2")
    monkeypatch.setenv("COFIELD_MAX_UPLOAD_MIB", "3")
    monkeypatch.setattr(this_process, "ledger", Ledger())
    return this_process.ledger


@pytest.fixture
def wait(monkeypatch):
    def move_clock(seconds, now=time.monotonic):
        monkeypatch.setattr(time, "monotonic", lambda: now() + seconds)

    return move_clock


@pytest.fixture(scope="module")
def large():
    """Settings whose table counts for between 1.5 and 3 MiB."""
    rows = np.random.default_rng(1).uniform(0, 1000, (9000, 3))
    table = "x,y,zinc\n" + "\n".join(",".join(f"{v:.3f}" for v in row) for row in rows)
    return uploaded(preset_settings(), "drop", table.encode(), "large.csv")


def test_a_full_server_takes_reloads_but_no_newcomers(ledger, wait):
    assert [ledger.admit(page, 0, False) for page in "abc"] == [True, True, False]
    assert [ledger.admit(page, 0, True) for page in "def"] == [True, True, False]
    ledger.connect("a", 0)
    wait(100)  # the others never connected
    assert [ledger.admit(page, 0, False) for page in "gh"] == [True, False]
    ledger.disconnect("a")
    assert ledger.admit("h", 0, False)


def test_those_who_come_at_once_spread_before_any_page_is_built(ledger):
    assert [ledger.assign(3) for _ in range(6)] == [0, 1, 2, 0, 1, 2]
    ledger.forget(1)
    assert [ledger.assign(3) for _ in range(3)] == [1, 1, 0]


def test_an_upload_past_the_limit_is_refused_and_the_others_stay(ledger, large, wait):
    first, second = Uploads("first"), Uploads("second")
    first.keep(large)
    with pytest.raises(CofieldError, match=r"no room .* share 3 MiB"):
        second.reserve(large)
    second.keep(with_example(preset_settings(), "simulated-stations"))

    reloaded = Uploads("first")
    reloaded.keep(reloaded.find())
    first.leave()
    reloaded.leave()
    wait(590)
    found = Uploads("first").find().data.source.table
    np.testing.assert_array_equal(found.columns, large.data.source.table.columns)
    with pytest.raises(CofieldError, match="no room"):
        second.reserve(large)
    wait(610)
    second.reserve(large)
    assert Uploads("first").find() is None and Uploads("second").find()


def test_closing_a_table_frees_its_room_at_once(ledger, large):
    first = Uploads("first")
    first.keep(large)
    first.reserve(preset_settings())
    Uploads("second").keep(large)
    assert Uploads("second").find().data.source.name == "large.csv"


def test_a_move_does_not_store_the_table_again(ledger, large):
    uploads = Uploads("tab")
    uploads.keep(large)
    before = ledger.find("tab")[1]
    uploads.keep(large.replace(seed=2))
    rest, after = ledger.find("tab")
    assert len(rest) < 20_000 and all(after[key] is part for key, part in before.items())
    assert uploads.find().seed == 2


@pytest.mark.parametrize("example", examples())
def test_stored_settings_match_the_link_of_their_page(ledger, example):
    settings = with_example(preset_settings(), example)
    Uploads("tab").keep(settings)
    assert to_link(Uploads("tab").find()) == to_link(settings)


def test_a_table_that_a_lesson_has_set_aside_is_kept_and_counted(ledger, large):
    settings = at_step(large, lessons()["9-ridge"], 0)
    Uploads("tab").keep(settings)
    found = Uploads("tab").find()
    assert to_link(found) == to_link(settings)
    assert found.data.set_aside.data.source.name == "large.csv"
    with pytest.raises(CofieldError, match="no room"):
        Uploads("other").reserve(large)


@pytest.mark.slow
def test_rasters_count_too(ledger, large, tmp_path):
    Uploads("first").keep(large)
    small = uploaded(preset_settings(), "drop", table(RD_CORNER, 3000).to_csv(index=False).encode())
    Uploads("second").reserve(small)
    cells = np.random.default_rng(1).normal(size=(600, 600))
    raster = geotiff(
        tmp_path / "noise.tif", cells, Affine(7.5, 0, 178_000, 0, -7.5, 333_500)
    ).read_bytes()
    small = with_edits(small, {"crs": "EPSG:28992"})
    with pytest.raises(CofieldError, match="no room"):
        Uploads("second").reserve(uploaded(small, "raster_covariate", raster, "noise.tif"))


def test_a_limit_must_be_a_number(monkeypatch):
    monkeypatch.setenv("COFIELD_MAX_VISITORS", "many")
    with pytest.raises(CofieldError, match="COFIELD_MAX_VISITORS must be a whole number"):
        Ledger()
