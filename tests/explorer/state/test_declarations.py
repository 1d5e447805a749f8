"""What a setting declares decides what happens to it."""

from dataclasses import fields

import numpy as np

from cofield_explorer.app.controls.registry import with_edits
from cofield_explorer.app.tabs import ALL_VIEWS
from cofield_explorer.explore.marginals import MarginalsOptions
from cofield_explorer.state.analysis import Analysis, DataSource
from cofield_explorer.state.declarations import STORED, DataOptions, declared
from cofield_explorer.state.domain import Domain
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import DataState, Display, Settings
from tests.explorer.visiting import controls


def test_no_two_settings_share_a_name_in_a_file_or_in_replace():
    options = [view.options for view in ALL_VIEWS]
    names = [f.name for kind in (Settings, Domain, Display, DataState) for f in fields(kind)]
    names += [
        key
        for kind in options
        if not issubclass(kind, DataOptions)
        for key in declared(kind, STORED)
    ]
    of_data = [DataSource, Analysis, *(kind for kind in options if issubclass(kind, DataOptions))]
    in_data = [
        "step",
        "method",
        "nodes",
        *(key for kind in of_data for key in declared(kind, STORED)),
    ]
    for keys in (names, in_data, [view.name for view in ALL_VIEWS]):
        assert sorted(keys) == sorted(set(keys))


def test_a_preset_keeps_some_choices_and_reset_keeps_only_the_visitors():
    def switched_on(settings):
        return {name for name, c in controls(settings).items() if c.details.get("value") is True}

    edits = dict.fromkeys("pin lock coherence mesh sd log_tails dark".split(), True)
    chosen = with_edits(preset_settings().replace(nodes=400), edits | {"seed": 5, "preset": "hu-8"})
    assert switched_on(chosen) == {"pin", "coherence", "log_tails", "dark"} and chosen.seed == 5
    assert with_edits(chosen, {"reset": True}) == preset_settings("hu-8").replace(dark=True)
    shifted = with_edits(preset_settings("cz-4"), {"phase": True, "preset": "matern-shifted"})
    assert not switched_on(shifted)


def test_the_pair_of_fields_is_reset_with_the_fields():
    three = with_edits(preset_settings(), {"fields": 3, "pair": (1, 2), "log_tails": True})
    two = with_edits(three, {"fields": 2})
    assert two.options(MarginalsOptions) == MarginalsOptions(log_tails=True, pair=(0, 1))


def test_a_data_views_options_go_with_the_table():
    edits = {"tab": "data", "example": "simulated-weather", "layer": "sd", "direction": "along 30°"}
    tuned = with_edits(preset_settings(), edits)
    for edits, expected in [
        ({"preset": "hu-8"}, ["sd", str(np.radians(30))]),
        ({"step": "table", "mean": "zero"}, ["mean", str(np.radians(30))]),
        ({"example": "simulated-soil"}, ["mean", "None"]),
    ]:
        shown = controls(with_edits(tuned, edits).replace(step="tune"))
        assert [shown[name].details["value"] for name in ("layer", "direction")] == expected
