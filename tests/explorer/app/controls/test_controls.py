import base64
import json

import pytest

from cofield import CofieldError, model_from_dict
from cofield_explorer.app.tabs import compute
from cofield_explorer.state.presets import preset_settings, presets
from cofield_explorer.widgets.controls import number
from tests.explorer.visiting import controls
from tests.support import REFERENCE, reference_model


def edited(settings, *edits):
    for name, value in edits:
        settings = controls(settings)[name].apply(value)
    return settings


@pytest.mark.parametrize(
    ("edits", "present", "absent"),
    [
        ([], "kappa.2.1 b.2.1 rho.1 theta.1 mu.2 eta.2 component.1", "b.1.2 noise_kappa.1 pair"),
        ([("noise", "gaussian")], "theta.1", "mu.1 eta.1 component.1"),
        ([("noise", "G3")], "mu.2 eta.1", "eta.2 component.1"),
        ([("component.2", "True")], "mu.1 eta.1", "mu.2 eta.2"),
        ([("alpha.2.1", "0.0")], "b.2.1", "kappa.2.1"),
        ([("noise_alpha.2", 1)], "noise_kappa.2", "noise_kappa.1"),
        ([("form", "full"), ("b.1.2", 0)], "b.1.2 kappa.1.2", "b.1.3"),
        ([("fields", "3")], "b.3.2 rho.3 theta.3 eta.3 pair", "b.2.3"),
        ([("trending", "on")], "kappa_trend.1 b_trend.2.1 rho_trend.1 trend_angle", "anisotropy"),
        ([("family", "conditional")], "link.1.2 link.2.1 A.2.1 nu.2", "r.2.1 noise"),
        (
            [("family", "conditional"), ("link.1.2", "shifted bisquare")],
            "r.2.1 shift.2.1.2 phase",
            "match",
        ),
        ([("preset", "matern-parsimonious")], "kappa.1 rho.1 match", "kappa.2 shift.2.1 phase"),
        ([("preset", "matern-parsimonious"), ("form", "full")], "kappa.2 cross_nu.1", "shift.2.1"),
        ([("shape", "sphere")], "nodes", "extension edge"),
        ([("family", "matern_spde")], "sigma.2 kappa.2 alpha.2 eta.2", "b.1.1 form"),
    ],
)
def test_only_the_controls_that_apply_are_shown(edits, present, absent):
    shown = controls(edited(preset_settings(), *edits)).keys()
    assert shown >= set(present.split()) and not shown & set(absent.split())


@pytest.mark.parametrize("key", presets())
def test_sliders_follow_the_presets_scale_and_explain_themselves(key):
    sliders = [c for c in controls(preset_settings(key)).values() if c.details.get("live")]
    assert all(slider.help for slider in sliders)
    first = next(c for c in sliders if c.name.startswith(("kappa", "width", "scale1.kappa")))
    assert first.details["log"]
    assert 1.9 * first.details["low"] < first.details["value"] < first.details["high"] / 1.9


def test_slider_ends_stay_put_unless_a_typed_value_passes_them():
    def ends(settings):
        return [controls(settings)["b.1.1"].details[end] for end in ("low", "high")]

    start = preset_settings()
    assert ends(edited(start, ("b.1.1", 5))) == ends(start) == [0.1, 10]
    assert ends(edited(start, ("b.1.1", 50), ("b.1.1", 5))) == [0.1, 50]


def test_switching_noise_or_domain_keeps_the_tails_visible():
    for edit in (("noise", "G1"), ("noise", "G2"), ("noise", "G3"), ("shape", "line")):
        assert 0.3 < edited(preset_settings(), edit).model.moments()[0].excess_kurtosis < 30
    heavy = edited(preset_settings("hu-8"), ("noise", "G4")).model.moments()[0]
    assert 0.3 < heavy.excess_kurtosis < 30


def test_an_edited_preset_can_be_chosen_again():
    changed = edited(preset_settings("hu-3"), ("rho.1", 1), ("seed", "9"))
    assert controls(changed)["preset"].details["value"] == ""
    assert edited(changed, ("preset", "hu-3")) == preset_settings("hu-3").replace(seed=9)


def test_open_and_save():
    sent = base64.b64encode(json.dumps(REFERENCE["system_norway"]["model"]).encode()).decode()
    opened = edited(preset_settings(), ("open", sent))
    saved = model_from_dict(json.loads(edited(opened, ("download", "model.json")).content))
    assert saved == opened.model == reference_model("system_norway")
    assert compute(opened).warnings == ()


@pytest.mark.parametrize(
    ("text", "value"), [(" 0,25 ", 0.25), ("−1e-3", -0.001), ("0,125", 0.125), (3, 3)]
)
def test_numbers_as_people_type_them(text, value):
    assert number("κ", text) == value


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("kappa.1.1", "abc"), "κ₁₁ must be a number"),
        (("kappa.1.1", ""), "κ₁₁ must be a number"),
        (("rho.1", "1e999"), "ρ must be a finite number"),
        (("eta.1", "-1"), "η₁.*must be from"),
        (("nodes", "10,000"), "ambiguous"),
        (("nodes", "1e9"), "nodes must be from 100 to 40,000"),
        (("extension", "-1"), "extension must be"),
        (("size", "0"), "region"),
        (("seed", "1.5"), "seed must be a whole number"),
        (("noise", "G9"), "not a choice"),
        (("oscillating", "on"), "first raise an αₙ"),
        (
            (
                "open",
                base64.b64encode(
                    b'{"family": "matern_spde", "sigma": [1, 1, 1, 1], "kappa": [1, 1, 1, 1]}'
                ).decode(),
            ),
            "up to 3 fields",
        ),
    ],
)
def test_bad_edits_are_named(edit, message):
    with pytest.raises(CofieldError, match=message):
        edited(preset_settings(), edit)
