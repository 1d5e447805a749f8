"""The Gibbs sampler draws from the right laws, and mixes."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import cofield
from cofield import MaternSPDE, Observations, Study
from cofield.inference.type_g.conditional import ConditionalPosterior, HierarchicalModel
from cofield.inference.type_g.gibbs import Chain, sweep
from cofield.inference.type_g.metropolis import _swap
from cofield.inference.type_g.variances import draw_log_gig, ratios, redraw_variances
from cofield.models import as_nugget
from tests.core.inference.type_g.cases import LINE, NUGGETS, with_type
from tests.support import dense_map

pytestmark = pytest.mark.slow


def gig_draws(c, a, b, count=4000):
    return draw_log_gig(np.repeat([[c], [a], [b]], count, axis=1), np.random.default_rng(1))


@pytest.mark.parametrize("c", [-300, -1.5, -0.5, 0, 0.3, 40])
@pytest.mark.parametrize("omega", [1e-3, 0.7, 300])
def test_gig_draws_follow_scipys_distribution(c, omega):
    draws = gig_draws(c, omega / 50, omega * 50) - np.log(50)
    grid = np.linspace(draws.min() - np.ptp(draws), draws.max() + np.ptp(draws), 20_001)
    log_densities = (
        stats.geninvgauss._logquasipdf(np.exp(grid), c, omega)
        if abs(c) > 30
        else stats.geninvgauss.logpdf(np.exp(grid), c, omega)
    )
    below = integrate.cumulative_trapezoid(
        np.exp(log_densities + grid - (log_densities + grid).max()), initial=0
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
    hierarchy, h, noise = (
        HierarchicalModel(study, model, as_nugget(NUGGETS, 2)),
        study.mesh.mass,
        model.driving_noise,
    )
    to_data = np.kron(np.eye(2), study.mesh.projector(sites).toarray()) @ dense_map(
        model, study.mesh
    )
    laws = {
        "nig": lambda s: stats.invgauss.rvs(1 / s, scale=s, random_state=random),
        "gal": lambda s: np.exp(stats.loggamma.rvs(s, random_state=random).clip(-600)) / s,
        "t": lambda s: stats.invgamma.rvs(s / 2, scale=s / 2 - 1, random_state=random),
    }

    def summaries(state, y):
        floored = np.maximum(state, -16)
        totals = np.log(h @ ratios(state))
        return np.r_[
            floored.mean(axis=0),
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
    hierarchy = HierarchicalModel(
        Study(Observations([1, 2], np.eye(2)), **setup), LINE, as_nugget(NUGGETS, 2)
    )
    h, group, random = hierarchy.mass, hierarchy.noise.groups[0], np.random.default_rng(0)
    flows = []
    for source, target in ((0, 1), (1, 0)):
        state = np.zeros((len(h), 2))
        state[source, 0] = np.log(30)
        conditional, accepted = ConditionalPosterior(hierarchy, 0, state), []
        for _ in range(6000):
            gain = _swap(conditional, group, proposed := state.copy(), random)
            accepted.append(min(1, np.exp(gain)) if proposed[target, 0] else 0)
        prior = stats.invgauss.pdf(np.exp(state[:, 0]), 1 / h, scale=h) * np.exp(state[:, 0])
        flows.append(prior.prod() * np.mean(accepted))
    assert flows[0] / flows[1] == pytest.approx(1, abs=0.1)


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
