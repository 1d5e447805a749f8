"""Lessons, ways of showing, the address, and the notebook's frame."""

import io
import time

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import cofield
from tests.browser import driver


def address(visitor):
    visitor.page.wait_for_timeout(500)
    return visitor.page.url


def test_a_lesson_sets_the_sliders_and_marks_the_move(visitor):
    lesson = visitor.page.get_by_role("region", name="Lesson")
    visitor.select("Lessons", "2-coupling")
    expect(lesson).to_contain_text("1 of 3")
    expect(visitor.page.locator(".invited")).to_contain_text("b₂₁")
    visitor.click("Next")
    assert visitor.entry("b₂₁").input_value() == "1"
    visitor.open_file(
        b'{"title": "<b>Mine", "steps": [{"text": "Look.", "set": {"kappa.1.1": 0.2}}]}'
    )
    expect(lesson).to_contain_text("<b>Mine", timeout=30_000)
    visitor.click("Close")
    expect(lesson).to_be_hidden()
    assert visitor.entry("κ₁₁").input_value() == "0.2"


def test_pin_play_undo_and_reset(visitor):
    opening = visitor.column("field1", "values")
    visitor.press("checkbox", "Pin")
    frames, deadline = visitor.frame(), time.monotonic() + 60
    visitor.button("Play κ₁₁").click()
    while visitor.frame() < frames + 6:  # any one frame may pass unseen
        assert time.monotonic() < deadline
    visitor.click("Play κ₁₁")
    np.testing.assert_array_equal(visitor.column("pinned1", "values"), opening)
    assert 0.5 < np.corrcoef(visitor.column("field1", "values"), opening)[0, 1] < 0.9999
    swept = visitor.entry("κ₁₁").input_value()
    visitor.click("Reset")
    np.testing.assert_array_equal(visitor.column("field1", "values"), opening)
    visitor.click("Undo")
    assert visitor.entry("κ₁₁").input_value() == swept

    visitor.button("Play κ₁₁").click()
    visitor.page.keyboard.press("Escape")
    expect(visitor.button("Play κ₁₁")).to_have_attribute("aria-pressed", "false")
    visitor.settle()
    visitor.choose("Number of fields", "3 fields")
    visitor.page.get_by_role("checkbox", name="Pin").uncheck()
    visitor.settle()
    visitor.press("checkbox", "Pin")
    corners = np.array([visitor.position(f"fields.{n}", 0, 0) for n in range(1, 7)])
    np.testing.assert_allclose(corners[:3, 0], corners[3:, 0], atol=1)  # pinned above live
    assert np.ptp(corners[:3, 1]) < 1 < corners[3, 1] - corners[0, 1]


def test_a_view_fills_the_window_and_a_projector_enlarges_the_type(visitor):
    card = visitor.page.get_by_role("region", name="Spectra")
    card.get_by_role("checkbox", name="Fill the window").click()
    visitor.settle()
    assert card.bounding_box() == {"x": 0, "y": 0, "width": 1440, "height": 900}
    visitor.page.keyboard.press("Escape")
    visitor.settle()
    assert card.bounding_box()["width"] < 500
    visitor.press("checkbox", "Projector")
    assert (
        visitor.plot("spectra.plot", "view.model.below[0].major_label_text_font_size") == "14.4px"
    )
    expect(card.get_by_role("heading")).to_have_css("font-size", "18px")


@pytest.mark.parametrize("size", [(1024, 768), (1280, 720), (3840, 2160)], ids=str)
def test_the_layout_holds(visit, url, size):
    visitor = visit(url, size=size)
    if size[0] > 3000:
        expect(visitor.page.get_by_role("heading", name="Spectra")).to_have_css(
            "font-size", "30px", timeout=30_000
        )
        visitor.settle()
    dark = visitor.page.get_by_role("checkbox", name="Dark").bounding_box()
    assert dark["x"] + 3 * dark["width"] < size[0]
    assert visitor.page.evaluate("document.documentElement.scrollWidth") == size[0]
    width, height = visitor.plot("fields.1", "[view.frame.bbox.width, view.frame.bbox.height]")
    assert width == pytest.approx(height, rel=0.04) and width > size[1] / 6


def test_a_link_gives_the_same_pictures_and_a_damaged_one_says_so(visitor, visit, url):
    entries = visitor.page.evaluate("history.length")
    visitor.select("Preset", "cz-4")
    visitor.slide("Δ₂₁ˣ", 20)
    visitor.click("New draw")
    link, other = address(visitor), visit(address(visitor))
    assert visitor.page.evaluate("history.length") == entries
    for source in ("field2", "correlation_maps"):
        np.testing.assert_array_equal(
            other.column(source, "values"), visitor.column(source, "values")
        )
    damaged = visit(link[:-20])
    expect(damaged.alert()).to_contain_text("This link was not opened")
    assert damaged.entry("κ₁₁").input_value() == "0.1"


def test_a_dropped_connection_recovers_its_setting(browser):
    with driver.server() as (url, _):
        visitor = driver.Visitor(browser, url)
        visitor.slide("κ₁₁", 20)
        picture = visitor.column("field1", "values")
    expect(visitor.page.get_by_text("The connection is lost")).to_be_visible()
    port = url.rstrip("/").rpartition(":")[2]
    with driver.server([*driver.SERVE, "--port", port]):
        expect(visitor.page.get_by_text("The connection is lost")).to_be_hidden(timeout=30_000)
        visitor.arrive()
        np.testing.assert_array_equal(visitor.column("field1", "values"), picture)
    visitor.close()


def test_the_code_tab_shows_and_saves_a_script(visitor):
    visitor.choose("Tab", "Code")
    expect(visitor.page.locator("pre")).to_contain_text("cofield.System(")
    visitor.choose("Language", "GSTools")
    with visitor.page.expect_download() as download:
        visitor.click("Save")
    assert download.value.path().read_text() == visitor.page.locator("pre").text_content()


def test_the_code_tab_saves_the_table_that_a_script_reads(visitor):
    visitor.choose("Tab", "Data")
    visitor.select("Example", "simulated-stations")
    visitor.choose("Tab", "Code")
    visitor.choose("Language", "gstat")
    expect(visitor.page.locator("pre")).to_contain_text('read.csv("observations.csv")')
    with visitor.page.expect_download() as download:
        visitor.click("Save data")
    assert download.value.suggested_filename == "observations.csv"
    assert "variable,value" in download.value.path().read_text()


def test_the_inline_explorer_opens_on_a_model_and_hands_it_back(visit):
    explorer = cofield.explore(cofield.MaternSPDE(sigma=[1, 2], kappa=[0.3, 0.2]))
    assert explorer.url in explorer._repr_html_()
    visitor = visit(explorer.url)
    assert visitor.entry("σ₂").input_value() == "2"
    visitor.type("κ₂", "0.25")
    assert explorer.model == cofield.MaternSPDE(sigma=[1, 2], kappa=[0.3, 0.25])


def test_a_lesson_brings_what_it_speaks_of_into_sight(visit, url):
    visitor = visit(url, size=(1024, 768))
    visitor.select("Lessons", "2-coupling")
    expect(visitor.page.get_by_alt_text("kappa_{21}")).to_be_in_viewport(ratio=0.9)
    visitor.select("Lessons", "9-ridge")
    expect(visitor.page.locator(".variogram").first).to_be_in_viewport(ratio=0.9)


def test_the_wheel_scrolls_a_narrow_page_and_zooms_with_control(visit, url):
    visitor = visit(url, size=(1024, 768))
    page, start = visitor.page, "view.model.x_range.start"
    page.mouse.move(*visitor.position("fields.1", 50, 30))
    page.mouse.wheel(0, 40)
    page.wait_for_function("document.querySelector('main').scrollTop > 0")
    assert visitor.plot("fields.1", start) == 0
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.wait_for_function("plotViews()[0].model.x_range.start > 0")


def test_a_projector_at_1440_by_900_keeps_four_views_within_their_cards(visitor):
    visitor.press("checkbox", "Projector")
    overflow = "e => Math.max(e.scrollHeight - e.clientHeight, e.scrollWidth - e.clientWidth)"
    parts = visitor.page.locator("main, main > .card, .card > .table").all()
    assert {part.evaluate(overflow) for part in parts} == {0}
    assert visitor.page.locator("header").bounding_box()["height"] < 60


@pytest.mark.parametrize("plain_http", [False, True])
def test_the_link_is_copied(visit, url, plain_http):
    visitor = visit(url, permissions=["clipboard-read", "clipboard-write"])
    if plain_http:
        visitor.page.evaluate("navigator.clipboard.writeText = undefined")
    visitor.slide("ρ", 10 + plain_http)
    link = address(visitor)
    visitor.click("Copy link")
    expect(visitor.button("Copied")).to_be_visible()
    assert visitor.page.evaluate("navigator.clipboard.readText()") == link != url


def test_both_themes_keep_text_legible_and_high_values_red(visitor):
    def colours(**area):
        return imread(io.BytesIO(visitor.page.screenshot(clip=area)))[..., :3].reshape(-1, 3)

    def luminance(rgb):  # as WCAG defines it
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722]

    values = visitor.column("field1", "values")
    side = round(len(values) ** 0.5)
    for dark in (False, True):
        for text in ("Spectra", "skewness", "sd(x₁)", "sd(x₂)"):
            box = visitor.page.get_by_text(text, exact=True).first.bounding_box()
            seen = luminance(colours(**box))
            assert (np.median(seen) < 0.1) == dark
            assert (seen.max() + 0.05) / (seen.min() + 0.05) > 3, (text, dark)
        for pixel, sign in ((values.argmax(), 1), (values.argmin(), -1)):
            row, column = 100 * (np.array(divmod(pixel, side)) + 0.5) / side
            x, y = visitor.position("fields.1", column, row)
            red, _, blue = colours(x=x, y=y, width=1, height=1)[0]
            assert sign * (red - blue) > 0.1, dark
        visitor.press("checkbox", "Dark")
