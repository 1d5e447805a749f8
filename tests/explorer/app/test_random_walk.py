"""A seeded walk over every control, family, domain and tab: no exception, and no NaN drawn.

COFIELD_WALKS asks for that many longer walks, of 100 moves each.
"""

import os

import numpy as np
import pytest

from cofield import CofieldError
from cofield_explorer.app.controls.registry import controls_of
from cofield_explorer.app.documents import from_document, link_document, to_link
from cofield_explorer.app.tabs import ALL_VIEWS, compute
from cofield_explorer.code.scripts import script
from cofield_explorer.data.comparison import comparison
from cofield_explorer.data.preview import preview
from cofield_explorer.state.history import with_undo_step
from cofield_explorer.state.presets import preset_settings, presets
from cofield_explorer.state.settings import Settings

STARTS = [
    ("opening", {}),
    ("cz-4", {}),
    ("matern-full", {}),
    ("root-symmetric", {}),
    ("sphere", {}),
    ("lake", {}),
    ("trend-sign", {}),
    ("bw-1", {}),
    ("opening", {"tab": "data", "example": "simulated-soil"}),
    ("opening", {"tab": "data", "example": "simulated-stations", "step": "table"}),
    ("cz-line", {"tab": "data", "simulate": True}),
    ("opening", {"tab": "data", "example": "two-observations"}),
    ("coregionalisation", {}),
    ("opening", {"fields": 1}),
    ("opening", {"fields": 1, "tab": "data", "simulate": True}),
]
LONG_WALKS = int(os.environ.get("COFIELD_WALKS", 0))


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """More draws of type G noise would take most of the time, and reach no other code."""
    monkeypatch.setattr("cofield_explorer.data.base.page_draws", lambda study: 16)


def any_value(control, random):
    details = control.details
    if control.kind == "text":
        return random.choice(["", "EPSG:4326", "EPSG:32632"])
    if control.kind == "slider":
        return random.choice(
            (np.geomspace if details["log"] else np.linspace)(details["low"], details["high"], 5)
        )
    if "options" in details:
        return random.choice([option["value"] for option in details["options"]])
    return int(random.integers(100, 400)) if control.kind == "number" else random.random() < 0.5


def drawn_by(settings, views):
    """Arrays that must be finite, and maps, which are NaN outside the region only."""
    if settings.display.tab == "code":
        assert "nan" not in script(settings).replace("np.nan", "")
        return [], []
    found, arrays, maps = compute(settings).numbers, [], []
    if settings.display.tab == "explore":
        curves, marginals = found["correlations"], found["marginals"]
        arrays = [curves.mesh_curves, curves.theory_curves, found["fields"].limits]
        arrays += [m.density for m in marginals.fields]
        arrays += [outline for _, outline in marginals.joint.regions] if marginals.joint else []
        maps = [found["fields"].values, curves.maps]
    elif settings.data.analysis:
        assert preview(settings) and comparison(settings)
    if kriged := found.get("cokriging"):
        arrays = [found["log_likelihood"], kriged.limits, *kriged.sites]
        arrays += [c.expected for c in getattr(found["variograms"], "curves", {}).values()]
        arrays += [m.model_quantiles for m in found["distributions"]]
        arrays += [p.density for p in found["predictive"].predictions]
        maps = [kriged.values]
    for name in found.keys() & views.keys():
        views[name].show(found[name], settings)
    return arrays, maps


def assert_drawn(settings, views):
    arrays, maps = drawn_by(settings, views)
    assert all(np.isfinite(array).all() for array in arrays), settings
    assert all(np.isfinite(picture).mean() > 0.1 for picture in maps), settings


def new_views():
    return {view.name: view() for view in ALL_VIEWS}


def walk(seed, steps):
    random, (preset, edits) = np.random.default_rng(seed), STARTS[seed % len(STARTS)]
    settings, frames = preset_settings(preset).replace(nodes=400), 0
    views = new_views()
    for name, value in edits.items():
        settings = controls_of(settings)[name].apply(value)
    for _ in range(steps):
        try:
            offered = [c for c in controls_of(settings).values() if c.kind not in ("open", "copy")]
        except CofieldError:  # the estimates of a model that does not suit the data
            settings = settings.replace(step="tune")
            continue
        control = offered[random.integers(len(offered))]
        try:
            changed = control.apply(any_value(control, random))
            if not isinstance(changed, Settings):
                continue
            changed = with_undo_step(
                changed.replace(nodes=min(changed.domain.nodes, 400), job=None), settings
            )
            assert_drawn(changed, views)
        except CofieldError:
            continue
        settings, frames = changed, frames + 1
        assert from_document(link_document(to_link(settings))).model == settings.model
    assert frames > steps / 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(LONG_WALKS or len(STARTS)))
def test_a_random_walk(seed):
    walk(seed, 100 if LONG_WALKS else 45)


@pytest.mark.slow
def test_a_walk_through_all_presets():
    views = new_views()
    for _, _, settings in presets().values():
        assert_drawn(settings.replace(nodes=400), views)
