"""Sums of scales, and freeing anisotropy and smoothness, as a visitor meets them."""

import numpy as np
import pytest

import cofield
from cofield import CofieldError
from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.tabs import compute
from cofield_explorer.code.scripts import _model
from cofield_explorer.data.jobs import fit_job
from cofield_explorer.data.parameters import fit_summary
from cofield_explorer.explore.equation import equation_tree
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import controls, finished


@pytest.mark.parametrize("preset", ["hu-2-positive", "matern-shifted", "matern-full"])
def test_a_scale_is_added_tuned_and_removed(preset):
    one = preset_settings(preset)
    two = with_edits(one, {"scales": 2, "anisotropic": "on"})
    assert (two.form, two.model.sd()) == ("", pytest.approx(one.model.sd()))
    name = next(name for name in controls(two) if name.startswith("scale1.kappa"))
    moved = with_edits(two, {name: 1.05 * controls(two)[name].details["value"]})
    assert moved.model.parts[1] is two.model.parts[1] and moved.model != two.model
    assert len(equation_tree(moved.model)) >= 2
    written, lags = eval(_model(moved.model), {"cofield": cofield}), [0, 1, 5]
    assert written.covariance(lags) == pytest.approx(moved.model.covariance(lags), rel=1e-4)
    back = with_edits(two, {"scales": 1, "anisotropic": "off"})
    assert back.form == one.form
    assert back.model.covariance([0, 5]) == pytest.approx(one.model.covariance([0, 5]))


def test_the_links_of_each_scale_have_their_own_control():
    two = with_edits(preset_settings(), {"family": "conditional", "scales": 2})
    changed = with_edits(two, {"scale2.link.1.2": "bisquare"})
    assert [part.links[0].kind for part in changed.model.parts] == ["pointwise", "bisquare"]


def test_type_g_noise_is_not_dropped_in_silence():
    with pytest.raises(CofieldError, match="choose Gaussian noise first"):
        with_edits(preset_settings(), {"scales": 2})


@pytest.mark.parametrize(
    "edits", [{}, {"family": "matern_spde", "scales": 2, "nodes": 300, "shape": "sphere"}]
)
def test_the_curves_of_the_scales_add_up(edits):
    numbers = compute(with_edits(preset_settings("coregionalisation"), edits)).numbers
    spectra, correlations = numbers["spectra"], numbers["correlations"]
    assert len(spectra.scales) == len(correlations.scale_curves) == 2
    np.testing.assert_allclose(
        np.abs(spectra.scales.sum(0)), np.fmax(spectra.solid, spectra.dashed)
    )
    np.testing.assert_allclose(sum(correlations.scale_curves), correlations.theory_curves)


def test_the_fit_frees_anisotropy_and_smoothness():
    edits = {
        "family": "matern_spde",
        "noise": "gaussian",
        "tab": "data",
        "example": "simulated-stations",
        "step": "fit",
    }
    start = with_edits(
        preset_settings("matern-parsimonious"),
        edits | {"status.anisotropy": "free", "status.alpha.1": "free"},
    )
    done = finished(start, fit_job(start))
    assert done.model.anisotropy > 1 and done.model.alpha[0] != 2 == done.model.alpha[1]
    assert done.data.fits[-1].title == "Matérn SPDE, anisotropic"
    assert "compass bearing" in str(fit_summary(done))


def test_data_in_other_units_keep_the_scales_and_their_family():
    edits = {"family": "matern_spde", "scales": 3, "tab": "data", "example": "simulated-soil"}
    model = with_edits(preset_settings("matern-parsimonious"), edits).model
    assert [(part.family, part.p) for part in model.parts] == [("matern_spde", 3)] * 3


def test_a_sum_is_fitted_and_listed():
    edits = {"tab": "data", "example": "simulated-scales", "step": "fit"}
    start = with_edits(
        preset_settings("coregionalisation"),
        edits | {f"status.scale{n}.nu.1": "fixed" for n in (1, 2)},
    )
    done = finished(start, fit_job(start))
    assert done.model.parts[0].rho[0] < -0.7 and done.model.parts[1].rho[0] > 0.7
    assert done.data.fits[-1].title == "Sum of scales, 2 × Multivariate Matérn"
    assert "scale 2" in str(fit_summary(done))
