"""Predictions and scores under type G noise."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Prediction, Study
from cofield.domains.regions import box_from_origin
from cofield.fields.draws import draw_noise
from tests.core.inference.brute_force import SIZE
from tests.core.inference.type_g.cases import LINE, NUGGETS, PLANE, small_study

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"noise": "G1"},
        {"mixing": "gal"},
        {"anisotropy": 2},
        {"rho_trend": [0.5], "kappa_trend": [0.3, 0]},
    ],
    ids=str,
)
def test_a_large_eta_gives_the_gaussian_answer(change):
    study, model = small_study(), PLANE.replace(eta=[1e9, 1e9], **change)
    ours, gaussian = (
        cofield.condition(study, m, NUGGETS, draws=16)
        for m in (model, model.replace(noise="gaussian"))
    )
    assert ours.log_likelihood is None
    where = {"sites": [[3, 4], [20, 9]], "covariates": {"height": [80, 130]}, "replicate": "c"}
    for a, b in (
        (ours.predict(**where), gaussian.predict(**where)),
        *[(ours.leave_one_out(), gaussian.leave_one_out())] * (not change),
    ):
        np.testing.assert_allclose(
            [a.mean, a.median, a.sd, a.crps(5)], [b.mean, b.median, b.sd, b.crps(5)], atol=1e-3
        )
    for a, b in zip(ours.coefficients, gaussian.coefficients, strict=True):
        assert (a.value, a.standard_error) == pytest.approx((b.value, b.standard_error), abs=1e-3)


def test_example_2_under_g1_is_an_integral_over_one_variance():
    model = MaternSPDE(
        d=1, sigma=[0.1, 0.1], kappa=[1, 1], rho=[0.9], noise="G1", mu=[0.5, 1], eta=[0.5, 0.5]
    )
    data = Observations([-1, 1], [[0, np.nan], [4, np.nan]])
    study = Study(data, mean="zero", region=cofield.Interval(-6, 6), nodes=300)
    predicted = cofield.condition(study, model, [0.5, 0.5], draws=800).predict([0])

    v = np.geomspace(1e-3, 300, 2000)[:, None, None]
    plain = model.replace(noise="gaussian")
    level = 0.2 * np.linalg.solve(model.dependence_matrix(), model.mu)
    among = v * plain.covariance([[0, 2], [2, 0]])[..., 0, 0] + 0.25 * np.eye(2)
    errors = np.array([[0], [4]]) - level[0] * (v - 1)
    solved = np.linalg.solve(among, errors)
    weights = (
        (v * stats.invgauss(2, scale=0.5).pdf(v)).ravel()
        * np.exp(-(errors * solved).sum(axis=(1, 2)) / 2)
        / np.sqrt(np.linalg.det(among))
    )
    means = level * (v[:, 0] - 1) + v[:, 0] * plain.covariance(1)[0] * solved.sum(axis=1)
    expected = np.average(means, axis=0, weights=weights)
    assert predicted.mean.ravel() == pytest.approx(expected, rel=0.08)
    assert expected[1] > expected[0]


def test_a_chain_that_is_run_on_in_batches_is_the_same_chain():
    study, sites = small_study(), [[3, 4], [20, 9]]
    whole = cofield.condition(study, PLANE, NUGGETS, draws=16)
    first = whole.resumed(cofield.condition(study, PLANE, NUGGETS), 3, burn_in=8)
    batches = first.extended(5).extended(8)
    assert (first.draws, batches.draws) == (3, 16)
    expected = whole.variance_weights(sites, replicate="c")
    np.testing.assert_array_equal(batches.variance_weights(sites, replicate="c"), expected)
    np.testing.assert_array_equal(first.variance_weights(sites, replicate="c"), expected[:3])


def test_a_resumed_chain_starts_where_the_last_ended_unless_the_noise_differs():
    study, where = small_study(), {"sites": [[3, 4], [20, 9]], "replicate": "c"}
    earlier = cofield.condition(study, PLANE, NUGGETS, draws=16)
    earlier.variance_weights(**where)

    def first_weights(model):
        posterior = cofield.condition(study, model, NUGGETS).resumed(earlier, 1, burn_in=0)
        return posterior.variance_weights(**where)

    assert np.abs(np.log(first_weights(PLANE.replace(rho=[0.7])))).max() > 0.1
    np.testing.assert_allclose(first_weights(PLANE.replace(noise="G3")), 1)


@pytest.mark.parametrize("replicates", [1, 2])
def test_kept_moments_spare_factorisations_and_change_no_prediction(replicates, monkeypatch):
    region, sites = cofield.Interval(0, 9), np.linspace(0.5, 8.5, 5)
    data = cofield.simulate_data(LINE, region.mesh(40), NUGGETS, sites=12, replicates=replicates)
    study, label = Study(data, region=region, nodes=40), data.replicates[-1]

    def predicted(posterior):
        found = posterior.predict(sites, replicate=label)
        return np.array([found.means, found.variances])

    posterior = cofield.condition(study, LINE, NUGGETS, draws=20)
    expected = predicted(posterior)
    np.testing.assert_allclose(predicted(pickle.loads(pickle.dumps(posterior))), expected)
    with monkeypatch.context() as patched:
        patched.delattr("cofield.linalg.BlockPattern.factorise")
        np.testing.assert_array_equal(predicted(posterior), expected)
    monkeypatch.setattr("cofield.inference.type_g.posterior._MOST_MOMENTS", 3000)
    forgetful = cofield.condition(study, LINE, NUGGETS, draws=20)
    np.testing.assert_allclose(predicted(forgetful), expected)


def test_the_variance_weights_show_where_the_field_jumps():
    model = MaternSPDE(sigma=[1], kappa=[0.3], noise="G4", eta=[0.02])
    region = box_from_origin(2, SIZE)
    mesh, sites = region.mesh(400), np.random.default_rng(0).uniform(0, SIZE, (400, 2))
    e = np.where(mesh.inside, draw_noise(model.driving_noise, mesh, 3)[:, 0], 0)
    values = mesh.projector(sites) @ cofield.Field(model, mesh).sample(3)[0]
    study = Study(Observations(sites, values), mean="zero", region=region, nodes=400)
    weights = cofield.condition(study, model, [0.05], draws=40).variance_weights(
        mesh.nodes[mesh.inside]
    )
    largest = (
        np.argsort(values)[-5:]
        for values in (np.median(weights[:, 0], axis=0), np.abs(e[mesh.inside]))
    )
    assert len(np.intersect1d(*largest)) >= 3  # of some 200 nodes


def test_the_crps_estimator_is_unbiased_and_less_variable_than_the_plain_one():
    random, y = np.random.default_rng(0), 0.8
    v = stats.invgauss.rvs(1, size=(20, 4000), random_state=random)
    ours = Prediction(0.7 * (v - 1), v, np.full(4000, np.nan)).crps(y)
    x = random.normal(0.7 * (v - 1), np.sqrt(v))
    plain = (np.abs(x - y) - np.abs(x - np.roll(x, 10, axis=0)) / 2).mean(axis=0)
    grid = np.linspace(-25, 45, 14_001)
    below = integrate.cumulative_trapezoid(
        stats.norminvgauss(np.hypot(1, 0.7), 0.7, -0.7).pdf(grid), grid, initial=0
    )
    exact = integrate.trapezoid((below - (grid > y + 1e-9)) ** 2, grid)
    assert ours.mean() == pytest.approx(exact, abs=3 * stats.sem(ours) + 2e-3)
    assert ours.var() < plain.var() / 4


def test_leave_one_out_is_the_prediction_from_the_other_sites():
    sites = np.linspace(0.3, 3.7, 6)
    values = np.c_[[0.1, -0.2, 3.0, 0.3, 0, -0.4], [0.5, 0, 1, -0.5, 0.2, 0]]
    setup = {"mean": "zero", "region": cofield.Interval(0, 4), "nodes": 25}
    whole = cofield.condition(Study(Observations(sites, values), **setup), LINE, NUGGETS, draws=600)
    rest = Study(Observations(np.delete(sites, 2), np.delete(values, 2, axis=0)), **setup)
    expected = cofield.condition(rest, LINE, NUGGETS, draws=600).predict(sites[2:3], measured=True)[
        :, 0
    ]
    left = whole.leave_one_out()[[2, 8]]
    np.testing.assert_allclose([left.mean, left.sd], [expected.mean, expected.sd], atol=0.06)


def test_monte_carlo_errors_are_the_spread_of_the_scores_over_seeds():
    data = Observations(
        np.linspace(0.3, 3.7, 5), np.c_[[0.1, -0.2, 2.0, 0.3, 0], [0.5, 0, 1, -0.5, 0.2]]
    )
    study = Study(data, mean="zero", region=cofield.Interval(0, 4), nodes=25)
    runs = [
        cofield.condition(study, LINE, NUGGETS, draws=96, seed=seed).scores()["field_1"]
        for seed in range(12)
    ]
    ratio = np.std([run.crps for run in runs], ddof=1) / np.mean(
        [run.monte_carlo_errors["crps"] for run in runs]
    )
    assert 0.55 < ratio < 1.8


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (PLANE.replace(alpha=[1.5, 3.2]), r"nearest that works is alpha = \[2, 4\]"),
        (
            cofield.System.resembling(PLANE).replace(noise_alpha=[0.5, 2]),
            r"nearest that works is noise_alpha = \[0, 2\]",
        ),
        (cofield.KernelConvolution.resembling(PLANE), "no sparse operator. Use matern_spde"),
    ],
)
def test_models_without_a_sparse_operator_are_refused_with_the_nearest(model, message):
    for attempt in (
        lambda: cofield.condition(small_study(), model, NUGGETS),
        lambda: cofield.fit(small_study(), model),
    ):
        with pytest.raises(CofieldError, match=message):
            attempt()
