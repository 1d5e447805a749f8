"""The Data tab, from a table to a download."""

import csv
import json

import numpy as np
import pytest
from playwright.sync_api import expect

import cofield
from tests.example_tables import FOLDER

WEATHER = (FOLDER / "simulated-weather.csv").read_text()
LONG = {"timeout": 60_000}
WATCH_MARKS = """
window.marked = [];
const { animate } = Element.prototype;
Element.prototype.animate = function (frames, timing) {
  marked.push([[...this.classList], timing.delay]);
  return animate.call(this, frames, timing);
};
"""


def likelihood(visitor):
    return float(
        visitor.page.locator(".readout strong").inner_text().replace("−", "-").replace(",", "")
    )


def test_upload_tune_fit_cancel_map_and_download(visitor, tmp_path):
    page, status = visitor.page, visitor.page.get_by_role("status")
    table = WEATHER.replace("temperature,pressure", "<script>alert(1)</script>,=1+1")
    table = "A title\n" + table.replace(",", ";").replace(".", ",")
    visitor.open_file(table.encode("utf-16"), "drop", "weather.csv")
    expect(
        page.get_by_text("200 values of '<script>alert(1)</script>', 200 values of '=1+1'")
    ).to_be_visible(**LONG)

    visitor.choose("Step", "Tune")
    before = (
        likelihood(visitor),
        visitor.column("kriged1", "values"),
        visitor.column("expected11", "y"),
    )
    assert len(visitor.column("sites1", "value")) == 200
    expect(visitor.slider("Range of <script>alert(1)</script")).to_be_visible()
    visitor.press("checkbox", "Range, sd and correlation")
    visitor.slide("κ₁", 25)
    assert likelihood(visitor) != before[0]
    assert np.nanmax(np.abs(visitor.column("kriged1", "values") - before[1])) > 0.05
    assert np.abs(visitor.column("expected11", "y") - before[2]).max() > 0.05
    tuned = visitor.entry("κ₁").input_value()
    across = visitor.column("expected12", "y")
    visitor.slide("ϱ₂₁", 60)
    assert (visitor.column("expected12", "y") > across).all()
    visitor.type("ϱ₂₁", "0")
    visitor.choose("Step", "Estimates")
    visitor.select("ϱ₂₁", "fixed")
    visitor.choose("Step", "Tune")

    visitor.click("Fit")
    visitor.finish_job()
    assert likelihood(visitor) == pytest.approx(-1481.34, abs=0.02)
    fit = json.loads(visitor.download("fit.json").read_text())
    assert fit["log_likelihood"] == pytest.approx(likelihood(visitor), abs=0.01)
    visitor.click("Undo")
    assert visitor.entry("κ₁").input_value() == tuned

    visitor.select("Family", "conditional")
    visitor.select("x₁ → x₂", "shifted bisquare")
    visitor.click("Fit")
    expect(status).to_contain_text("step", **LONG)
    height = likelihood(visitor)
    visitor.slide("σ₁", 10)  # the page stays live
    assert likelihood(visitor) != height
    moved = visitor.entry("σ₁").input_value()
    visitor.click("Cancel")
    expect(status).not_to_contain_text("step")
    assert visitor.entry("σ₁").input_value() == moved

    visitor.choose("Layer", "sd")
    assert np.nanmin(visitor.column("kriged1", "values")) > 0
    visitor.select("Direction", "0.0")
    assert visitor.column("variogram12", "x").min() < 0
    with visitor.download("predictions.csv").open() as file:
        assert next(csv.reader(file))[5] == "'=1+1_mean"
    with page.expect_download() as download:
        visitor.open_file(b"lon,lat\n20,48\n21,49\n", "sites", "sites.csv")
    assert len(download.value.path().read_text().splitlines()) == 3

    visitor.choose("Step", "Compare")
    visitor.select("Load a fit", "0")
    visitor.click("Fit independent fields")
    visitor.finish_job()
    expect(page.get_by_role("rowheader")).to_have_count(2)
    visitor.choose("Step", "Estimates")
    expect(page.get_by_text("0.01214 ± 0.0019")).to_be_visible()
    assert np.nanmax(visitor.column("surface", "values")) == 0  # with no button pressed
    visitor.choose("Step", "Check")
    assert visitor.column("site residuals1", "value").std() == pytest.approx(1, abs=0.2)
    expect(page.get_by_role("rowheader", name="in 95 %")).to_be_visible()
    visitor.choose("Step", "Estimates")

    page.wait_for_timeout(400)
    page.reload()  # the table is in no address, but the server keeps it for a while
    visitor.arrive()
    expect(page.get_by_text("0.01214 ± 0.0019")).to_be_visible()


def test_a_bad_table_leaves_the_last_good_one(visitor):
    visitor.choose("Tab", "Data")
    visitor.select("Example", "simulated-stations")
    picture = visitor.column("kriged1", "values")
    visitor.open_file(b"\x00\x01\x02" * 99, "table")
    expect(visitor.alert()).to_contain_text("not a table", **LONG)
    visitor.open_file(
        WEATHER.replace(WEATHER.splitlines()[5].split(",")[2], "oops", 1).encode(), "table"
    )
    expect(visitor.page.get_by_text("'oops' is not a number")).to_be_visible(**LONG)
    visitor.choose("Step", "Tune")
    np.testing.assert_array_equal(visitor.column("kriged1", "values"), picture)


def test_nig_noise_is_the_only_extra_step(visitor):
    model = cofield.MaternSPDE(d=1, sigma=[1, 1], kappa=[0.3, 0.3], noise="G3", eta=[0.1, 0.1])
    visitor.open_file(json.dumps(cofield.model_to_dict(model)).encode())
    expect(visitor.entry("κ₁")).to_have_value("0.3", **LONG)
    visitor.choose("Tab", "Data")
    visitor.click("Simulate data")
    assert len(visitor.column("rivals1", "y")) == len(visitor.column("predictive1", "y"))
    visitor.choose("Layer", "jumps")
    assert np.nanmax(visitor.column("kriged1", "y")) > 5
    visitor.choose("Step", "Estimates")
    visitor.page.get_by_role("combobox", name="range₁").wait_for()
    visitor.page.get_by_role("textbox", name="Mesh nodes").fill("300")
    visitor.page.keyboard.press("Enter")
    visitor.settle()
    visitor.click("Fit")
    expect(visitor.page.get_by_role("status")).to_contain_text("Leaving out", timeout=240_000)
    assert len(visitor.column("trace", "y")) > 100
    visitor.click("Cancel")
    assert json.loads(visitor.download("fit.json").read_text())["log_likelihood"] is None

    visitor.select("Preset", "opening")
    expect(visitor.alert()).to_contain_text("d = 2")


def test_curves_come_first_and_maps_are_dimmed_until_they_follow(visit, url):
    visitor = visit(url, script=WATCH_MARKS)
    visitor.choose("Tab", "Data")
    visitor.select("Example", "simulated-scales")
    count = len(visitor.paints())
    visitor.page.evaluate("marked.length = 0")
    visitor.page.get_by_role("slider").first.press("ArrowRight")
    visitor.settle()
    views = [name.split(".")[0] for name, _ in visitor.paints()[count:]]
    assert views.index("variograms") < views.index("cokriging")
    dimmed = {
        name for classes, delay in visitor.page.evaluate("marked") for name in classes if delay
    }
    assert {"cokriging", "predictive", "readout"} <= dimmed and "distributions" not in dimmed
    for part in visitor.page.locator(".plots.cokriging, .readout").all():
        assert part.evaluate("(el) => [el.getAnimations().length, el.dataset.note]") == [0, None]
