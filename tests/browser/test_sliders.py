"""Controls change the right views, promptly, and for one visitor only."""

import numpy as np
import pytest

from cofield_explorer.app.tabs import compute
from cofield_explorer.state.presets import preset_settings
from tests.support import scaled_error

SOURCES = {
    "x₁": ("field1", "values"),
    "x₂": ("field2", "values"),
    "spectra": ("spectra", "solid"),
    "maps": ("correlation_maps", "values"),
    "curves": ("theory_curves", "correlation"),
    "density₁": ("density1", "density"),
    "density₂": ("density2", "density"),
    "histogram": ("histogram2", "height"),
    "joint": ("joint", "y"),
}
EVERYTHING = set(SOURCES)
SAMPLE = {"x₁", "x₂", "histogram"}
VIEW_OF = {
    "x₁": "fields",
    "x₂": "fields",
    "spectra": "spectra",
    "maps": "correlations",
    "curves": "correlations",
}


def changes(visitor, act):
    """What `act` changes in the browser's data. Exactly those views must be repainted."""
    before, count = {k: visitor.column(*s) for k, s in SOURCES.items()}, len(visitor.paints())
    act()
    changed = {
        k
        for k, s in SOURCES.items()
        if not np.array_equal(visitor.column(*s), before[k], equal_nan=True)
    }
    assert visitor.painted_since(count) == {VIEW_OF.get(key, "marginals") for key in changed}
    return changed


def test_each_slider_of_a_system_changes_the_right_views(visitor):
    second_field_only = EVERYTHING - {"x₁", "density₁"}
    for label in ("κ₁₁", "b₁₁", "μ₁", "η₂"):
        assert changes(visitor, lambda label=label: visitor.slide(label, 15)) == EVERYTHING, label
    for label in ("κ₂₁", "κ₂₂", "b₂₁", "ρ"):
        assert (
            changes(visitor, lambda label=label: visitor.slide(label, 15)) == second_field_only
        ), label
    # b₂₂ only rescales field 2, which no correlation can see.
    assert changes(visitor, lambda: visitor.slide("b₂₂", 15)) == second_field_only - {
        "maps",
        "curves",
    }
    assert changes(visitor, lambda: visitor.press("button", "New draw")) == SAMPLE
    assert visitor.page.get_by_role("textbox", name="Seed").input_value() == "2"
    visitor.unfold("Smoothness")
    assert changes(visitor, lambda: visitor.slide("αₙ₁", 30)) == EVERYTHING
    assert changes(visitor, lambda: visitor.slide("κₙ₁", 15)) == EVERYTHING
    assert changes(visitor, lambda: visitor.choose("α₂₁", "0")) == second_field_only


def test_each_slider_of_a_matern_model_changes_the_right_views(visitor):
    visitor.select("Family", "matern_spde")
    visitor.unfold("Smoothness")
    second_field_only = EVERYTHING - {"x₁", "density₁"}
    assert changes(visitor, lambda: visitor.slide("κ₂", 15)) == second_field_only
    assert changes(visitor, lambda: visitor.slide("α₂", 15)) == second_field_only
    assert changes(visitor, lambda: visitor.slide("σ₂", 15)) == second_field_only - {
        "maps",
        "curves",
    }


def test_each_noise_type_changes_the_fields_and_marginals(visitor):
    for noise in ("G3", "G2", "G1", "Gaussian", "G4"):
        changed = changes(visitor, lambda noise=noise: visitor.choose("Noise type", noise))
        assert changed >= {"x₂", "density₂", "joint"}, noise
    assert changes(visitor, lambda: visitor.choose("e₂", "Gaussian")) == EVERYTHING


def test_theta_shows_only_in_the_draw_until_the_noise_is_nig(visitor):
    assert "joint" in changes(visitor, lambda: visitor.slide("θ", 40))
    visitor.choose("Noise type", "Gaussian")
    assert changes(visitor, lambda: visitor.slide("θ", 40)) == SAMPLE


def test_fifty_changes_a_second_are_drawn_on_the_way_and_end_on_the_last(visitor):
    first = visitor.frame()
    # On a busy machine the drag goes on for longer, so that this measures no speed.
    during, count = visitor.slider("κ₁₁").evaluate(
        """async (slider) => {
          const start = performance.now(), before = paints.length;
          const drawn = () => paints.slice(before).filter(([name]) => name === "fields.1").length;
          let n = 0;
          do {
            const wait = start + 20 * ++n - performance.now();
            await new Promise((resolve) => setTimeout(resolve, Math.max(wait, 0)));
            slider.value = 71 + ((n - 1) % 50);
            slider.dispatchEvent(new Event("input"));
          } while (n % 50 || (drawn() < 2 && n < 1000));
          return [drawn(), n];
        }"""
    )
    at_last_change = visitor.frame()
    visitor.settle()
    assert during >= 2, "no frames on the way"
    assert visitor.frame() - at_last_change <= 2, "a backlog"
    assert visitor.frame() - first < count

    kappa = float(visitor.entry("κ₁₁").input_value())
    assert kappa == pytest.approx(0.03 * 50 ** (120 / 200), rel=0.005)
    start = preset_settings()
    model = start.model.replace(kappa=[[kappa, 0], start.model.kappa[1]])
    expected = compute(start.replace(model=model)).numbers["fields"].values[0].ravel()
    assert scaled_error(visitor.column("field1", "values"), expected) < 1 / 500  # half a colour


def test_two_tabs_do_not_affect_each_other(visit, url):
    first, second = visit(url), visit(url)
    opening = second.column("field2", "values")

    def meddle():
        first.slide("κ₁₁", 30)
        first.press("button", "New draw")
        first.choose("Number of fields", "3 fields")

    assert changes(second, meddle) == set()
    assert second.entry("κ₁₁").input_value() == "0.1"
    assert changes(first, lambda: second.type("ρ", "2")) == set()
    second.type("ρ", "0.2")
    np.testing.assert_array_equal(second.column("field2", "values"), opening)
    np.testing.assert_array_equal(visit(url).column("field2", "values"), opening)


def test_mouse_and_keyboard_move_a_slider(visitor):
    box = visitor.slider("ρ").bounding_box()
    mouse, y = visitor.page.mouse, box["y"] + box["height"] / 2
    mouse.move(box["x"] + box["width"] * 0.53, y)
    mouse.down()
    mouse.move(box["x"] + box["width"], y, steps=10)
    mouse.up()
    visitor.settle()
    assert visitor.entry("ρ").input_value() == "3"
    assert "x₂" in changes(
        visitor, lambda: (visitor.page.keyboard.press("ArrowLeft"), visitor.settle())
    )
    assert visitor.entry("ρ").input_value() == "2.97"


# As on a slow laptop, where the sliders show well before the figures.
_MOVE_WHILE_LOADING = """
document.addEventListener("DOMContentLoaded", () => {
  if (!window.Bokeh) return;
  const { prototype } = Bokeh.require("document/document").Document;
  const notify = prototype.notify_idle;
  const moved = new Promise((resolve) => {
    const timer = setInterval(() => {
      const parts = window.cofield?.parts().map((part) => part.el) ?? [];
      const entry = parts.map((el) => el?.querySelector("[aria-label='κ₁₁ value']")).find(Boolean);
      if (!entry) return;
      clearInterval(timer);
      entry.value = "0.2";
      entry.dispatchEvent(new Event("change"));
      setTimeout(resolve, 1000);
    }, 10);
  });
  prototype.notify_idle = function (model) { moved.then(() => notify.call(this, model)); };
});
"""


def test_a_move_made_before_the_figures_are_ready_is_drawn(visitor, visit, url):
    visitor.type("κ₁₁", "0.2")
    hasty = visit(url, script=_MOVE_WHILE_LOADING)
    np.testing.assert_array_equal(*(v.column("field1", "values") for v in (hasty, visitor)))
