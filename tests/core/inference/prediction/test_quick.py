import itertools

import numpy as np
import pytest

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Study
from cofield.inference import GaussianPosterior, is_quick, stand_in
from cofield.inference.solvers import dense
from cofield.inference.solvers.vecchia import quick
from cofield.interrupts import Abandoned, interruptible
from cofield.models import as_nugget

MODEL = MaternSPDE(sigma=[1, 2], kappa=[1, 0.7], rho=[0.5])
NUGGET = as_nugget([0.3, 0.4], 2)


def simulated(sites, size=30):
    mesh = cofield.Rectangle(0, 0, size, size).mesh(3000)
    return cofield.simulate_data(MODEL, mesh, NUGGET.sds, sites=sites, seed=1)


def test_a_sample_of_the_terms_finds_the_same_best_model(monkeypatch):
    monkeypatch.setattr(quick, "_MOST_VALUES", 3000)
    study = Study(simulated(6000), neighbours=10)
    assert not is_quick(study, MODEL)
    factors = np.geomspace(0.7, 1 / 0.7, 7)
    for vary in (
        lambda f: (MODEL.scaled(np.array([f, 1])), NUGGET),
        lambda f: (MODEL.rescaled(f), NUGGET),
        lambda f: (MODEL, as_nugget([0.3 * f, 0.4], 2)),
    ):
        rough, exact = (
            np.array([condition(study, *vary(f)).log_likelihood for f in factors])
            for condition in (stand_in, GaussianPosterior)
        )
        assert 0 < np.abs(rough / exact - 1).max() < 0.06
        assert abs(rough.argmax() - exact.argmax()) <= 1


def test_means_that_the_sample_misses_keep_their_ordinary_estimates(monkeypatch):
    monkeypatch.setattr(quick, "_MOST_VALUES", 100)
    random = np.random.default_rng(0)
    days = np.arange(1500) // 5
    values = 100.0 * days[:, None] + random.normal(size=(1500, 2))
    study = Study(Observations(random.uniform(0, 30, (1500, 2)), values, replicates=days))
    means = [c.value for c in stand_in(study, MODEL, NUGGET).coefficients]
    np.testing.assert_allclose(means, np.tile(100.0 * np.arange(300), 2), atol=4)


def test_few_neighbours_predict_nearly_as_all_do():
    study, points = Study(simulated(400)), np.random.default_rng(0).uniform(1, 29, (200, 2))
    rough, exact = (f(study, MODEL, NUGGET).predict(points) for f in (stand_in, GaussianPosterior))
    assert 0 < np.sqrt(np.mean(((rough.mean - exact.mean) / exact.sd) ** 2)) < 0.15
    np.testing.assert_allclose(rough.sd, exact.sd, rtol=0.05)


def test_a_model_that_needs_a_mesh_gets_a_coarser_one():
    study = Study(simulated(200), nodes=20_000, extension=0)
    assert not is_quick(study, MODEL)
    assert len(stand_in(study, MODEL, NUGGET).study.mesh) < 4000 and "mesh" not in vars(study)


@pytest.mark.parametrize("method", ["dense", "vecchia", "mesh"])
def test_every_solver_can_be_abandoned_and_leaves_its_study_sound(method):
    data, points = simulated(150), [[3, 4], [20, 9]]
    wanted = GaussianPosterior(Study(data, method=method), MODEL, NUGGET).predict(points).mean
    study = Study(data, method=method)
    for allowed in itertools.count():
        left = iter(range(allowed))

        def check(left=left):
            if next(left, None) is None:
                raise Abandoned

        try:
            with interruptible(check):
                found = GaussianPosterior(study, MODEL, NUGGET).predict(points).mean
            break
        except Abandoned:
            continue
    assert allowed > 2
    np.testing.assert_allclose(found, wanted)


def test_a_factor_in_panels_is_lapacks(monkeypatch):
    study = Study(simulated(150))
    whole = GaussianPosterior(study, MODEL, NUGGET)
    monkeypatch.setattr(dense, "_LEAST_IN_PANELS", 100)
    monkeypatch.setattr(dense, "_PANEL", 64)
    panelled = GaussianPosterior(study, MODEL, NUGGET)
    assert panelled.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-8)
    np.testing.assert_allclose(panelled.leave_one_out().sd, whole.leave_one_out().sd)
    with pytest.raises(CofieldError, match="singular"):
        GaussianPosterior(study, MODEL.replace(alpha=[6, 6]).rescaled(1000), [0, 0])
