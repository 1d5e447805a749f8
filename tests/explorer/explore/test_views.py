import numpy as np
import pytest
from scipy import integrate, stats

from cofield import Field
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.tabs import compute
from cofield_explorer.explore.fields import FieldsOptions
from cofield_explorer.explore.marginals import JOINT_MASSES
from cofield_explorer.explore.spectra import SpectraOptions
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.state.presets import preset_settings, presets
from cofield_explorer.state.settings import Settings
from tests.support import reference_model


@pytest.mark.slow
@pytest.mark.parametrize("key", presets())
def test_every_preset_suits_its_mesh(key):
    results = compute(preset_settings(key))
    found = results.numbers["correlations"]
    assert results.warnings == ()
    if key in ("lake", "trend-range", "trend-sign"):  # meant to depart from stationary theory
        return
    assert found.mesh_sd == pytest.approx(found.theory_sd, rel=0.025)
    theory = [
        np.interp(found.mesh_distances, found.theory_distances, c) for c in found.theory_curves[-1]
    ]
    np.testing.assert_allclose(found.mesh_curves[-1], theory, atol=0.04)


@pytest.mark.parametrize(
    ("key", "case"),
    [
        ("hu-1-1", "system_positive"),
        ("hu-1-2", "system_matern_noise"),
        ("hu-1-3", "system_weak"),
        ("hu-2-positive", "system_positive"),
        ("hu-2-negative", "system_negative"),
        ("hu-3", "system_trivariate"),
        ("hu-4-2", "system_positive"),
        ("hu-8", "system_pacific_northwest"),
        ("norway-2", "system_norway"),
        ("bw-1", "matern_line"),
        ("bw-2a", "nig_line_theta_0"),
    ],
)
def test_presets_are_the_papers_models(key, case):
    assert preset_settings(key).model == reference_model(case)


def test_norway_with_humidity_first_has_the_published_correlation():
    # Hu, Steinsland et al. (2013) report 0.6613 on their mesh.
    assert preset_settings("norway-3").model.correlation()[0, 1] == pytest.approx(0.6613, abs=0.01)


def test_pictures_have_s1_across_and_s2_up():
    settings = preset_settings().replace(reference=(0.25, 0.75))
    results = compute(settings)
    mesh = settings.region.mesh(settings.domain.nodes, settings.domain.extension)
    pixel = (np.array([20, 150]) + 0.5) / 192 * settings.domain.size
    expected = mesh.projector(pixel) @ Field(settings.model, mesh).sample(settings.seed).T
    assert results.numbers["fields"].values[:, 150, 20] == pytest.approx(expected[0], rel=1e-5)
    own = results.numbers["correlations"].maps[0, 0]
    assert np.divide(np.unravel_index(own.argmax(), own.shape), len(own)) == pytest.approx(
        [0.75, 0.25], abs=0.02
    )


def test_maps_use_the_meshs_variances_where_edges_inflate_them():
    found = compute(preset_settings("hu-1-1").replace(extension=0, reference=(0, 0))).numbers[
        "correlations"
    ]
    assert found.mesh_sd == pytest.approx(2 * found.theory_sd, rel=0.02)
    assert np.diag(found.mesh_curves[..., 0]) == pytest.approx([1, 1])
    assert np.abs(found.maps).max() <= 1


def test_a_cross_spectrum_that_changes_sign_is_split():
    results = compute(preset_settings("hu-3"))
    spectra = results.numbers["spectra"]
    expected = results.settings.model.spectrum(spectra.wavenumbers)[:, 0, 2]
    assert expected.min() < 0 < expected.max()
    np.testing.assert_array_equal(np.nan_to_num(spectra.solid[0, 2]), expected.clip(0))
    np.testing.assert_array_equal(np.nan_to_num(spectra.dashed[0, 2]), (-expected).clip(0))


@pytest.mark.parametrize("rho", [0, -1, 300])
def test_gaussian_joint_regions_are_the_known_ellipses(rho):
    model = reference_model("matern_plane").replace(kappa=[1, 1], rho=[rho])
    joint = compute(Settings.for_model(model).replace(nodes=400)).numbers["marginals"].joint
    precision = np.linalg.inv(model.covariance(0))
    assert [mass for mass, _ in joint.regions] == list(JOINT_MASSES)
    for mass, outline in [*joint.regions, (0.95, joint.ellipse)]:
        distances = np.einsum("ni,ij,nj->n", outline, precision, outline)
        assert distances == pytest.approx(stats.chi2.ppf(mass, 2), rel=0.04)


def test_the_histogram_follows_the_density_when_the_region_holds_many_ranges():
    settings = Settings.for_model(reference_model("nig_line_theta_0"), 4000).replace(
        nodes=40_000, extension=10
    )
    for marginal in compute(settings).numbers["marginals"].fields:
        below = np.cumsum(marginal.histogram * np.diff(marginal.bin_edges))
        expected = integrate.cumulative_trapezoid(marginal.density, marginal.x, initial=0)
        # The Kolmogorov bound for about a thousand independent values.
        assert np.abs(below - np.interp(marginal.bin_edges[1:], marginal.x, expected)).max() < 0.04


def test_the_two_square_roots_share_a_covariance_but_not_a_law():
    first, second = (preset_settings(key).model for key in ("root-triangular", "root-symmetric"))
    np.testing.assert_allclose(
        first.covariance([0, 5, 12]), second.covariance([0, 5, 12]), atol=1e-6
    )
    assert first.moments()[1].excess_kurtosis < 0.7 * second.moments()[1].excess_kurtosis


def test_hus_correlation_changes_sign_across_the_map():
    west, east = (
        compute(preset_settings("trend-sign").replace(reference=(at, 0.5))).numbers["correlations"]
        for at in (0.1, 0.9)
    )
    assert west.mesh_colocated[0, 1] > 0.8 and east.mesh_colocated[0, 1] < -0.8
    assert east.theory_colocated == pytest.approx(east.mesh_colocated, abs=0.05)


def test_the_sd_map_shows_edge_and_resolution_errors():
    settings = preset_settings("hu-1-1").with_options(FieldsOptions, sd_shown=True)
    assert compute(settings).numbers["fields"].values == pytest.approx(1.008, abs=0.008)
    ratio = compute(settings.replace(extension=0)).numbers["fields"].values[0]
    assert [ratio[96, 96], ratio[0, 96], ratio[0, 0]] == pytest.approx([1, 2**0.5, 2], rel=0.03)


def test_the_map_of_the_sphere_has_no_seam():
    picture = compute(preset_settings("sphere")).numbers["fields"].values[0]
    rows = [row[np.isfinite(row)] for row in picture[10:-10]]
    across = np.mean([abs(row[0] - row[-1]) for row in rows])  # both ends lie on 180°
    assert across < np.mean([np.abs(np.diff(row)).mean() for row in rows])


def test_the_phase_of_a_shift_is_linear():
    spectra = compute(
        preset_settings("matern-shifted").with_options(SpectraOptions, spectral="phase")
    ).numbers["spectra"]
    drawn = np.isfinite(spectra.solid[0, 1])
    assert drawn.mean() > 0.9
    np.testing.assert_allclose(
        np.exp(1j * spectra.solid[0, 1])[drawn], np.exp(15j * spectra.wavenumbers)[drawn]
    )


def test_the_spectra_of_a_pinned_model_stay_within_the_axis():
    start = preset_settings().replace(nodes=400)
    spectra = compute(start.replace(pinned=start.model.scaled(np.array([30, 30])))).numbers[
        "spectra"
    ]
    assert np.nanmax(spectra.matching) < spectra.limits[1] < 20 * np.nanmax(spectra.matching)


@pytest.mark.parametrize("key", ["opening", "norway-2", "norway-3", "hu-3", "hu-8"])
def test_the_full_form_of_a_system_is_a_like_model_in_any_units(key):
    model = preset_settings(key).model
    full = model.with_form("full")
    assert full.form == "full"
    np.testing.assert_allclose(full.correlation(), model.correlation(), atol=0.15)
    np.testing.assert_allclose(full.sd(), model.sd(), rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "added"),
    [
        ({"match": True}, {"spectra": 1, "correlations": 1}),
        ({"pin": True}, {"fields": 2, "spectra": 1, "correlations": 1, "marginals": 2}),
        ({"scales": 2}, {"spectra": 2, "correlations": 1}),
    ],
)
def test_optional_curves_are_built_when_they_are_asked_for(edits, added):
    def glyphs(settings):
        numbers = compute(settings).numbers
        for view in views:
            view.show(numbers[view.name], settings)
        rows = {view.name: view.drawer.drawing.root.children for view in views}
        return {name: sum(len(plot.renderers) for plot in row) for name, row in rows.items()}

    views = [view() for view in VIEWS]
    plain = with_edits(preset_settings("hu-2-positive"), {"match": False})
    before, after = glyphs(plain), glyphs(with_edits(plain, edits))
    assert {name: n - before[name] for name, n in after.items() if n != before[name]} == added
