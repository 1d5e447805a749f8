"""Small fits on a line; reproductions/type_g.py has those in the plane."""

import json
import os
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import cofield
from cofield.cli import main
from cofield.io.tables.csv_files import format_data
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.scalar import parameter_value
from tests.core.inference.type_g.cases import LONG_LINE as TRUTH
from tests.core.inference.type_g.cases import LONG_LINE_NUGGET as NUGGET
from tests.core.inference.type_g.cases import long_line_study as simulated

pytestmark = pytest.mark.slow

QUICK = {"chains": 2, "steps": 60}
SEED = int(os.environ.get("COFIELD_TEST_SEED", 1))
"""Of the data and the chains in the two tests of recovery, which should hold for any seed."""
FALSE_ALARMS = 0.005
"""The chance that a right fit misses the truth in any of its parameters."""
DEGREES_OF_FREEDOM = 20
"""Standard errors are themselves estimates, so errors follow Student's t. Louis's identity takes
from the complete information a share f, estimated from n effective draws. What is left has
n ((1 − f) / f)² degrees of freedom: about 20 if f is 0.7 and the 480 draws are worth 100."""


@pytest.fixture
def rough_errors(monkeypatch):
    """Saves time where a test rests on neither the standard errors nor convergence."""
    monkeypatch.setattr("cofield.inference.type_g.information._LEAST_DRAWS", 60)
    monkeypatch.setattr("cofield.inference.type_g.information._HESSIANS", 4)
    monkeypatch.setattr("cofield.inference.type_g.fitting._MOST_ROUNDS", 1)


def missed(fit, truth, count):
    """The errors that are too large, by name, among the `count` estimates with a standard error.

    An error is taken on the scale where the estimate is nearest to normal, and divided by its
    standard error and its Monte Carlo error together. The bound is Bonferroni's, which holds
    however the estimates are correlated.
    """
    true = {s.name: parameter_value(truth, s) for s in scalar_parameters(truth, 1, "")}
    true |= {"nugget.1": NUGGET, "nugget.2": NUGGET}
    errors = {}
    for name, found in fit.estimates.items():
        if found.standard_error is None:
            continue
        error = found.value - true[name]
        if name.startswith(("kappa", "sigma", "eta")):
            error = found.value * np.log(found.value / true[name])  # on the log scale
        elif name.startswith("theta"):
            error = np.angle(np.exp(1j * error))
        errors[name] = error / np.hypot(found.standard_error, found.monte_carlo_error)
    assert len(errors) == count, fit
    bound = stats.t.isf(FALSE_ALARMS / (2 * count), DEGREES_OF_FREEDOM)
    return {name: error for name, error in errors.items() if not abs(error) < bound}


def held_out_gains(fit, rival):
    """How far the CRPS of `fit` is below that of `rival`, in 32 stretches of a new, longer line.

    A stretch is 14 ranges long, so the gains are as good as independent.
    """
    region, nodes = cofield.Interval(0, 3200), 4000
    fresh = cofield.simulate_data(
        TRUTH, region.mesh(nodes, 8), [NUGGET] * 2, sites=8000, seed=SEED + 1
    )
    held = fresh.places[1] % 2 == 0
    study = cofield.Study(
        fresh.subset(~held), region=region, nodes=nodes, extension=8, method="mesh"
    )
    sites, values = fresh.places[0][::2], fresh.value[held].reshape(2, -1)
    ours, theirs = (
        cofield.condition(study, found.model, found.nuggets, draws=40, seed=SEED)
        .predict(sites, measured=True)
        .crps(values)
        .mean(axis=0)
        for found in (fit, rival)
    )
    return stats.binned_statistic(sites.ravel(), theirs - ours, bins=32).statistic


def test_g4_is_recovered_with_its_angle_and_predicts_better_than_a_gaussian():
    study, traces = simulated(TRUTH, seed=SEED), []
    start = cofield.starting_point(study)[0].with_noise("G4")
    fit = cofield.fit(
        study, start, progress=lambda p: traces.append(p.traces), chains=2, steps=50, seed=SEED
    )
    if not fit.converged:  # two short chains sometimes say so, and advise a longer run
        fit = cofield.fit(study, start, seed=SEED)
    assert fit.converged, fit.notices
    assert fit.log_likelihood is None and fit.aic is None
    assert len(next(trace for trace in traces if trace)["θ"]) == 2
    assert missed(fit, TRUTH, 12) == {}
    heading, tails = str(fit).partition("The tails, as η × range (")[::2]
    assert "): converged, with no log-likelihood" in heading
    product = fit.model.eta[0] * np.sqrt(fit.model.ranges().prod())
    assert float(tails.split("noise 1: ")[1].split(",")[0]) == pytest.approx(product, rel=0.05)

    # Wide standard errors would excuse any estimate. The law repeats with each quarter turn of θ,
    # and the interval must rule out half of that.
    assert np.ptp(fit.estimates["theta.1"].interval) < np.pi / 4
    wrong = TRUTH.replace(kappa=2 * np.array(TRUTH.kappa))
    assert missed(fit, wrong, 12).keys() == {"kappa.1", "kappa.2"}

    gains = held_out_gains(fit, cofield.fit(study))
    assert stats.ttest_1samp(gains, 0, alternative="greater").pvalue < 0.01


def test_g3_gives_theta_once_mu_is_known_and_says_so_otherwise():
    truth = TRUTH.replace(noise="G3", mu=[1.2, 0], eta=[0.4, 0.4])
    study = simulated(truth, seed=SEED)
    fit = cofield.fit(study, truth.replace(theta=[3]), fixed=["mu"], chains=2, steps=45, seed=SEED)
    assert missed(fit, truth, 9) == {}
    assert missed(fit, truth.replace(theta=[0.6 + np.pi / 2]), 9).keys() == {"theta.1"}

    fit = cofield.fit(study, noise="G3", seed=SEED, **QUICK)
    assert "θ has no effect but to rotate μ" in fit.notices[0]
    same_law = truth.replace(theta=[0], mu=1.2 * np.array([np.cos(0.6), -np.sin(0.6)]))
    np.testing.assert_allclose(same_law.mixing_matrix @ same_law.mu, truth.mixing_matrix @ truth.mu)
    assert missed(fit, same_law, 10) == {}


def test_gaussian_data_are_not_taken_for_heavy_tailed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = cofield.simulate_data(
        TRUTH.replace(noise="gaussian"), cofield.Interval(0, 150).mesh(600), [0.1, 0.1], sites=150
    )
    (tmp_path / "data.csv").write_text(format_data(data))
    assert (
        main("fit data.csv --noise G3 --nodes 300 --chains 2 --steps 60 --out fit.json".split())
        == 0
    )
    assert "cannot be told from a Gaussian" in capsys.readouterr().err
    saved = json.loads((tmp_path / "fit.json").read_text())
    assert (saved["log_likelihood"], saved["aic"], saved["converged"]) == (None, None, True)
    assert main("predict fit.json data.csv --at data.csv --draws 16 --out p.csv".split()) == 0
    predicted = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert np.corrcoef(predicted["field_1_median"], data.value[:150])[0, 1] > 0.98


@pytest.mark.parametrize(
    ("replicates", "phrase"), [(1, "Without replicates"), (2, "μ only moves the level")]
)
@pytest.mark.usefixtures("rough_errors")
def test_what_g2_cannot_identify_is_held_and_named(replicates, phrase):
    model = TRUTH.replace(noise="G2", eta=[3, 3], mu=[0, 0], theta=[0])
    fit = cofield.fit(simulated(model, replicates), model, fixed=["theta"], chains=2, steps=30)
    assert phrase in fit.notices[0] and fit.model.mu == (0, 0)


@pytest.mark.usefixtures("rough_errors")
def test_the_same_seed_gives_the_same_fit_and_chains_that_disagree_say_so(monkeypatch):
    monkeypatch.setattr("cofield.inference.type_g.convergence._MOST_MONTE_CARLO_ERROR", 1e-3)
    options = {
        "fixed": ["theta", "mu", "sigma", "kappa", "rho", "nugget"],
        "chains": 2,
        "steps": 30,
    }
    first, second = (cofield.fit(simulated(TRUTH), TRUTH, **options) for _ in range(2))
    assert first == second and not first.converged
    assert "the chains disagree on η₁, η₂" in " ".join(first.notices)


@pytest.mark.usefixtures("rough_errors")
def test_threads_run_by_default_and_change_no_result(monkeypatch):
    monkeypatch.setattr("cofield.inference.type_g.threads._LEAST_ENTRIES", 0)
    region, names, found = cofield.Interval(0, 200), set(), []
    data = cofield.simulate_data(TRUTH, region.mesh(260), [NUGGET] * 2, sites=12)
    study = cofield.Study(data, region=region, nodes=260)
    options = {"fixed": ["theta", "mu", "kappa", "rho", "nugget"], "chains": 2, "steps": 30}

    def prior(model, nuggets):
        names.add(threading.current_thread().name)
        return 0.0

    for count in (1, 3):
        monkeypatch.setenv("COFIELD_THREADS", str(count))
        fit = cofield.fit(study, TRUTH, prior=prior, **options)
        posterior = cofield.condition(study, fit, draws=16)
        found.append((fit, posterior.scores(), posterior.predict([50, 90]).sd.tolist()))
        assert (len(names) > 1) == (count > 1)
    assert found[0] == found[1]


@pytest.mark.usefixtures("rough_errors")
def test_a_fine_mesh_is_searched_on_a_coarse_one_and_the_time_left_counts_down(monkeypatch):
    monkeypatch.setattr("cofield.inference.type_g.angles._FEWEST_NODES", 100)
    # A clock that ticks with each report, so that the estimates do not rest on this machine.
    reports, region = [], cofield.Interval(0, 200)
    clock = SimpleNamespace(monotonic=lambda: len(reports))
    monkeypatch.setattr("cofield.inference.progress.time", clock)
    data = cofield.simulate_data(TRUTH, region.mesh(1000), [NUGGET] * 2, sites=300)
    study, fixed = (
        cofield.Study(data, region=region, nodes=1000),
        ["sigma", "kappa", "rho", "nugget"],
    )
    start = TRUTH.replace(theta=[0.6 + np.pi / 4])  # as far from the truth as can be
    options = {"nuggets": [NUGGET] * 2, "fixed": fixed, "chains": 2, "steps": 30}
    fit = cofield.fit(study, start, progress=reports.append, **options)
    assert "Returning to the full mesh" in {report.stage for report in reports}
    assert abs(np.angle(np.exp(4j * (fit.model.theta[0] - 0.6)))) / 4 < 0.25
    left = [report.seconds_left for report in reports if report.traces] + [reports[-1].seconds_left]
    assert left == sorted(left, reverse=True) and 0 < left[-1] < left[0] / 10


def test_chains_that_creep_are_sent_ahead_or_else_reported(monkeypatch):
    fixed = ["theta", "mu", "sigma", "kappa", "rho", "nugget", "eta.2"]
    start = TRUTH.replace(eta=[0.8, 0.3])

    def fitted(**patched):
        for name, value in patched.items():
            monkeypatch.setattr(f"cofield.inference.type_g.fitting.{name}", value)
        return cofield.fit(simulated(TRUTH), start, fixed=fixed, chains=3, steps=30)

    brisk = fitted().estimates["eta.1"]
    stuck = fitted(_NOISE_INFORMATION=1e4, _MOST_ROUNDS=1)
    assert abs(stuck.estimates["eta.1"].value - brisk.value) > 2 * brisk.standard_error
    assert not stuck.converged and "the chains still move in η₁" in " ".join(stuck.notices)
    sent = fitted(_LONGEST_JUMP=2, _MOST_ROUNDS=3)
    assert abs(sent.estimates["eta.1"].value - brisk.value) < brisk.standard_error
