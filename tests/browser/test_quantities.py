"""The sliders for range, sd and correlation, and the Code tab's colours."""

from playwright.sync_api import expect

from cofield_explorer.code.scripts import script
from cofield_explorer.state.presets import preset_settings

CORRELATION = "Correlation of temperature and pressure"


def test_a_drag_stops_at_the_limit_and_is_one_step_of_undo(visitor):
    visitor.choose("Tab", "Data")
    visitor.select("Example", "simulated-weather")
    visitor.type("Range of temperature", "100")
    visitor.type("Range of pressure", "400")
    before = visitor.entry(CORRELATION).input_value()
    box, mouse = visitor.slider(CORRELATION).bounding_box(), visitor.page.mouse
    mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    mouse.down()
    mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=20)
    mouse.up()
    expect(visitor.page.get_by_text("It can go no further")).to_be_visible(timeout=30_000)
    visitor.settle()
    # 2κ₁κ₂ log(κ₁/κ₂) / (κ₁² − κ₂²) is 0.739 if one κ is four times the other.
    assert 0.737 < float(visitor.entry(CORRELATION).input_value()) < 0.74
    assert visitor.entry("Range of pressure").input_value() == "400"
    visitor.click("Undo")
    assert visitor.entry(CORRELATION).input_value() == before


def test_highlighted_code_is_copied_plain(visit, url):
    visitor = visit(url, permissions=["clipboard-read", "clipboard-write"])
    visitor.choose("Tab", "Code")
    expect(visitor.page.locator("pre .keyword").first).to_have_text("import")
    visitor.click("Copy")
    expect(visitor.button("Copied")).to_be_visible()
    assert visitor.page.evaluate("navigator.clipboard.readText()") == script(preset_settings())
