"""What a visitor is sent of figures that all visitors share."""

import numpy as np
import pytest

from cofield_explorer.app.controls.registry import at_step, with_edits, with_own_study
from cofield_explorer.app.tabs import compute, stages
from cofield_explorer.explore.fields import FieldsView
from cofield_explorer.explore.views import VIEWS
from cofield_explorer.state.lessons import lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.drawing import Place, encoded
from cofield_explorer.widgets.parts import Attachments, message
from cofield_explorer.widgets.plots import picture
from tests.explorer.visiting import uploaded
from tests.protocol import unpacked

START = preset_settings().replace(nodes=900)


def show(view, settings):
    view.show(compute(settings).numbers[view.name], settings)
    return view


def sent(view):
    """The names of the sources that the next message changes, each with its columns."""
    changes = view.parts["plots"].news(Attachments()).get("changes", {"columns": {}})
    sources = {model.id: model.name for model in view.drawer.drawing.root.references()}
    return {sources[key]: set(columns) for key, columns in changes["columns"].items()}


def received(image):
    attachments = Attachments()
    packings = encoded({Place("source", "values", True): [image]}, attachments)["pictures"]
    content = attachments.arrays[0]
    if not packings:
        return np.frombuffer(content, np.float32).reshape(image.shape)
    codes = np.frombuffer(content, np.int8, image.size).astype(int)
    codes[codes == -128] = np.frombuffer(content[image.size :], "<i2")
    levels = codes.reshape(image.shape).cumsum(axis=0).cumsum(axis=1)
    return np.where(levels, (levels + packings[0]["gap"]) * packings[0]["step"], np.nan)


@pytest.mark.parametrize("spike", [0, 40, 1e9, np.inf])
@pytest.mark.parametrize(("centre", "size"), [(0, 1), (0, 1e-20), (1, 0.05), (1e6, 1)])
def test_a_picture_arrives_within_half_a_colour_with_its_spikes_and_gaps(spike, centre, size):
    values = np.random.default_rng(0).normal(size=(20, 30))
    values[3, 4], values[10:, :5] = spike, np.nan
    values = (centre + size * values).astype(np.float32)
    found = received(picture(values, centre - 2 * size, centre + 2 * size))
    np.testing.assert_allclose(found, values, rtol=1e-7, atol=2 * size / 255)


def test_only_what_looks_different_is_sent():
    fields, spectra, correlations, _ = views = [show(view(), START) for view in VIEWS]
    assert all(map(sent, views))
    rescaled = with_edits(START, {"b.2.2": 3})  # which no correlation can see
    assert sent(show(fields, rescaled)) == {"field2": {"values"}}
    assert sent(show(spectra, rescaled)) == {"spectra": {"solid"}}
    assert sent(show(correlations, rescaled)) == {}


@pytest.mark.parametrize("match", [False, True])
@pytest.mark.parametrize("kind", VIEWS)
def test_visitors_share_figures_but_are_sent_their_own_frames(kind, match):
    own = with_edits(START, {"match": match})  # its curves are part of the layout
    other = with_edits(own, {"b.1.1": 3000, "b.2.2": 3000, "b.2.1": 0})
    first, second = show(kind(), own), show(kind(), other)
    assert first.drawer is second.drawer
    one, two = (message([view.parts["plots"]]) for view in (first, second))
    assert unpacked(one)[1] != unpacked(two)[1]
    assert message([show(first, own).parts["plots"]]) == b""  # so nothing of `other` has stayed


def test_figures_and_results_are_not_shared_beside_a_table_of_ones_own():
    rows = np.random.default_rng(0).normal(size=(30, 4))
    table = "\n".join(["x,y,a,b", *(",".join(map(str, row)) for row in rows)])
    own = uploaded(START, "drop", table.encode(), "own.csv").replace(tab="explore", nodes=900)
    assert show(FieldsView(), own).drawer is not show(FieldsView(), own).drawer
    assert next(stages(own)).numbers is not next(stages(own)).numbers


def test_equal_settings_share_their_numbers_whatever_the_theme():
    light, dark = (with_edits(START, {"rho.1": 0.7, "dark": on}) for on in (False, True))
    assert next(stages(light)).numbers is next(stages(dark)).numbers
    assert next(stages(dark)).settings is dark
    assert next(stages(dark.replace(seed=2))).numbers is not next(stages(dark)).numbers


def test_a_class_shares_a_steps_study_until_each_changes_something():
    def moved(settings, sigma):
        return with_own_study(with_edits(settings, {"sigma.1": sigma}), settings)

    first, second = (at_step(START, lessons()["9-ridge"], 0) for _ in range(2))
    assert first.study is second.study
    own = moved(first, 3)
    assert own.study is not second.study
    assert moved(own, 4).study is own.study


def test_a_view_that_fills_the_window_is_computed_alone_and_a_move_takes_under_30_kb():
    view, start = FieldsView(), preset_settings().replace(full="fields")
    for settings in (start, with_edits(start, {"kappa.1.1": 0.15})):
        (numbers,) = next(stages(settings)).numbers.values()
        view.show(numbers, settings)
        size = len(message([view.parts["plots"]]))
    assert 0 < size < 30_000
