"""The Gibbs sampler, its gradients and its predictions."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Prediction, Study
from cofield.domains.regions import box_from_origin
from cofield.fields.draws import draw_noise
from cofield.inference.type_g.descent import Landscape
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.given import Given, Hierarchy
from cofield.inference.type_g.gradients import total_statistics
from cofield.inference.type_g.leaps import _swap
from cofield.inference.type_g.variances import draw_log_gig, ratios, redraw_variances
from cofield.inference.unknowns import Unknowns
from tests.core.inference.brute_force import SIZE, awkward_data
from tests.support import dense_map

PLANE = MaternSPDE(
    sigma=[1, 2],
    kappa=[0.3, 0.2],
    rho=[0.8],
    theta=[0.5],
    noise="G4",
    mu=[0.1, -0.2],
    eta=[0.05, 0.05],
)
NUGGETS = np.array([0.3, 0.5])


def with_type(model, noise, mixing="nig", eta=None):
    eta = eta or (model.eta if noise in ("G3", "G4") else [2, 2] if mixing != "t" else [7, 7])
    return model.replace(noise=noise, mixing=mixing, eta=eta)


def small_study(**options):
    return Study(
        awkward_data(), region=box_from_origin(2, SIZE), nodes=60, method="mesh", **options
    )


def gig_draws(c, a, b, count=4000):
    return draw_log_gig(np.repeat([[c], [a], [b]], count, axis=1), np.random.default_rng(1))


@pytest.mark.parametrize("c", [-300, -1.5, -0.5, 0, 0.3, 40])
@pytest.mark.parametrize("omega", [1e-3, 0.7, 300])
def test_gig_draws_follow_scipys_distribution(c, omega):
    draws = gig_draws(c, omega / 50, omega * 50) - np.log(50)
    grid = np.linspace(draws.min() - np.ptp(draws), draws.max() + np.ptp(draws), 20_001)
    heights = (
        stats.geninvgauss._logquasipdf(np.exp(grid), c, omega)
        if abs(c) > 30
        else stats.geninvgauss.logpdf(np.exp(grid), c, omega)
    )
    below = integrate.cumulative_trapezoid(
        np.exp(heights + grid - (heights + grid).max()), initial=0
    )
    assert stats.kstest(draws, lambda x: np.interp(x, grid, below / below[-1])).pvalue > 1e-3


@pytest.mark.parametrize(
    ("c", "a", "b", "cdf"),
    [
        (2.5, 3, 0, lambda x: stats.gamma.cdf(np.exp(x), 2.5, scale=2 / 3)),
        (
            1e-4,
            2,
            0,
            lambda x: np.where(
                x < -30,
                np.exp(1e-4 * x - special.gammaln(1.0001)),
                special.gammainc(1e-4, np.exp(x.clip(-30))),
            ),
        ),
        (-3, 0, 4, lambda x: stats.invgamma.cdf(np.exp(x), 3, scale=2)),
        (-0.5, 1e-12, 1e-12, lambda x: stats.levy.cdf(np.exp(x), scale=1e-12)),
        (-1, 1e-150, 1e-150, lambda x: stats.invgamma.cdf(np.exp(x), 1, scale=5e-151)),
        (-0.5, 1e12, 1e12, lambda x: stats.norm.cdf(x, scale=1e-6)),
    ],
)
def test_gig_draws_at_the_edges_of_the_range(c, a, b, cdf):
    assert stats.kstest(gig_draws(c, a, b), cdf).pvalue > 1e-3


LINE = MaternSPDE(
    d=1,
    sigma=[1, 1],
    kappa=[1, 1.3],
    rho=[0.6],
    theta=[0.4],
    noise="G4",
    mu=[0.6, -0.4],
    eta=[1, 1],
)
GEWEKE = {
    f"{noise} {mixing}": with_type(LINE, noise, mixing)
    for noise in ("G1", "G2", "G3", "G4")
    for mixing in ("nig", "gal")
}
GEWEKE |= {
    "a Gaussian component": LINE.replace(eta=[None, 0.3]),
    "tiny cells": with_type(LINE, "G4", "gal", [0.1, 0.1]),
    "t": with_type(LINE, "G2", "t", [12, 12]),
}


@pytest.mark.parametrize("name", GEWEKE)
def test_sweeps_leave_the_joint_law_invariant(name):
    """Draw variances, fields and data from the model; then sweep. If the sweep is right, its
    variances go with the data as the true ones do, so each pair of statistics agrees."""
    model, sites, random = GEWEKE[name], np.array([0.7, 1.9, 3.1]), np.random.default_rng(5)
    study = Study(
        Observations(sites, np.ones((3, 2))),
        mean="zero",
        region=cofield.Interval(0, 4),
        nodes=25,
        extension=0,
    )
    hierarchy, h, noise = Hierarchy(study, model, NUGGETS), study.mesh.mass, model.driving_noise
    to_data = np.kron(np.eye(2), study.mesh.projector(sites).toarray()) @ dense_map(
        model, study.mesh
    )
    laws = {
        "nig": lambda s: stats.invgauss.rvs(1 / s, scale=s, random_state=random),
        "gal": lambda s: np.exp(stats.loggamma.rvs(s, random_state=random).clip(-600)) / s,
        "t": lambda s: stats.invgamma.rvs(s / 2, scale=s / 2 - 1, random_state=random),
    }

    def summaries(state, y):
        heights = np.maximum(state, -16)
        totals = np.log(h @ ratios(state))
        return np.r_[
            heights.mean(axis=0),
            totals,
            totals**2,
            np.outer(totals, np.tanh(y[[1, 4]])).ravel(),
            totals * np.log(y[:3] @ y[:3]),
            totals.prod(),
        ]

    changes, moved = [], []
    for _ in range(400):
        state = np.zeros((len(h), 2))
        for group in noise.groups:
            state[:, group.members] = np.log(
                laws[model.mixing](group.eta * (h if noise.local else np.ones(1)))
            ).reshape(-1, 1)
        v = h[:, None] * ratios(state)
        e = (v - h[:, None]) * model.mu + np.sqrt(v) * random.standard_normal(v.shape)
        y = to_data @ e.T.ravel() + random.normal(0, NUGGETS.repeat(3))
        study.ordinary.residuals.flags.writeable = True
        study.ordinary.residuals[:] = y
        chain = Chain([state], np.empty(0), random)
        for _ in range(2):
            sweep(hierarchy, chain)
        changes.append(summaries(chain.states[0], y) - summaries(state, y))
        moved.append(np.abs(chain.states[0] - state).mean())
    assert np.mean(moved) > 0.2
    assert (np.abs(np.mean(changes, axis=0)) <= 3.7 * stats.sem(changes, axis=0)).all()


@pytest.mark.parametrize("noise", ["G3", "G4"])
def test_variances_given_the_noise_follow_bayes_rule(noise):
    model, h, e = LINE.replace(noise=noise, mu=[2, -1]), 0.5, np.array([1.5, -0.4])
    state, random = np.zeros((4000, 2)), np.random.default_rng(0)
    drawn = redraw_variances(model.driving_noise, np.full(4000, h), state + e, state, random)
    v = np.linspace(1e-4, 40, 40_000)
    likelihoods = stats.norm.pdf(e, np.outer(v - h, model.mu), np.sqrt(v)[:, None])
    density = stats.invgauss.pdf(v, 1 / h, scale=h**2)
    density *= likelihoods.prod(axis=1) if noise == "G3" else likelihoods[:, 0]
    below = integrate.cumulative_trapezoid(density, initial=0)
    assert (
        stats.kstest(h * np.exp(drawn[:, 0]), lambda x: np.interp(x, v, below / below[-1])).pvalue
        > 1e-3
    )


def test_swaps_are_in_detailed_balance_at_the_end_of_a_mesh():
    """There the two nodes differ in their mass and in their number of neighbours."""
    setup = {"mean": "zero", "region": cofield.Interval(0, 4), "nodes": 25, "extension": 0}
    hierarchy = Hierarchy(Study(Observations([1, 2], np.eye(2)), **setup), LINE, NUGGETS)
    h, group, random = hierarchy.mass, hierarchy.noise.groups[0], np.random.default_rng(0)
    flows = []
    for source, target in ((0, 1), (1, 0)):
        state = np.zeros((len(h), 2))
        state[source, 0] = np.log(30)
        given, accepted = Given(hierarchy, 0, state), []
        for _ in range(6000):
            gain = _swap(given, group, proposed := state.copy(), random)
            accepted.append(min(1, np.exp(gain)) if proposed[target, 0] else 0)
        prior = stats.invgauss.pdf(np.exp(state[:, 0]), 1 / h, scale=h) * np.exp(state[:, 0])
        flows.append(prior.prod() * np.mean(accepted))
    assert flows[0] / flows[1] == pytest.approx(1, abs=0.1)


def marginal_by_hand(study, model, nuggets, v, span):
    """The mean and covariance of one replicate's data given the variances, with dense algebra."""
    mesh, data = study.mesh, study.data
    to_nodes = dense_map(model, mesh).reshape(2, len(mesh), -1)
    to_data = np.einsum(
        "mn,mnk->mk", mesh.projector(data.sites[span]).toarray(), to_nodes[data.field[span]]
    )
    mean = to_data @ ((v - mesh.mass[:, None]) * model.mu).T.ravel()
    return stats.multivariate_normal(
        mean, to_data * v.T.ravel() @ to_data.T + np.diag(nuggets[data.field[span]] ** 2)
    )


@pytest.mark.parametrize(
    "model",
    [
        *(with_type(PLANE, noise) for noise in ("G1", "G2", "G3", "G4")),
        with_type(PLANE, "G4", "gal"),
        with_type(PLANE, "G2", "t"),
        cofield.System(
            b=[[1, 0], [-0.6, 1.5]],
            kappa=[[0.25, 0], [0.5, 0.3]],
            noise="G4",
            mu=[0.1, 0],
            eta=[0.05, None],
        ),
    ],
    ids=lambda model: f"{model.family} {model.noise} {model.mixing}",
)
def test_gradients_match_finite_differences_of_the_dense_density(model, solver):
    study, noise = small_study(), model.driving_noise
    h, residuals = study.mesh.mass, study.ordinary.residuals
    shares = np.random.default_rng(2).uniform(0.1, 0.95, (3, len(h) if noise.local else 1, 2))
    law = {
        "nig": lambda s: stats.invgauss(1 / s, scale=s),
        "gal": lambda s: stats.gamma(s, scale=1 / s),
        "t": lambda s: stats.invgamma(s / 2, scale=s / 2 - 1),
    }[model.mixing]

    def states_of(other):
        states = np.zeros((3, len(h), 2))
        for group in (other if noise.local else model).driving_noise.groups:
            quantiles = law(group.eta * (h if noise.local else 1)).ppf(
                shares[:, :, group.members[0]]
            )
            states[:, :, group.members] = np.log(quantiles)[:, :, None]
        return states

    def density(x):
        other, nuggets = unknowns.at(x)
        total = 0
        for state, span in zip(states_of(other), study.data.spans, strict=True):
            total += marginal_by_hand(
                study, other, nuggets, h[:, None] * ratios(state), span
            ).logpdf(residuals[span])
            for group in () if noise.local else other.driving_noise.groups:
                total += law(group.eta).logpdf(np.exp(state[0, group.members[0]]))
        return total

    unknowns = Unknowns(study, model, NUGGETS)
    x, hierarchy = unknowns.coordinates(model, NUGGETS), Hierarchy(study, model, NUGGETS)
    givens = [Given(hierarchy, r, state) for r, state in enumerate(states_of(model))]
    ours = Landscape(study, unknowns, None, None).derivatives(x)[0] @ total_statistics(
        givens, residuals
    )
    expected = [(density(x + step) - density(x - step)) / 2e-4 for step in 1e-4 * np.eye(len(x))]
    np.testing.assert_allclose(ours, expected, atol=5e-3, rtol=1e-3)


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
        (cofield.KernelConvolution.resembling(PLANE), "nearest that can is matern_spde"),
    ],
)
def test_models_without_a_sparse_operator_are_refused_with_the_nearest(model, message):
    for attempt in (
        lambda: cofield.condition(small_study(), model, NUGGETS),
        lambda: cofield.fit(small_study(), model),
    ):
        with pytest.raises(CofieldError, match=message):
            attempt()


def test_a_large_jump_moves_about_so_that_chains_agree():
    model = MaternSPDE(d=1, sigma=[0.1], kappa=[1], noise="G4", mu=[0.75], eta=[0.25])
    study = Study(
        Observations([-1, 1], [0, 4]), mean="zero", region=cofield.Interval(-3.5, 3.5), nodes=75
    )
    beyond = [
        cofield.condition(study, model, [0.001], draws=400, seed=seed).predict([2]).mean
        for seed in range(4)
    ]
    assert np.ptp(beyond) < 0.25 * np.mean(beyond)
