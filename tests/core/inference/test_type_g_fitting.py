"""Small fits on a line; reproductions/type_g.py has those in the plane."""

import functools
import json

import numpy as np
import pytest

import cofield
from cofield import MaternSPDE, Study
from cofield.cli import main
from cofield.io.csv_files import format_data

TRUTH = MaternSPDE(
    d=1,
    sigma=[1, 1],
    kappa=[0.5, 0.7],
    rho=[0.7],
    theta=[0.6],
    noise="G4",
    mu=[0.3, -0.2],
    eta=[0.15, 0.3],
)
REGION = cofield.Interval(0, 400)
QUICK = {"chains": 2, "steps": 60}


@functools.cache
def simulated(model, replicates=1, **options):
    data = cofield.simulate_data(
        model, REGION.mesh(500, 8), [0.1, 0.1], sites=500 // replicates, replicates=replicates
    )
    return Study(data, region=REGION, nodes=500, extension=8, method="mesh", **options)


def errors_of(fit, truth):
    assert fit.log_likelihood is None and fit.aic is None
    knobs = {knob.name: knob for knob in truth.knobs(1, "")}
    estimated = {name: e for name, e in fit.estimates.items() if e.standard_error and name in knobs}
    return {
        name: abs(e.value - truth.knob_value(knobs[name])) / e.standard_error
        for name, e in estimated.items()
    }


def test_g4_is_recovered_with_its_angle_and_predicts_better_than_a_gaussian():
    study, traces = simulated(TRUTH), []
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
    assert (saved["log_likelihood"], saved["aic"]) == (None, None)
    assert main("predict fit.json data.csv --at data.csv --draws 16 --out p.csv".split()) == 0
    predicted = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert np.corrcoef(predicted["field_1_median"], data.value[:150])[0, 1] > 0.98


@pytest.mark.parametrize(
    ("replicates", "phrase"), [(1, "Without replicates"), (2, "μ only moves the level")]
)
def test_what_g2_cannot_identify_is_held_and_named(replicates, phrase):
    model = TRUTH.replace(noise="G2", eta=[3, 3], mu=[0, 0], theta=[0])
    fit = cofield.fit(simulated(model, replicates), model, fixed=["theta"], chains=2, steps=30)
    assert phrase in fit.notices[0] and fit.model.mu == (0, 0)


def test_the_same_seed_gives_the_same_fit_and_chains_that_disagree_say_so(monkeypatch):
    monkeypatch.setattr("cofield.inference.type_g.fitting._MOST_MONTE_CARLO_ERROR", 1e-3)
    options = {
        "fixed": ["theta", "mu", "sigma", "kappa", "rho", "nugget"],
        "chains": 2,
        "steps": 30,
    }
    first, second = (cofield.fit(simulated(TRUTH), TRUTH, **options) for _ in range(2))
    assert first == second and not first.converged
    assert "the chains disagree on η₁, η₂" in " ".join(first.notices)
