"""What the page shows, and how it answers the pointer."""

import numpy as np
import pytest

from cofield_explorer.state.presets import preset_settings, presets
from tests.browser.driver import PACER

FRAMES = """plotViews().map((view) => {
  const { x, y } = view.el.getBoundingClientRect(), { left, top, width, height } = view.frame.bbox;
  return [view.model.name, x + left, y + top, width, height];
})"""
ZOOM = "[view.model.x_range.start, view.model.x_range.end, view.model.y_range.start]"


def test_the_opening_page_fits_1440_by_900(visitor):
    page = visitor.page
    overflow = "e => Math.max(e.scrollHeight - e.clientHeight, e.scrollWidth - e.clientWidth)"
    assert [page.locator(part).evaluate(overflow) for part in ("html", "aside", "main")] == [
        0,
        0,
        0,
    ]
    frames = page.evaluate(FRAMES)
    assert {name.split(".")[0] for name, *_ in frames} == {
        "fields",
        "spectra",
        "correlations",
        "marginals",
    }
    for name, x, y, width, height in frames:
        assert x > 320 and x + width < 1440 and y + height < 900 and min(width, height) > 80
        if name.startswith("fields") or name.endswith("maps"):
            assert width == pytest.approx(height, abs=2)
    assert page.get_by_alt_text("kappa_{21}").evaluate("image => image.naturalWidth") > 200
    assert (
        page.locator("footer")
        .get_by_text("10,201 nodes")
        .inner_text()
        .endswith(("CHOLMOD", "SuperLU"))
    )


def test_a_small_projector_shows_all_four_views_whole(visit, url):
    main = visit(url, size=(1280, 720)).page.locator("main")
    assert main.evaluate("e => e.scrollHeight - e.clientHeight") == 0


def test_a_tablet_needs_no_sideways_scrolling(visit, url):
    tablet = visit(url, size=(820, 1180), has_touch=True)
    assert all(x + width < 820 for _, x, _, width, _ in tablet.page.evaluate(FRAMES))
    tablet.slider("κ₁₁").tap()
    tablet.settle()
    assert tablet.entry("κ₁₁").input_value() != "0.1"


def test_frames_stay_still_from_end_to_end_of_the_sliders(visitor):
    frames = visitor.page.evaluate(FRAMES)
    for label in ("κ₁₁", "b₁₁", "b₂₁", "b₂₂", "η₁", "μ₂"):
        start = visitor.slider(label).input_value()
        for step in ("0", "200", start):
            visitor.slider(label).fill(step)
            visitor.settle()
            assert visitor.page.evaluate(FRAMES) == frames, (label, step)


def test_zoom_is_linked_survives_a_slider_and_resets(visitor):
    mouse, spot = visitor.page.mouse, visitor.position("fields.1", 30, 60)
    mouse.move(*spot)
    mouse.wheel(0, -400)
    visitor.page.wait_for_function("plotViews()[0].model.x_range.start > 0")
    zoomed = visitor.plot("fields.1", ZOOM)
    visitor.slide("κ₁₁", 20)
    assert visitor.plot("fields.1", ZOOM) == visitor.plot("fields.2", ZOOM) == zoomed
    mouse.dblclick(*spot, delay=30)
    visitor.page.wait_for_function("plotViews()[1].model.x_range.start === 0")
    assert visitor.plot("fields.1", ZOOM) == [0, 100, 0]


def test_hover_shows_the_value(visitor):
    visitor.page.mouse.move(*visitor.position("fields.2", 45, 80))
    shown = float(visitor.page.locator(".bk-tooltip-row-value").first.inner_text())
    assert shown == pytest.approx(
        visitor.column("field2", "values").reshape(192, 192)[153, 86], rel=0.15
    )


def test_colour_scales_follow_the_data_unless_locked(visitor):
    def scale():
        mapper = "view.model.renderers[0].glyph.color_mapper"
        return np.array(visitor.plot("fields.1", f"[{mapper}.low, {mapper}.high]"))

    start = scale()
    assert start[0] == -start[1]
    visitor.type("b₁₁", "2")
    assert scale() == pytest.approx(start / 2, rel=1e-4)
    visitor.press("checkbox", "Lock scales")
    visitor.type("b₁₁", "4")
    assert scale() == pytest.approx(start / 2, rel=1e-4)
    visitor.press("checkbox", "Lock scales")
    assert scale() == pytest.approx(start / 4, rel=1e-4)


def test_a_click_moves_the_reference_point_in_every_map(visitor):
    frame = visitor.frame()
    visitor.page.mouse.click(*visitor.position("correlations.maps", 1.05 + 0.2, 0.7))
    visitor.page.locator(f'[data-frame="{frame + 1}"]').wait_for(state="attached")
    for tile in visitor.column("correlation_maps", "values").reshape(4, 96, 96):
        peak = np.unravel_index(tile.argmax(), tile.shape)
        assert np.divide(peak, 96) == pytest.approx([0.7, 0.2], abs=0.025)


def test_negative_cross_spectra_coherence_and_log_tails(visitor):
    visitor.select("Preset", "hu-2-negative")
    solid, dashed = (visitor.column("spectra", c).reshape(3, -1)[2] for c in ("solid", "dashed"))
    assert np.isnan(solid).all() and (dashed > 0).all()
    for number in ("1.88", "4.46", "18.9", "22.2", "−0.96"):
        assert visitor.page.get_by_role("cell", name=number).count() >= 1
    visitor.press("checkbox", "Coherence")
    assert visitor.column("spectra", "solid")[0] == pytest.approx(-0.996, abs=0.001)
    visitor.press("checkbox", "Log scale")
    assert visitor.plot("marginals.1", "view.model.y_scale.type") == "LogScale"


def test_a_preset_of_each_source_draws_and_a_pair_can_be_chosen(visitor):
    for key in {source: key for key, (source, _, _) in presets().items()}.values():
        visitor.select("Preset", key)
        model = preset_settings(key).model
        with_data = visitor.page.get_by_role("radio", name="Data", exact=True).is_checked()
        drawn = ("kriged2", "y") if with_data else (f"field{model.p}", "values")
        assert np.nanstd(visitor.column(*drawn)) > 0.1 * model.sd()[-1], key
        assert not visitor.alert().count()
    visitor.select("Preset", "hu-3")
    visitor.select("Pair", "(1, 2)")
    assert visitor.plot("marginals.joint", "view.model.left[0].axis_label") == "x₃"


KEEPING_ELEMENTS = """const { remove } = Element.prototype;
Element.prototype.remove = function () {
  if (!this.matches(".bk-LinearAxis, .bk-LogAxis")) remove.call(this);
};"""
# The first row and column are half covered, and grow more opaque with each paint.
PIXELS = """Object.fromEntries(plotViews().map((view) => {
  const { canvas } = view.canvas_view.primary, inner = document.createElement("canvas");
  [inner.width, inner.height] = [canvas.width - 1, canvas.height - 1];
  inner.getContext("2d").drawImage(canvas, -1, -1);
  return [view.model.name, inner.toDataURL()];
}))"""


def test_changes_leave_the_same_pixels_as_a_new_page_with_all_of_bokehs_elements(visitor, visit):
    def assert_like_a_new_page():
        visitor.page.wait_for_function(f"location.search.endsWith({PACER}.address)")
        fresh = visit(visitor.page.url, script=KEEPING_ELEMENTS)
        assert fresh.page.locator(".bk-LinearAxis").count() > 0
        assert visitor.page.locator(".bk-LinearAxis").count() == 0
        ours, theirs = (each.page.evaluate(PIXELS) for each in (visitor, fresh))
        assert len(theirs) >= 8
        assert [name for name in theirs if ours[name] != theirs[name]] == []

    visitor.slide("κ₁₁", 20)
    visitor.press("checkbox", "Lock scales")
    visitor.type("b₁₁", "0.3")  # so that values pass both ends of the scale
    assert_like_a_new_page()
    visitor.press("checkbox", "Lock scales")  # a new scale for the same values of x₁
    visitor.type("b₂₂", "0.3")  # and a new scale with new values for x₂
    assert_like_a_new_page()
