"""Each family and domain in the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.test_sliders import changes


@pytest.mark.parametrize(
    "moves",
    [
        {"cz-line": "r₂₁", "cz-4": "Δ₂₁ˣ", "matern-full": "ν₂", "convolution-shifted": "w₂₁"},
        {"gal": "η₁", "anisotropic": "γ", "oscillating": "ω₂", "trend-range": "δκ₂"},
        {"lake": "κ₂", "sphere": "κ₂"},
    ],
    ids=["families", "variations", "domains"],
)
def test_a_slider_of_each_moves_the_fields_and_their_correlations(visitor, moves):
    for preset, label in moves.items():
        visitor.select("Preset", preset)
        assert changes(visitor, lambda label=label: visitor.slide(label, -15)) >= {"x₂", "maps"}, (
            preset
        )


def test_editing_a_graph_shows_asymmetry_and_refuses_a_cycle(visitor):
    visitor.select("Family", "conditional")
    visitor.choose("Number of fields", "3 fields")
    visitor.select("x₁ → x₂", "shifted bisquare")
    cross = visitor.column("theory_curves", "correlation").reshape(6, -1)[3]
    assert np.abs(cross - cross[::-1]).max() > 0.2
    maps = visitor.column("correlation_maps", "values").reshape(3, 3, 96, 96)
    np.testing.assert_allclose(maps[0, 1], maps[1, 0, ::-1, ::-1], atol=0.02)
    assert np.abs(maps[0, 1] - maps[1, 0]).max() > 0.2
    visitor.press("checkbox", "Phase")
    assert np.nanmax(visitor.column("spectra", "solid")) > 2.5
    visitor.select("x₃ → x₁", "pointwise")
    expect(visitor.alert()).to_contain_text("cycle")
    expect(visitor.page.get_by_role("combobox", name="x₃ → x₁")).to_have_value("none")


def test_the_bound_on_rho_is_shown_and_kept_and_matches_are_judged(visitor):
    visitor.select("Preset", "matern-parsimonious")
    expect(visitor.page.get_by_text("valid from −0.903 to 0.903")).to_be_visible()
    visitor.type("ρ₂₁", "0.95")
    expect(visitor.alert()).to_contain_text("within ±0.903")
    visitor.press("checkbox", "Match")
    expect(visitor.page.get_by_text("System of SPDEs: exact")).to_be_visible()
    visitor.select("Family", "system")
    expect(visitor.page.get_by_text("Multivariate Matérn: exact")).to_be_visible()
    visitor.slide("κ₂₂", 30)
    expect(visitor.page.get_by_text("Multivariate Matérn: not exact")).to_be_visible()
    assert np.isfinite(visitor.column("theory_curves", "matching")).all()


def test_outlines_open_are_repaired_or_refused_and_show_their_mesh(visitor):
    visitor.unfold("Domain and mesh")
    for shape in ("horseshoe", "islands"):
        visitor.select("Domain", shape)
        assert 0.2 < np.isnan(visitor.column("field1", "values")).mean() < 0.7
    visitor.open_file(b"POLYGON ((175 -20, -175 -10, -175 -20, 175 -10, 175 -20))", "outline")
    expect(visitor.page.get_by_role("status")).to_contain_text("repaired", timeout=30_000)
    visitor.settle()
    picture = visitor.column("field1", "values")
    visitor.open_file(b'{"type": "Point", "coordinates": [1, 2]}', "outline")
    expect(visitor.alert()).to_contain_text("only points or lines")
    visitor.type("nodes", "1e6")
    expect(visitor.alert()).to_contain_text("40,000")
    np.testing.assert_array_equal(visitor.column("field1", "values"), picture)

    visitor.entry("nodes").fill("20000")
    visitor.entry("nodes").press("Enter")
    expect(visitor.page.get_by_role("status")).to_contain_text("Building and factorising")
    visitor.type("nodes", "2000")
    visitor.page.get_by_role("checkbox", name="Show the mesh", exact=True).click()
    visitor.press("checkbox", "sd over theory")
    assert len(visitor.column("edges", "x")) > 3 * 2000
    assert np.nanmedian(visitor.column("field1", "values")) == pytest.approx(1, abs=0.03)
