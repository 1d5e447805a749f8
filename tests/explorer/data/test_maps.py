"""The cokriged maps fade by the right share, send their base once, and print what they show."""

import numpy as np
import pytest
from bokeh.models import ColumnDataSource

import cofield
from cofield.inference import GaussianPosterior
from cofield_explorer.app.tabs import compute
from cofield_explorer.data.cokriging.view import CokrigingView
from cofield_explorer.data.grid import grid_for
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.widgets.parts import Attachments
from tests.explorer.visiting import download, uploaded


@pytest.fixture(scope="module")
def settings():
    """Two clusters in the Pacific Northwest, with a gap of many ranges between them."""
    random = np.random.default_rng(1)
    sites = np.vstack([random.normal(centre, 0.7, (25, 2)) for centre in ([-126, 49], [-117, 44])])
    rows = np.c_[sites, random.normal(size=(50, 2))]
    table = "lon,lat,a,b\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    opened = uploaded(preset_settings(), "drop", table.encode()).replace(step="tune")
    return opened.replace(model=cofield.MaternSPDE(sigma=[1, 2], kappa=[0.03, 0.03]))


def test_the_fading_follows_the_share_of_variance_explained(settings):
    study, model = settings.study, settings.model
    explained = compute(settings).numbers["cokriging"].explained
    grid = grid_for(study, model, settings.loaded.replicate)
    sd = cofield.condition(study, model, settings.loaded.nuggets).predict(grid.points).sd
    np.testing.assert_allclose(explained, grid.filled(1 - (sd / [[1], [2]]) ** 2), atol=1e-3)
    assert np.nanmin(explained) < 0.05 and np.nanmax(explained) > 0.5


def test_a_mesh_has_its_own_prior_variance(settings):
    study = cofield.Study(settings.study.data, method="mesh", nodes=300)
    points = study.data.sites[:5] + 0.1
    weights = study.mesh.projector(study.coordinates.on_mesh(points)).toarray()
    precision = cofield.Field(settings.model, study.mesh).precision().toarray()
    both = np.kron(np.eye(2), weights)
    dense = np.diag(both @ np.linalg.solve(precision, both.T)).reshape(2, -1)
    solver = GaussianPosterior(study, settings.model, (0.1, 0.1)).solver
    assert solver.prior_variances(points) == pytest.approx(dense)


def test_a_move_sends_no_part_of_the_base_map(settings):
    view = CokrigingView()
    view.show(compute(settings).numbers["cokriging"], settings)
    sources = view.drawer.drawing.root.select({"type": ColumnDataSource})
    names = {source.id: source.name for source in sources}
    for name in ("coasts", "borders", "states", "mask"):
        assert list(names.values()).count(name) == 1
    view.parts["plots"].news(Attachments())
    moved = settings.replace(model=settings.model.replace(kappa=[0.02, 0.02]))
    view.show(compute(moved).numbers["cokriging"], moved)
    changed = view.parts["plots"].news(Attachments())["changes"]["columns"]
    assert {names[key] for key in changed} == {"kriged1", "kriged2", "veil1", "veil2"}


@pytest.mark.slow
def test_a_print_has_the_degrees_the_scale_bar_the_key_and_the_credit(settings):
    drawing = download(settings, "cokriging-mean.svg").decode()
    for text in ("120°W", "46°N", "200 km", "faded: the data explain", "Natural Earth"):
        assert text in drawing
