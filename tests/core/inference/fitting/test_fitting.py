import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, stats

import cofield
from cofield import CofieldError, MaternSPDE, Observations, Study, System
from tests.example_tables import FOLDER

TRUTH = MaternSPDE(sigma=[1, 3], kappa=[0.15, 0.25], rho=[0.9])
NUGGETS = 0.25, 0.6
REGION = cofield.Rectangle(0, 0, 60, 60)


@functools.cache
def simulated(model=TRUTH, sites=100, replicates=3, seed=1):
    options = {"sites": sites, "replicates": replicates, "seed": seed, "exact": True}
    return Study(cofield.simulate_data(model, REGION.mesh(400), NUGGETS, **options))


@functools.cache
def fitted():
    return cofield.fit(simulated(), leave_out="site")


def assert_recovered(fit, truth):
    errors = {
        name: abs(fit.estimates[name].value - v) / fit.estimates[name].standard_error
        for name, v in truth.items()
    }
    assert fit.converged and max(errors.values()) < 3.3, errors


def test_the_truth_is_recovered_and_the_optimum_is_a_maximum():
    fit = fitted()
    assert_recovered(
        fit,
        {
            "kappa.1": 0.15,
            "kappa.2": 0.25,
            "sigma.1": 1,
            "sigma.2": 3,
            "rho.1": 0.9,
            "nugget.1": 0.25,
            "nugget.2": 0.6,
        },
    )
    assert (fit.notices, fit.parameter_count, fit.aic) == ((), 13, 26 - 2 * fit.log_likelihood)

    def loss(v):
        model = MaternSPDE(sigma=v[:2], kappa=v[2:4], rho=v[4:5])
        return -cofield.condition(simulated(), model, v[5:]).log_likelihood

    optimum = np.r_[fit.model.sigma, fit.model.kappa, fit.model.rho, fit.nuggets]
    assert (
        optimize.minimize(loss, optimum, method="Nelder-Mead", options={"maxfev": 120}).fun
        > -fit.log_likelihood - 1e-3
    )
    steps = np.diag(3e-3 * optimum)
    hessian = [
        [
            (
                loss(optimum + a + b)
                - loss(optimum + a - b)
                - loss(optimum - a + b)
                + loss(optimum - a - b)
            )
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    ours = [
        fit.estimates[name].standard_error
        for name in "sigma.1 sigma.2 kappa.1 kappa.2 rho.1 nugget.1 nugget.2".split()
    ]
    np.testing.assert_allclose(ours, np.sqrt(np.diag(np.linalg.inv(hessian))), rtol=0.01)


def test_a_start_on_the_wrong_scale_reaches_the_same_optimum():
    fit = cofield.fit(simulated(), MaternSPDE(sigma=[1e4, 1e-3], kappa=[300, 300]))
    assert fit.log_likelihood == pytest.approx(fitted().log_likelihood, abs=0.01)


@pytest.mark.slow
def test_a_system_is_recovered_on_the_mesh_with_its_noise_tied(solver):
    truth = System(b=[[1, 0], [1, 1]], kappa=[[0.3, 0], [0.5, 0.4]], noise_alpha=[1, 0])
    region = cofield.Rectangle(0, 0, 30, 30)
    data = cofield.simulate_data(truth, region.mesh(500), [0.01, 0.01], sites=300)
    study = Study(data, mean="zero", method="mesh", region=region, nodes=500)
    start = System(b=np.eye(2), kappa=np.full((2, 2), 0.2), noise_alpha=[1, 0])
    fit = cofield.fit(study, start, nuggets=[0.01, 0.01], nugget_rule="fixed", prior="hu")
    assert_recovered(
        fit,
        {"kappa.1.1": 0.3, "kappa.2.1": 0.5, "kappa.2.2": 0.4, "b.1.1": 1, "b.2.1": 1, "b.2.2": 1},
    )
    assert (fit.model.noise_kappa[0], fit.nuggets, fit.parameter_count) == (
        fit.model.kappa[0][0],
        (0.01, 0.01),
        6,
    )


@pytest.mark.slow
def test_a_distant_shift_is_found_from_none():
    truth = cofield.MultivariateMatern(
        sigma=[1, 3], kappa=[0.4] * 2, nu=[1, 1], rho=[0.8], shift=[[0, 0], [6, -5]]
    )
    fit = cofield.fit(
        simulated(truth, 140), truth.replace(shift=(), rho=[0]), form="shifted", fixed=["nu"]
    )
    assert_recovered(fit, {"shift.2.1": 6, "shift.2.2": -5, "rho.1": 0.8})


def test_parameters_can_be_fixed_freed_and_tied():
    fit = cofield.fit(
        simulated(),
        TRUTH,
        fixed=["sigma"],
        free=["alpha.1"],
        tied={"kappa.2": "kappa.1"},
        independent=True,
    )
    assert (fit.model.sigma, fit.model.rho, fit.model.kappa[1], fit.model.alpha[1]) == (
        (1, 3),
        (0,),
        fit.model.kappa[0],
        2,
    )
    assert fit.model.alpha[0] != 2
    assert [fit.estimates[name].status for name in ("sigma.1", "kappa.2", "alpha.1")] == [
        "fixed",
        "= kappa.1",
        "estimated",
    ]


def test_the_mode_under_a_pc_prior_is_that_of_fuglstads_density():
    study = simulated(sites=30, replicates=1)
    prior = cofield.PCPrior(range=25, sd=0.7, nugget=1, probability=0.01)
    fit = cofield.fit(
        study, TRUTH, nuggets=NUGGETS, prior=prior, fixed=["nugget", "rho", "kappa.2", "sigma.2"]
    )

    def loss(logs):
        reach, sigma = np.exp(logs)
        model = TRUTH.replace(kappa=[8**0.5 / reach, 0.25], sigma=[sigma, 3])
        density = stats.invweibull(1, scale=-25 * np.log(0.01)).logpdf(reach) + stats.expon(
            scale=-0.7 / np.log(0.01)
        ).logpdf(sigma)
        return -cofield.condition(study, model, NUGGETS).log_likelihood - density - logs.sum()

    expected = np.exp(optimize.minimize(loss, [3, 0]).x)
    np.testing.assert_allclose([fit.model.ranges()[0], fit.model.sigma[0]], expected, rtol=5e-3)


def test_corrected_nuggets_solve_hus_equation_60():
    study = simulated()
    fit = cofield.fit(study, nugget_rule="corrected")
    left = cofield.condition(study, fit.model, fit.nuggets).leave_one_out("observation")
    for i, tau in enumerate(fit.nuggets):
        own = study.data.field == i
        kriging = left.sd[own] ** 2 - tau**2
        excess = (study.data.value - left.mean)[own] ** 2 - kriging
        assert np.average(excess, weights=1 / (tau**2 + kriging)) ** 0.5 == pytest.approx(
            tau, rel=0.01
        )
    assert fit.converged and fit.estimates["nugget.1"].status == "corrected"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_pure_noise_is_called_so(seed, correlation):
    random = np.random.default_rng(seed)
    values = random.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 80)
    fit = cofield.fit(Study(Observations(random.random((80, 2)), values)))
    assert any("pure noise" in notice for notice in fit.notices)


def test_a_parameter_that_changes_nothing_is_called_flat():
    fit = cofield.fit(simulated(), fitted().model, free=["theta"])
    assert fit.estimates["theta.1"].standard_error is None
    assert "flat in θ" in fit.notices[0]


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("cofield.inference.fitting.optimiser._MOST_EVALUATIONS", 1)
    monkeypatch.setattr("cofield.inference.fitting.scoring._MOST_STEPS", 1)
    monkeypatch.setattr("cofield.inference.fitting.optimiser._ROUNDS", 1)
    fit = cofield.fit(simulated())
    assert not fit.converged and "did not converge" in " ".join(fit.notices)


def test_raising_from_progress_cancels():
    def cancel(progress):
        if progress.step == 3:
            raise KeyboardInterrupt(progress.objective)

    with pytest.raises(KeyboardInterrupt) as caught:
        cofield.fit(simulated(), progress=cancel)
    assert caught.value.args[0] < fitted().log_likelihood


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": ["kapa.1"]}, "did you mean kappa.1"),
        ({"tied": {"kappa": "sigma.1"}}, "two single parameters"),
        ({"tied": {"kappa.1": "kappa.2", "kappa.2": "kappa.1"}}, "itself tied"),
        ({"nugget_rule": "fixed"}, "need values"),
        ({"prior": "flat"}, "prior must be one of"),
        ({"prior": cofield.PCPrior(sd=-1)}, "sd must be a positive"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(CofieldError, match=message):
        cofield.fit(simulated(), **options)


def test_the_surface_is_highest_at_the_fit_and_has_the_ridge():
    fit = fitted()
    surface = cofield.likelihood_surface(
        simulated(), fit.model, fit.nuggets, ("kappa.1", "sigma.1")
    )
    relative = surface.log_likelihood - fit.log_likelihood
    assert relative[10, 10] == pytest.approx(0, abs=1e-6) == relative.max()
    assert relative[13, 7] > 0.2 * relative[7, 7]  # along κσ = constant, and across it


def test_held_out_scores_are_those_of_a_fit_to_the_rest(monkeypatch):
    study, seen = simulated(), []
    monkeypatch.setattr(
        "cofield.inference.comparison.fit", lambda rest, *a, **k: seen.append(rest) or fitted()
    )
    found = cofield.hold_out(study, sites=7)
    assert list(found) == [("field_2",), ("field_1",), ("field_1", "field_2")]
    assert [np.bincount(rest.data.field).tolist() for rest in seen] == [
        [300, 279],
        [279, 300],
        [279, 279],
    ]
    data, posterior = study.data, cofield.condition(seen[0], fitted().model, fitted().nuggets)
    errors = [
        posterior.predict(data.sites[n], replicate=data.replicates[data.replicate[n]]).mean[1, 0]
        - data.value[n]
        for n in np.flatnonzero(~np.isin(data.value, seen[0].data.value))
    ]
    assert found["field_2",]["field_2"].mae == pytest.approx(np.abs(errors).mean())


def batches(executor):
    study = simulated(sites=40, replicates=2)
    starts = {"system": System(b=np.eye(2), kappa=np.full((2, 2), 0.2))}
    fits = cofield.compare(study, starts, both_orders=True, executor=executor)
    surface = cofield.likelihood_surface(
        study, TRUTH, NUGGETS, ("rho.1", "nugget.1"), y=[0.1, 0.3], executor=executor
    )
    held = cofield.hold_out(study, sites=5, executor=executor)
    assert [fit.aic for fit in fits.values()] == sorted(fit.aic for fit in fits.values())
    assert {fit.columns.values[0] for fit in fits.values()} == {"field_1", "field_2"}
    return [
        *(f.aic for f in fits.values()),
        *surface.log_likelihood.ravel(),
        *(s.crps for h in held.values() for s in h.values()),
    ]


@pytest.mark.slow
def test_batches_give_the_same_on_threads_and_on_a_dask_cluster():
    from distributed import Client

    expected = batches(None)
    with ThreadPoolExecutor(2) as threads:
        assert batches(threads) == pytest.approx(expected)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with Client(**options) as client:
        assert batches(client.get_executor(pure=False)) == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def few_rows():
    table = np.loadtxt(FOLDER / "simulated-weather.csv", delimiter=",", skiprows=1)[::3]
    return table[:, :2], table[:, 2:]


@pytest.mark.slow
def test_a_ridge_that_bends_gets_no_standard_error(few_rows):
    study = cofield.Study(cofield.Observations(*few_rows))
    fit = cofield.fit(study, cofield.System(b=[[1, 0], [0, 1]], kappa=[[1, 0], [1, 1]]))
    assert [fit.estimates[f"kappa.{n}.1"].status for n in (1, 2)] == ["estimated", "flat"]
    far = fit.model.replace(kappa=[fit.model.kappa[0], [300, fit.model.kappa[1][1]]])
    profile = cofield.fit(study, far, fixed=["kappa.2.1"])
    assert profile.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.1)


def test_collinear_variables_and_extreme_units_are_named(few_rows):
    sites, values = few_rows
    both = cofield.Observations(sites, {"C": values[:, 0], "F": 1.8 * values[:, 0] + 32})
    assert "'F' is a linear function of 'C'" in cofield.fit(cofield.Study(both)).notices[0]
    for scaled, power in ((1e11 * values[:, 1], None), (1e-8 * np.abs(values[:, 0]), 2)):
        with pytest.raises(CofieldError, match="convert them to a unit"):
            cofield.fit(cofield.Study(cofield.Observations(sites, scaled), transforms=[power]))


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["estimated", "corrected"])
def test_evaluations_are_counted_once_through_a_whole_fit(rule):
    reports = []
    cofield.fit(simulated(sites=40), nugget_rule=rule, progress=reports.append)
    steps = [report.step for report in reports if report.objective is not None]
    assert steps == list(range(1, len(steps) + 1)) and len(steps) > 20


def test_a_rho_that_a_system_holds_away_from_zero_is_named():
    start = System.resembling(TRUTH)
    plain, mixed = (cofield.fit(simulated(sites=40), start.replace(rho=[r])) for r in (0, 0.9))
    assert ["held at 0.9" in " ".join(fit.notices) for fit in (plain, mixed)] == [False, True]
