"""What makes a move quick, against the plain way to the same numbers."""

import numpy as np
import pytest

from cofield import Field, Rectangle
from cofield_explorer.app.tabs import compute
from cofield_explorer.explore.base import Simulation
from cofield_explorer.state.history import undone, with_undo_step
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.pixels import Projector
from tests.support import scaled_error

START = preset_settings().replace(nodes=400)


def test_a_projector_interpolates_within_the_region_and_leaves_gaps_outside():
    mesh = Rectangle(0, 0, 1, 1).mesh(200)
    points = np.random.default_rng(0).uniform(-0.3, 1.3, (50, 2))
    inside = ((points > 0) & (points < 1)).all(axis=1)
    found = Projector.onto(points, mesh)(mesh.nodes.T)
    np.testing.assert_allclose(found, np.where(inside, points.T, np.nan), atol=1e-6)


def test_the_histograms_equal_numpys():
    shared = Simulation(START)
    found = compute(START).numbers["marginals"].fields
    for one, values in zip(found, shared.sample[:, shared.mesh.inside], strict=True):
        counts, edges = np.histogram(values, len(one.histogram), range=one.x[[0, -1]])
        np.testing.assert_allclose(one.bin_edges, edges, atol=1e-9)
        np.testing.assert_allclose(one.histogram, counts / (len(values) * np.diff(edges)))


@pytest.mark.parametrize(
    "change",
    [{"eta": [0.008, 1]}, {"eta": [None, 0.008]}, {"mu": [0, 1]}, {"mixing": "gal"}]
    + [{"noise": noise} for noise in ("G1", "G2", "G3", "gaussian")],
)
def test_stored_solves_serve_only_the_noise_that_they_were_made_for(change):
    mesh, model = Simulation(START).mesh, START.model.replace(**change)
    found = Field(model, mesh, route="shifts").sample(START.seed)
    assert scaled_error(found, Field(model, mesh).sample(START.seed)) < 1e-4


def test_variances_found_in_another_thread_are_those_of_the_model():
    settings = preset_settings("trend-sign").replace(nodes=300)
    found = compute(settings).numbers["correlations"].mesh_sd
    shared = Simulation(settings)
    variances = np.diag(np.linalg.inv(shared.field.precision().toarray())).reshape(2, -1)
    np.testing.assert_allclose(found**2, variances[:, shared.node], rtol=1e-7)


def test_undo_keeps_a_model_without_its_cached_theory():
    compute(START)
    moved = with_undo_step(START.replace(model=START.model.replace(rho=[0.5])), START)
    assert undone(moved).model == START.model
    assert len(vars(moved.history[0].model)) < len(vars(START.model))
