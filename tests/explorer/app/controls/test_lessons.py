"""Every number in a lesson's text is computed here, to the digits that the lesson gives."""

import json
import re

import numpy as np
import pytest

import cofield
from cofield import CofieldError
from cofield_explorer.app.controls.registry import at_step, check_lesson, controls_of, with_edits
from cofield_explorer.app.launch import serve
from cofield_explorer.app.tabs import compute
from cofield_explorer.explore.base import Simulation
from cofield_explorer.state.lessons import FOLDER_VARIABLE, lesson_from_dict, lessons
from cofield_explorer.state.presets import preset_settings
from tests.explorer.visiting import uploaded


def slope(model, i):
    low, high = model.spectrum([1e3, 1e4])[:, i, i]
    return np.log10(high / low)


def coherence(model, k):
    s = model.spectrum(k)
    return s[0, 1] / np.sqrt(s[0, 0] * s[1, 1])


def r12(model):
    return model.correlation()[0, 1]


def kurtosis(model):
    return model.moments()[0].excess_kurtosis


def mesh_sd(settings, field, point):
    mesh = settings.region.mesh(settings.domain.nodes, settings.domain.extension)
    return cofield.Field(settings.model, mesh).variance()[field, mesh.nearest_node(point)] ** 0.5


def posterior(settings, edits=None):
    changed = with_edits(settings, edits or {})
    sds, correlation = changed.loaded.nuggets, changed.loaded.nugget.correlation
    return cofield.condition(changed.study, changed.model, sds, nugget_correlation=correlation)


def cost(settings, best, worse):
    return posterior(settings, best).log_likelihood - posterior(settings, worse).log_likelihood


def turned(model):
    return [r12(model.replace(theta=[theta])) for theta in (0, 1, 2)]


# From the settings and their model to the numbers, in the order of the text. Several values for one
# number must all agree with it.
CLAIMS = {
    "1-range": [
        lambda s, m: [m.kappa, m.ranges(), m.correlation(28.3)[0, 0]],
        lambda s, m: [[m.ranges()[1], s.pinned.ranges()[1] / 2], m.sd()],
        lambda s, m: [m.alpha[1], m.ranges(), 5, m.correlation(5)[1, 1], m.correlation(5)[0, 0]],
    ],
    "2-coupling": [
        lambda s, m: [m.b[1][0], r12(m)],
        lambda s, m: [
            m.b[1][0],
            r12(m),
            [m.sd()[1], preset_settings("hu-2-positive").model.sd()[1]],
        ],
        lambda s, m: [
            m.b[1][0],
            r12(m),
            m.sd()[1],
            preset_settings("hu-2-positive").model.ranges()[1],
            m.ranges()[1],
        ],
    ],
    "3-spectra": [
        lambda s, m: [m.kappa[0][0], m.spectrum(0.15)[0, 0] / m.spectrum(0)[0, 0], slope(m, 0)],
        lambda s, m: [slope(m, 0), slope(m, 1)],
        lambda s, m: [coherence(m, 0), coherence(m, 1e4)],
    ],
    "4-order": [
        lambda s, m: [],
        lambda s, m: [
            r12(m),
            m.ranges()[s.field_names.index("humidity")],
            int(s.domain.unit.split()[0]),
        ],
        lambda s, m: [r12(m), m.ranges()[s.field_names.index("humidity")]],
    ],
    "5-theta": [
        lambda s, m: [turned(m)],
        lambda s, m: [turned(m), m.moments()[0].skewness],
        lambda s, m: [[m.moments()[0].skewness, -s.pinned.moments()[0].skewness]],
    ],
    "6-types": [
        lambda s, m: [kurtosis(m)],
        lambda s, m: [kurtosis(m)],
        lambda s, m: [kurtosis(m), r12(m)],
        lambda s, m: [kurtosis(m)],
    ],
    "7-asymmetry": [
        lambda s, m: [
            -m.links[0].shift[0],
            m.correlation(0.3)[0, 1],
            0.3,
            m.correlation(-0.3)[0, 1],
            -0.3,
        ],
        lambda s, m: [s.loaded.point, posterior(s).predict([-0.5]).sd[0]],
        lambda s, m: [-0.5, posterior(s).predict([-0.5]).sd[0], cost(s, {}, {"shift.2.1.1": 0})],
    ],
    "8-meshes": [
        lambda s, m: [mesh_sd(s, 0, (50, 0)), mesh_sd(s, 0, (0, 0))],
        lambda s, m: [[s.domain.extension, *m.ranges()], mesh_sd(s, 0, (0, 0))],
        lambda s, m: [m.ranges()[1], Simulation(s).mesh.spacing, mesh_sd(s, 1, (50, 50))],
    ],
    "9-ridge": [
        lambda s, m: [],
        lambda s, m: [
            cost(s, {"sigma.1": m.sigma[0] / 2}, {}),
            cost(s, {"sigma.1": m.sigma[0] / 2}, {"kappa.1": m.kappa[0] / 2}),
        ],
        lambda s, m: [],
    ],
    "10-scales": [
        lambda s, m: [
            *(part.ranges() for part in m.parts),
            *map(r12, m.parts),
            r12(m),
            10,
            m.correlation(10)[0, 1],
        ],
        lambda s, m: [s.loaded.nuggets[1] ** 2, cost(s, {}, {"nugget.2": 0})],
        lambda s, m: [r12(m)],
        lambda s, m: [
            posterior(s).log_likelihood - posterior(step_settings("10-scales", 1)).log_likelihood,
            step_settings("10-scales", 1).loaded.nuggets[1],
            s.loaded.nuggets[1],
        ],
        lambda s, m: [
            s.loaded.nugget.correlation[0],
            s.loaded.nugget.correlation[0] * np.prod(s.loaded.nugget.sds),
            cost(s, {"nugget_correlation.1": 0}, {}),
        ],
    ],
}


def step_settings(key, step):
    return at_step(preset_settings(), lessons()[key], step)


@pytest.mark.parametrize(
    ("key", "n"), [(key, n) for key, lesson in lessons().items() for n in range(len(lesson.steps))]
)
def test_each_number_is_true_and_each_move_can_be_made(key, n):
    step, settings = lessons()[key].steps[n], step_settings(key, n)
    printed = re.findall(r"(?<![G\d.])(?<!Figure )−?\d+(?:\.\d+)?", f"{step.text} {step.move}")
    for text, values in zip(printed, CLAIMS[key][n](settings, settings.model), strict=True):
        digits = len(text.partition(".")[2])
        np.testing.assert_allclose(
            values, float(text.replace("−", "-")), atol=0.5 * 10.0**-digits, rtol=0
        )
    assert step.move and step.control in {*controls_of(settings), "next"}


def test_the_claims_in_words():
    pictures = compute(step_settings("4-order", 0)).numbers["fields"]
    np.testing.assert_allclose(pictures.values[0], pictures.pinned[0], atol=1e-4)
    assert np.abs(pictures.values[1] - pictures.pinned[1]).max() > 1
    turn = step_settings("5-theta", 2)
    np.testing.assert_allclose(
        turn.model.covariance([0, 9]), turn.pinned.covariance([0, 9]), atol=1e-4
    )
    top = step_settings("9-ridge", 0)
    assert cofield.fit(top.study, top.model).log_likelihood - posterior(top).log_likelihood < 0.01


def test_the_claims_in_words_about_scales():
    for step in (1, 3):
        top = step_settings("10-scales", step)
        best = cofield.fit(top.study, top.model, nuggets=top.loaded.nuggets, fixed=["nu"])
        assert best.log_likelihood - posterior(top).log_likelihood < 0.05
    cross = cofield.variograms(top.study)[0, 1].values
    assert cross.min() < cross[0] < 0 < cross[-1]


@pytest.mark.parametrize(("more", "shown"), [({}, True), ({"sliders": False}, False)])
def test_a_step_that_fills_the_window_leaves_room_for_its_text(more, shown):
    lesson = lesson_from_dict(second_step(set={"full.spectra": True, **more}))
    assert at_step(preset_settings(), lesson, 1).display.sliders_shown == shown


def second_step(**entries):
    return {"title": "A", "steps": [{"text": "B"}, {"text": "C", **entries}]}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"title": "A", "steps": []}, "1 to 50 steps"),
        ({"title": "A", "steps": [{"txt": "B"}]}, "did you mean 'text'"),
        ({"title": 1, "steps": [{"text": "B"}]}, "title of a lesson must be text"),
        (
            {"title": "A", "steps": [{"text": "B", "set": {"kapa": 1}}]},
            "Step 1 of 'A': No control is called 'kapa'",
        ),
        ({"title": "A", "steps": [{"text": "B", "set": {"kappa.1.1": -1}}]}, "Step 1 of 'A': κ₁₁"),
        ({"title": "A", "step": [{"text": "B"}]}, "did you mean 'steps'"),
        (second_step(set={"preset": "hu-2-postive"}), "Step 2 .* there are .*hu-2-positive"),
        (second_step(control="kappa.11"), "Step 2 .* no control is called 'kappa.11'.*kappa.1.1"),
        (second_step(view="correlation"), "Step 2 .* no view is called .*correlations"),
    ],
)
def test_a_teachers_mistakes_are_named_on_opening(entries, message):
    with pytest.raises(CofieldError, match=message):
        uploaded(preset_settings(), "open", json.dumps(entries).encode())


@pytest.mark.parametrize("key", lessons())
def test_the_lessons_pass_the_check_that_a_teachers_must(key):
    check_lesson(lessons()[key])


def test_a_teachers_folder_adds_lessons(tmp_path, monkeypatch):
    (tmp_path / "mine.json").write_text(json.dumps({"title": "Mine", "steps": [{"text": "Look."}]}))
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    assert list(lessons.__wrapped__()) == [*CLAIMS, "mine"]
    (tmp_path / "typo.json").write_text(json.dumps(second_step(view="field")))
    with pytest.raises(CofieldError, match="Step 2 of 'A': no view"):
        serve("127.0.0.1", 0, origins=[], open_browser=False)
