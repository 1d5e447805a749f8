"""Exported pages in Chromium, from a file and with no network."""

import json

import numpy as np
import pytest

from cofield.cli import main
from cofield_explorer.app.controls.registry import at_step, with_edits
from cofield_explorer.app.tabs import compute
from cofield_explorer.data.cokriging.view import CokrigingView
from cofield_explorer.state.lessons import lesson_from_dict
from cofield_explorer.state.presets import preset_settings

NASTY = "</script><img src=x onerror=alert(1)><!-- {{ 7 * 7 }}"
DATA = {"tab": "data", "example": "simulated-soil"}
LESSON = {
    "title": NASTY,
    "set": {"nodes": 400},
    "steps": [
        {"text": NASTY, "set": {"preset": "hu-2-positive", "nodes": 400}, "control": "b.2.1"},
        {"text": "A switch.", "control": "coherence", "view": "spectra"},
        {"text": "A list.", "control": "fields"},
        {"text": "Data.", "set": DATA, "control": "nugget.1"},
    ],
}
_FIGURES = (
    "[...Bokeh.index.all_views()].filter((v) => v.model.type == 'Figure' && v.el.checkVisibility())"
)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("offline")
    (folder / "lesson.json").write_text(json.dumps(LESSON))
    out = folder / "page.html"
    assert not main(["export", str(folder / "lesson.json"), "--frames", "2", "--out", str(out)])
    return out


@pytest.fixture
def read(browser):
    """Opens a file offline. It must log no error and request nothing."""
    contexts, complaints = [], []

    def open_file(path, width, height, **options):
        size = {"width": width, "height": height}
        contexts.append(browser.new_context(viewport=size, offline=True, **options))
        page, own = contexts[-1].new_page(), (path.parent.as_uri(), "data:", "blob:")
        page.set_default_timeout(120_000)
        page.on("console", lambda m: m.type == "error" and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: r.url.startswith(own) or complaints.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert complaints == []


def shown(page):
    """The names of the figures in sight, once the frame is drawn."""
    page.wait_for_selector("#player[aria-busy=false]")
    return page.evaluate(f"{_FIGURES}.map((v) => v.model.name)")


def image(page, view):
    shown(page)
    figure = f"{_FIGURES}.find((v) => v.model.name.startsWith('{view}')).model"
    source = f"{figure}.renderers.find((r) => r.glyph.type == 'Image').data_source"
    return np.array(page.evaluate(f"{source}.data.values[0].join()").split(","), dtype=float)


def test_each_control_moves_through_the_live_numbers(read, exported):
    page, lesson = read(exported, 1440, 900), lesson_from_dict(LESSON)
    assert len({name.split(".")[0] for name in shown(page)}) == 4
    assert page.title() == NASTY and NASTY in page.locator(".guide p").inner_text()
    assert page.locator("#model img").count() and not page.locator("img[src=x]").count()
    first, slider = image(page, "fields"), page.get_by_role("slider")
    start = slider.input_value()
    slider.press("End")
    table = page.locator(".correlations table")
    value = float(page.locator("output").inner_text())
    moved = with_edits(at_step(preset_settings(), lesson, 0), {"b.2.1": value})
    table.get_by_text(f"−{-moved.model.correlation()[0, 1]:.2f}").first.wait_for()
    slider.fill(start)
    table.get_by_text("4.46").first.wait_for()
    assert np.array_equal(image(page, "fields"), first)

    page.get_by_role("button", name="Next").click()
    shown(page)
    before = page.locator(".spectra > .key .entry").all_inner_texts()
    page.get_by_role("checkbox").check()
    shown(page)
    assert page.locator(".spectra > .key .entry").all_inner_texts() != before

    page.get_by_role("button", name="Next").click()
    page.get_by_role("combobox").select_option("3 fields")
    assert sum(name.startswith("fields") for name in shown(page)) == 3

    page.get_by_role("button", name="Next").click()
    results, view = compute(at_step(preset_settings(), lesson, 3)), CokrigingView()
    view.show(results.numbers[view.name], results.settings)
    live = view.drawer.drawing.root.children[0].renderers[0]
    scale, exact = live.glyph.color_mapper, live.data_source.data["values"][0].ravel()
    half_a_colour = (scale.high - scale.low) / len(scale.palette) / 2
    np.testing.assert_allclose(image(page, "cokriging"), exact, atol=half_a_colour)
    assert page.get_by_text(f"{-results.numbers['log_likelihood']:,.2f}").is_visible()


def test_a_phone_shows_one_view_and_the_control_in_a_sandboxed_frame(read, exported):
    course = exported.with_name("course.html")
    course.write_text(
        '<meta name="viewport" content="width=device-width"><body style="margin: 0">'
        '<iframe src="page.html#2" sandbox="allow-scripts" '
        'style="position: fixed; border: 0; width: 100%; height: 100%"></iframe>'
    )
    page = read(course, 390, 844, has_touch=True, is_mobile=True)
    frame = page.wait_for_selector("iframe").content_frame()
    assert {name.split(".")[0] for name in shown(frame)} == {"spectra"}
    frame.get_by_role("button", name="Simulated fields").tap()
    assert shown(frame) and frame.evaluate(f"{_FIGURES}[0].frame.bbox.width") > 140
    frame.get_by_role("button", name="Marginals").tap()
    for width, height in ((390, 844), (844, 390)):
        page.set_viewport_size({"width": width, "height": height})
        assert {name.split(".")[0] for name in shown(frame)} == {"marginals"}
        for part in (".move", ".card.marginals"):
            box = frame.locator(part).bounding_box()
            assert box["x"] + box["width"] <= width and box["y"] + box["height"] <= height
        assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_download_saves_settings_with_a_chosen_slider(visitor, read, tmp_path):
    visitor.select("Download", "page.html")
    visitor.select("Slider", "nodes")
    visitor.click("Save")
    visitor.click("Cancel")
    visitor.select("Download", "page.html")
    second = visitor.page.get_by_role("combobox", name="Slider").locator("option").nth(1)
    label = second.inner_text().split(" (")[0]
    visitor.select("Slider", second.get_attribute("value"))
    with visitor.page.expect_download(timeout=300_000) as download:
        visitor.click("Save")
    download.value.save_as(saved := tmp_path / download.value.suggested_filename)
    page = read(saved, 1440, 900)
    assert shown(page) and page.get_by_role("slider", name=label).is_visible()
