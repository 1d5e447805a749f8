"""Small fits on a line; reproductions/type_g.py has those in the plane."""

import json

import numpy as np
import pytest

import cofield
from cofield.cli import main
from cofield.io.tables.csv_files import format_data
from cofield.models.tuning.listing import scalar_parameters
from cofield.models.tuning.scalar import parameter_value
from tests.core.inference.type_g.cases import LONG_LINE as TRUTH
from tests.core.inference.type_g.cases import long_line_study as simulated

QUICK = {"chains": 2, "steps": 60}


@pytest.fixture
def rough_errors(monkeypatch):
    """Saves time where a test does not rest on the standard errors."""
    monkeypatch.setattr("cofield.inference.type_g.information._LEAST_DRAWS", 60)


def errors_of(fit, truth):
    assert fit.log_likelihood is None and fit.aic is None
    scalars = {scalar.name: scalar for scalar in scalar_parameters(truth, 1, "")}
    estimated = {
        name: e for name, e in fit.estimates.items() if e.standard_error and name in scalars
    }
    return {
        name: abs(e.value - parameter_value(truth, scalars[name])) / e.standard_error
        for name, e in estimated.items()
    }


def test_g4_is_recovered_with_its_angle_and_predicts_better_than_a_gaussian():
    # Seed 1 draws a μ₁ about 3 standard errors out; reproductions/type_g_coverage.py has many.
    study, traces = simulated(TRUTH, seed=3), []
    start = cofield.starting_point(study)[0].with_noise("G4")
    fit = cofield.fit(study, start, progress=lambda p: traces.append(p.traces), **QUICK)
    errors = errors_of(fit, TRUTH)
    assert len(errors) == 10 and max(errors.values()) < 3.5, errors
    assert fit.estimates["theta.1"].standard_error < 0.2 and fit.converged
    assert len(next(trace for trace in traces if trace)["θ"]) == 2

    fresh = cofield.simulate_data(TRUTH, study.mesh, [0.1, 0.1], sites=900, seed=2)
    held = fresh.places[1] % 2 == 0

    def crps(found):
        posterior = cofield.condition(
            found.study(fresh.subset(~held)), found.model, found.nuggets, draws=60
        )
        return (
            posterior.predict(fresh.places[0][::2], measured=True)
            .crps(fresh.value[held].reshape(2, -1))
            .mean()
        )

    assert crps(fit) < 0.97 * crps(cofield.fit(study))


def test_g3_gives_theta_once_mu_is_known_and_says_so_otherwise():
    truth = TRUTH.replace(noise="G3", mu=[1.2, 0], eta=[0.4, 0.4])
    fit = cofield.fit(simulated(truth), truth.replace(theta=[3]), fixed=["mu"], chains=2, steps=45)
    theta = fit.estimates["theta.1"]
    assert abs(np.angle(np.exp(1j * (theta.value - 0.6)))) < 3.5 * theta.standard_error < 0.8

    fit = cofield.fit(simulated(truth), noise="G3", **QUICK)
    assert "θ does nothing but turn μ" in fit.notices[0]
    same_law = truth.replace(theta=[0], mu=1.2 * np.array([np.cos(0.6), -np.sin(0.6)]))
    np.testing.assert_allclose(same_law.mixing_matrix @ same_law.mu, truth.mixing_matrix @ truth.mu)
    assert max(errors_of(fit, same_law).values()) < 3.5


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


def test_chains_that_creep_are_sent_ahead_or_else_reported(monkeypatch):
    fixed = ["theta", "mu", "sigma", "kappa", "rho", "nugget", "eta.2"]
    start = TRUTH.replace(eta=[0.4, 0.3])

    def fitted(**patched):
        for name, value in patched.items():
            monkeypatch.setattr(f"cofield.inference.type_g.fitting.{name}", value)
        return cofield.fit(simulated(TRUTH), start, fixed=fixed, chains=3, steps=30)

    brisk = fitted().estimates["eta.1"]
    stuck = fitted(_NOISE_INFORMATION=1e4, _LONGEST_JUMP=1e-9)
    assert abs(stuck.estimates["eta.1"].value - brisk.value) > 2 * brisk.standard_error
    assert not stuck.converged and "the chains still move in η₁" in " ".join(stuck.notices)
    sent = fitted(_LONGEST_JUMP=2)
    assert abs(sent.estimates["eta.1"].value - brisk.value) < brisk.standard_error
