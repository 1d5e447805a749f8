"""A seeded walk over every control, family, domain and tab: no exception, and no NaN drawn."""

import numpy as np
import pytest

from cofield import CofieldError
from cofield_explorer.controls.registry import DATA_VIEWS, controls_of
from cofield_explorer.state import Settings, compute
from cofield_explorer.state.data_results import compute_data
from cofield_explorer.state.documents import from_document, link_document, to_link
from cofield_explorer.state.history import remembering
from cofield_explorer.state.presets import preset_settings, presets
from cofield_explorer.state.scripts import compute_code
from cofield_explorer.views import DATA_VIEW_TYPES, VIEW_TYPES
from cofield_explorer.views.data_reports import comparison, preview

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
]


def any_value(control, random):
    details = control.details
    if control.kind == "slider":
        return random.choice(
            (np.geomspace if details["log"] else np.linspace)(details["low"], details["high"], 5)
        )
    if "options" in details:
        return random.choice([option["value"] for option in details["options"]])
    return int(random.integers(100, 400)) if control.kind == "number" else random.random() < 0.5


def drawn_by(settings, views):
    """Arrays that must be finite, and maps, which are NaN outside the region only."""
    if settings.tab == "code":
        assert "nan" not in compute_code(settings).text.replace("np.nan", "")
        return [], []
    if settings.tab == "explore":
        results = compute(settings)
        found, marginals = results.correlations, results.marginals
        arrays = [found.mesh_curves, found.theory_curves, results.pictures.limits]
        arrays += [m.density for m in marginals.fields] + [o for _, o in marginals.joint.regions]
        maps, names = [results.pictures.values, found.maps], VIEW_TYPES
    else:
        results, arrays, maps = compute_data(settings), [], []
        names = DATA_VIEWS.get(settings.step, ()) if results.log_likelihood is not None else ()
        if settings.bench:
            assert preview(settings) and comparison(settings)
        if tuning := results.tuning:
            arrays = [results.log_likelihood, tuning.maps.limits, *tuning.maps.sites]
            arrays += [c.expected for c in tuning.variograms.values()] + [
                m.model_quantiles for m in tuning.marginals
            ]
            arrays += [p.density for p in tuning.predictive]
            maps = [tuning.maps.values]
    for name in names:
        views[name].show(results)
    return arrays, maps


def assert_drawn(settings, views):
    arrays, maps = drawn_by(settings, views)
    assert all(np.isfinite(array).all() for array in arrays), settings
    assert all(np.isfinite(picture).mean() > 0.1 for picture in maps), settings


def new_views():
    return {name: view() for name, view in (VIEW_TYPES | DATA_VIEW_TYPES).items()}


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
            changed = remembering(
                changed.replace(nodes=min(changed.nodes, 400), job=None), settings
            )
            assert_drawn(changed, views)
        except CofieldError:
            continue
        settings, frames = changed, frames + 1
        assert from_document(link_document(to_link(settings))).model == settings.model
    assert frames > steps / 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(STARTS)))
def test_a_random_walk(seed):
    walk(seed, 45)


@pytest.mark.slow
def test_a_walk_through_all_presets():
    views = new_views()
    for _, _, settings in presets().values():
        assert_drawn(settings.replace(nodes=400), views)
