"""The search finds what was planted in simulated data, and adds nothing else."""

import dataclasses
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.stats import norm

import cofield
from cofield import CofieldError, MaternSPDE, MultivariateMatern, Observations, Study, Sum
from cofield.inference import Candidate, GaussianPosterior
from cofield.inference.solvers.dense import exact_draws
from cofield.inference.suggestion import search, steps, subset
from cofield.inference.suggestion.tails import inflation, tail_notices
from cofield.inference.suggestion.transforms import best_transforms, open_transforms
from cofield.models import Sites

ONE = MaternSPDE(sigma=[1], kappa=[1])
TWO = MaternSPDE(sigma=[1, 1], kappa=[1, 1], rho=[0.6])


def drawn(model, count, nugget=0.2, correlation=0.0, seed=1):
    """Random sites in a square of side 10, and values of shape (count, p)."""
    random = np.random.default_rng([seed, 1])
    sites = random.uniform(0, 10, (count, model.d))
    errors = nugget**2 * (correlation + (1 - correlation) * np.eye(model.p))
    values = exact_draws(model, Sites(sites), seed, 1)[0].T
    return sites, values + random.multivariate_normal(np.zeros(model.p), errors, count)


def accepted(fit):
    return [candidate.title for candidate in fit.candidates[1:] if candidate.accepted]


def titles(fit):
    return [candidate.title for candidate in fit.candidates]


def matern(sigma, kappa, nu):
    return MultivariateMatern(sigma=sigma, kappa=[kappa] * len(sigma), nu=nu)


PLANTED = {
    "anisotropy": lambda: drawn(ONE.replace(anisotropy=4, anisotropy_angle=1), 150),
    "correlated nuggets": lambda: drawn(TWO.rescaled(2), 100, 0.6, -0.9),
    "estimated smoothness": lambda: drawn(matern([1], 3, [6]), 200, 0.02),
    "a range for each variable": lambda: drawn(TWO.replace(kappa=[0.3, 3]), 120, 0.05),
    "a second scale": lambda: drawn(
        Sum(parts=[TWO.replace(rho=[-3], kappa=[2.5, 2.5]), TWO.replace(rho=[3]).rescaled(3)]),
        150,
        0.1,
    ),
}


@pytest.mark.parametrize(
    "feature",
    [*list(PLANTED)[:3], *(pytest.param(f, marks=pytest.mark.slow) for f in list(PLANTED)[3:])],
)
def test_a_planted_feature_is_found_and_explained(feature):
    fit = cofield.suggest(Observations(*PLANTED[feature]()))
    assert feature in accepted(fit)
    chosen = next(c for c in fit.candidates if c.accepted and c.title == feature)
    gain = chosen.log_likelihood - fit.candidates[chosen.parent].log_likelihood
    assert any(r.lower().startswith(f"{feature} gained {gain:.1f} ") for r in fit.reasons)
    best = [c for c in fit.candidates if c.accepted][-1]
    assert fit.parameter_count == best.parameter_count
    assert -1e-6 < fit.log_likelihood - best.log_likelihood < 1


@pytest.mark.slow
def test_plain_data_seldom_get_a_step_and_never_type_g_noise():
    """Each needless step passes about one time in twenty, and these fits try 48."""
    fits = [
        cofield.suggest(Observations(sites, 20 + values))
        for sites, values in (drawn(ONE, 100, seed=seed) for seed in range(12))
    ]
    assert sum(len(accepted(fit)) for fit in fits) <= 6
    assert not any("type G" in notice for fit in fits for notice in fit.notices)
    plain = next(fit for fit in fits if not accepted(fit))
    assert "the simplest model stands" in plain.reasons[0]


def test_each_variable_gets_its_own_transform_which_the_aic_counts(tmp_path):
    sites, values = drawn(TWO.with_fields(3), 80)
    columns = {"ore": np.exp(1.2 * values[:, 0]), "signed": np.exp(values[:, 1]) - 1}
    data = Observations(sites, columns | {"even": 5 + values[:, 2]})
    fit = cofield.suggest(data)
    assert fit.setup["transforms"] == (0, None, None)
    assert fit.candidates[1].parameter_count == fit.candidates[0].parameter_count + 1
    assert fit.reasons[0].startswith("The logarithm of ore gained") and fit.reasons[0] in str(fit)
    cofield.save_fit(fit, tmp_path / "fit.json")
    again = cofield.load_fit(tmp_path / "fit.json")
    assert again == fit
    assert cofield.condition(data, again).log_likelihood == pytest.approx(fit.log_likelihood)


def test_zeros_get_a_root():
    sites, values = drawn(ONE, 150)
    rain = (1 + 0.7 * values).clip(0) ** 3
    assert (rain == 0).any()
    fit = cofield.suggest(Observations(sites, rain))
    assert fit.setup["transforms"] in [(0.25,), (0.5,)]
    assert "giving 0 a probability of its own" in fit.reasons[0]


def test_the_ranking_of_transforms_is_a_likelihood():
    """Its gain is that of the same model, with the best factor for the variable's scale."""
    sites, values = drawn(ONE, 60)
    study = Study(Observations(sites, np.exp(values)))
    found, gain = best_transforms(GaussianPosterior(study, ONE, [0.2]), open_transforms(study), ())

    def profiled(study):
        return max(
            GaussianPosterior(study, ONE.replace(sigma=[s]), [0.2 * s]).log_likelihood
            for s in np.geomspace(0.5, 8, 150)
        )

    expected = profiled(study.replace(transforms=found)) - profiled(study) - 2
    assert found != (None,) and gain == pytest.approx(expected, abs=0.02)


def test_a_transform_that_predicts_worse_is_refused(monkeypatch):
    monkeypatch.setattr(search, "_MOST_CRPS_RATIO", 0.1)
    sites, values = drawn(ONE, 50)
    fit = cofield.suggest(Observations(sites, np.exp(values)))
    assert fit.setup["transforms"] == (None,)
    assert fit.candidates[1].aic < fit.candidates[0].aic - 2
    assert "predicts 'field_1' worse" in fit.candidates[1].problem


@pytest.mark.parametrize(("given", "power"), [("none", None), ("sqrt", 0.5)])
def test_what_the_study_fixes_is_kept(given, power):
    sites, values = drawn(ONE, 50)
    study = Study(Observations(sites, np.exp(values)), transforms=[given], method="vecchia")
    fit = cofield.suggest(study.replace(mean="zero"), leave_out="site")
    assert (fit.setup["transforms"], fit.setup["method"]) == ((power,), "vecchia")
    assert not fit.coefficients and fit.scores["field_1"].count == 50


@pytest.mark.slow
def test_the_mesh_takes_what_has_a_sparse_precision():
    fit = cofield.suggest(Study(Observations(*drawn(ONE, 40)), method="mesh", nodes=200))
    assert fit.setup["method"] == "mesh" and fit.candidates[1].title == "anisotropy"
    assert all("sparse precision" in candidate.problem for candidate in fit.candidates[2:])


def test_unshared_sites_on_a_line_with_replicates_and_a_covariate():
    sites, values = drawn(MaternSPDE(d=1, sigma=[1, 1], kappa=[2, 2], rho=[1]), 90)
    height = np.random.default_rng(2).normal(size=90)
    values = values + 3 * height[:, None]
    values[::2, 0] = values[1::2, 1] = np.nan
    years = (sites[:, 0] > 5).astype(int)
    fit = cofield.suggest(Observations(sites, values, covariates={"h": height}, replicates=years))
    assert not {"anisotropy", "correlated nuggets"} & set(titles(fit))
    assert [c.value for c in fit.coefficients if c.term == "h"] == pytest.approx([3, 3], abs=0.2)


def test_the_sphere_has_no_anisotropy():
    sites, values = drawn(ONE, 60)
    fit = cofield.suggest(Observations((sites - 5) * [30, 14], values, lonlat=True))
    assert titles(fit)[:3] == ["the simplest model", "estimated smoothness", "a second scale"]


@pytest.mark.slow
def test_seven_variables():
    sites, values = drawn(matern([1] * 7, 0.6, [1] * 7), 40, 0.7, 0.9)
    data = Observations(sites, values)
    fit = cofield.suggest(data)
    assert "correlated nuggets" in accepted(fit) and np.median(fit.nugget_correlation) > 0.7
    assert cofield.condition(data, fit).predict([[5, 5]]).mean.shape == (7, 1)


def test_large_data_are_searched_in_part_and_fitted_whole(monkeypatch):
    monkeypatch.setattr(subset, "MOST_SEARCHED", 100)
    sites, values = drawn(ONE, 300)
    data = Observations(sites, np.exp(1.5 * values), replicates=np.arange(300) % 2)
    fit = cofield.suggest(data)
    assert fit.setup["transforms"] == (0,) and "on 100 of the 300 values" in fit.reasons[-1]
    assert cofield.condition(data, fit).log_likelihood == pytest.approx(fit.log_likelihood)


def test_a_rare_variable_keeps_its_values_in_the_searched_part():
    random = np.random.default_rng(1)
    values = random.normal(size=(20_000, 2))
    values[30:, 1] = np.nan
    part = subset.searched_part(Study(Observations(random.random((20_000, 2)), values))).data
    assert np.bincount(part.field)[1] == 30 and 1_500 <= len(part) <= 1_560


def test_a_step_that_fails_is_reported(monkeypatch):
    def fail(problem):
        raise CofieldError("No luck.")

    monkeypatch.setattr(steps, "DIRECTION", dataclasses.replace(steps.DIRECTION, widen=fail))
    fit = cofield.suggest(Observations(*drawn(ONE, 40)))
    assert fit.candidates[1] == Candidate("anisotropy", 0, problem="No luck.")
    assert "a second scale" in titles(fit) and "No luck." in str(fit)


def test_progress_names_the_step_and_cancels():
    seen = []

    def cancel(progress):
        seen.append(progress)
        if progress.stage == "Trying a second scale":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cofield.suggest(Observations(*drawn(ONE, 40)), progress=cancel)
    assert [p.step for p in seen] == list(range(1, len(seen) + 1))
    assert "Trying anisotropy" in {p.stage for p in seen}


@pytest.mark.slow
def test_other_processes_give_the_same_result():
    data = Observations(*drawn(TWO, 30))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        apart, here = cofield.suggest(data, executor=pool), cofield.suggest(data)
    assert accepted(apart) == accepted(here)
    assert [c.aic for c in apart.candidates] == pytest.approx([c.aic for c in here.candidates])


def test_heavy_tails_are_told_from_gaussian_ones():
    def notices(sites, values):
        return tail_notices(GaussianPosterior(Study(Observations(sites, values)), ONE, [0.2]))

    assert not any(notices(*drawn(ONE, 150, seed=seed)) for seed in range(30))
    sites, values = drawn(ONE, 150)
    jumps = np.random.default_rng(1).standard_t(2, values.shape) / 2
    fit = cofield.suggest(Observations(sites, values + jumps))
    assert any("type G noise is worth a try" in notice for notice in fit.notices)


def test_a_gain_that_rests_on_one_value_is_discounted():
    """With next to no field, the samples' terms are those of independent normal values."""
    sites, values = drawn(nothing := ONE.replace(sigma=[1e-6]), 200, nugget=1)
    values[0] = 15
    study = Study(Observations(sites, values), mean="zero")
    narrow, wide = (GaussianPosterior(study, nothing, [sd]) for sd in (1, 1.4))
    terms = norm.logpdf(values, scale=1.4) - norm.logpdf(values)
    expected = 200 * terms.var() / (2 * terms.sum())
    assert expected > 10 and inflation(narrow, wide) == pytest.approx(expected)


def test_the_samples_terms_add_up_to_the_log_likelihood():
    study = Study(Observations(*drawn(TWO, 20)), method="vecchia")
    posterior = GaussianPosterior(study, TWO, [0.2, 0.3])
    terms = posterior.solver.log_densities(posterior.residuals)
    exact = cofield.condition(study.replace(method="dense"), TWO, [0.2, 0.3]).log_likelihood
    assert len(terms) == 20 and terms.sum() - 20 * np.log(2 * np.pi) == pytest.approx(exact)
