"""Factors, covariates on any scale, and zeros under a transform."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from scipy.spatial.distance import cdist

import cofield
from cofield import CofieldError, Observations, Study
from tests.support import ROOT

RANDOM = np.random.default_rng(3)
SITES, VALUES = RANDOM.uniform(0, 100, (60, 2)), RANDOM.normal(size=(60, 2))
ROCK = np.resize(["granite", "basalt", "schist"], 60)
MODEL = cofield.MaternSPDE(sigma=[1], kappa=[0.1])
PAIR = cofield.MaternSPDE(sigma=[1, 1], kappa=[0.1, 0.1])
RAIN = pd.read_csv(ROOT / "tests" / "cases" / "rain_with_zeros.csv")


def least_squares(design, values, sites=SITES):
    """Generalised least squares under MODEL with a nugget of 0.5: estimates and their errors."""
    covariance = MODEL.covariance(cdist(sites, sites))[..., 0, 0] + 0.25 * np.eye(len(sites))
    inverse = np.linalg.pinv(np.linalg.solve(np.linalg.cholesky(covariance), design))
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), values)
    return np.c_[inverse @ whitened, np.linalg.norm(inverse, axis=1)]


def reported(posterior):
    return np.array([(c.value, c.standard_error) for c in posterior.coefficients])


@pytest.mark.parametrize("kind", [np.array, list, pd.Series, pd.Categorical])
@pytest.mark.parametrize("mean", ["constant", "zero"])
def test_a_factor_gives_treatment_contrasts_on_the_users_scale(kind, mean):
    height = 900 + SITES[:, 0]
    data = Observations(SITES, VALUES[:, 0], covariates={"rock": kind(ROCK), "height": height})
    posterior = cofield.condition(Study(data, mean=mean), MODEL, [0.5])
    first = ("rock = basalt", ROCK == "basalt") if mean == "zero" else ("mean", np.ones(60))
    terms = [first[0], "rock = granite", "rock = schist", "height"]
    assert [c.term for c in posterior.coefficients] == terms
    design = np.c_[first[1], ROCK == "granite", ROCK == "schist", height]
    assert reported(posterior) == pytest.approx(least_squares(design, VALUES[:, 0]), rel=1e-4)
    assert data.columns.factors == ("rock",)
    assert (data.covariate_values("rock") == ROCK[data.rows - 1]).all()


def test_predictions_take_labels_and_name_an_unseen_one():
    dummies = {name: name == ROCK for name in ("granite", "schist")}
    labelled, numeric = (
        cofield.condition(Observations(SITES, VALUES[:, 0], covariates=given), MODEL, [0.5])
        for given in ({"rock": ROCK}, dummies)
    )
    ours = labelled.predict(SITES + 0.1, covariates={"rock": ROCK})
    theirs = numeric.predict(SITES + 0.1, covariates=dummies)
    assert np.r_[ours.mean, ours.sd] == pytest.approx(np.r_[theirs.mean, theirs.sd])
    with pytest.raises(CofieldError, match=r"'rock' is 'chalk'.*'basalt', 'granite'"):
        labelled.sample([[5, 5]], 1, covariates={"rock": "chalk"})


def test_blank_labels_are_gaps_and_too_many_levels_are_refused():
    labels = np.array(["", None, np.nan, pd.NA, *ROCK[4:]], dtype=object)
    data = Observations(SITES, VALUES[:, 0], covariates={"rock": labels})
    assert data.notices == (
        "Left out for a blank covariate: rows 1, 2, 3, 4. "
        "To use such a row, fill in its blank cells.",
    )
    assert data.levels == (("basalt", "granite", "schist"),)
    with pytest.raises(CofieldError, match="101 levels"):
        Observations(range(101), range(101), covariates={"id": [f"s{n}" for n in range(101)]})


def test_codes_are_numbers_unless_they_are_categorical():
    codes = np.resize([10, 2], 60)
    assert Observations(SITES, VALUES, covariates={"c": codes.astype(str)}).levels == ((),)
    data = Observations(SITES, VALUES, covariates={"c": pd.Categorical(codes)})
    assert data.levels == (("2", "10"),)
    plain = Observations(SITES, VALUES, covariates={"c": codes})
    assert plain.named(data.columns) == data
    posterior = cofield.condition(data, PAIR, [0.5, 0.5])
    means = [posterior.predict([[5, 5]], covariates={"c": code}).mean for code in (2.0, "2")]
    assert means[0] == pytest.approx(means[1])


def test_a_level_that_one_variable_lacks_gets_the_average_effect_and_a_wider_spread():
    values = VALUES + 5 * (ROCK == "schist")[:, None]
    values[ROCK == "basalt", 1] = np.nan
    study = Study(Observations(SITES, values, covariates={"rock": ROCK}))
    assert "'field_2' has no value where 'rock' is 'basalt'" in study.notices[-1]
    posterior = cofield.condition(study, PAIR, [0.5, 0.5])
    points, rocks = [[5, 5]] * 3, {"rock": ["basalt", "granite", "schist"]}
    with pytest.warns(UserWarning, match="no value where"):
        predicted = posterior.predict(points, covariates=rocks)[1]
        draws = [posterior.sample(points, seed, covariates=rocks)[1, 0] for seed in range(100)]
    assert predicted.mean[0] == pytest.approx(predicted.mean[1:].mean())
    assert predicted.sd[0] > 3 * predicted.sd[1]
    assert np.std(draws) == pytest.approx(predicted.sd[0], rel=0.25)


def test_holding_out_works_when_it_empties_levels():
    labels = np.array([*(f"rare {n}" for n in range(12)), *ROCK[12:]])
    data = Observations(SITES, VALUES[:, 0], covariates={"rock": labels})
    (scores,) = cofield.hold_out(data, MODEL, fixed=["kappa"]).values()
    assert scores["field_1"].count == 20 and scores["field_1"].rmse < 2


def test_a_fit_with_a_factor_is_stored_and_found_again(tmp_path):
    table = pd.read_csv(ROOT / "tests" / "cases" / "rock_types.csv")
    data = Observations(table, table[["zinc"]], covariates=table[["rock"]])
    cofield.save_fit(fit := cofield.fit(data), tmp_path / "fit.json")
    for path in (tmp_path / "fit.json", ROOT / "tests" / "released" / "fit-1-factor.json"):
        stored = cofield.load_fit(path)
        assert stored.columns.factors == ("rock",)
        assert cofield.condition(data, stored).log_likelihood == pytest.approx(fit.log_likelihood)


@pytest.mark.parametrize("side", [50, 1000])
def test_a_quadratic_drift_in_utm_fits_as_it_does_near_the_origin(side):
    local = SITES * side / 100
    values = np.sin(SITES[:, 0] / 9) + np.cos(SITES[:, 1] / 7) + 0.2 * VALUES[:, 0]
    fits = []
    for sites in (local, local + np.array([5e5, 5.2e6])):
        e, n = sites.T
        drift = {"e": e, "n": n, "ee": e**2, "nn": n**2, "en": e * n}
        fits.append(cofield.fit(Observations(sites, values, covariates=drift)))
    assert fits[1].converged
    assert fits[1].log_likelihood == pytest.approx(fits[0].log_likelihood, abs=1e-3)
    assert reported(fits[1])[3:] == pytest.approx(reported(fits[0])[3:], rel=1e-2)


def test_the_levels_of_replicates_are_reported_at_covariates_of_zero():
    years, height = np.repeat([1, 2], 30), 900 + SITES[:, 0]
    data = Observations(SITES, VALUES[:, 0], covariates={"height": height}, replicates=years)
    apart = SITES + 1e4 * years[:, None]
    expected = least_squares(np.c_[years == 1, years == 2, height], VALUES[:, 0], apart)
    assert reported(cofield.condition(data, MODEL, [0.5])) == pytest.approx(expected, rel=1e-4)


def rain(transform, factor=1):
    return Study(Observations(RAIN, factor * RAIN[["rain"]]), transforms=[transform])


@pytest.mark.parametrize("transform", ["sqrt", "boxcox"])
def test_rain_with_zeros_is_fitted_and_never_predicted_below_zero(transform):
    study = rain(transform)
    fit = cofield.fit(study, leave_out="site")
    assert 0.1 < study.powers[0] < 1 and fit.converged
    assert fit.log_likelihood > cofield.fit(rain(None)).log_likelihood
    assert 0 < fit.scores["rain"].crps < fit.scores["rain"].mae
    posterior = cofield.condition(study.data, fit)
    predicted = posterior.predict(SITES, measured=True)
    assert predicted.mean.min() > 0 and predicted.quantile(0.01).min() == 0
    assert posterior.sample(SITES, 1, measured=True).min() == 0


def test_the_likelihood_with_zeros_is_comparable_across_transforms_and_units():
    study, wet = rain("sqrt"), RAIN.rain[RAIN.rain > 0].to_numpy()
    dry, limit = len(RAIN) - len(wet), wet.min() / 2

    def censored(x):
        law = stats.norm(x[0], np.exp(x[1]))
        exact = law.logpdf(2 * np.sqrt(wet) - 2) - np.log(wet) / 2
        return -exact.sum() - dry * (law.logcdf(2 * np.sqrt(limit) - 2) - np.log(limit))

    noise = cofield.condition(study, MODEL.replace(sigma=[1e-6]), study.spread)
    assert noise.log_likelihood == pytest.approx(-optimize.minimize(censored, [0, 0]).fun)
    metres = cofield.condition(rain("sqrt", 100), MODEL.replace(sigma=[10]), [5]).log_likelihood
    expected = cofield.condition(rain("sqrt"), MODEL, [0.5]).log_likelihood
    assert metres == pytest.approx(expected - len(RAIN) * np.log(100))


@pytest.mark.parametrize("power", [0.3, 0.5, 1])
def test_boxcox_recovers_the_power_of_data_with_zeros(power):
    values = np.random.default_rng(0).normal(0.6, 1, 2000).clip(0) ** (1 / power)
    study = Study(Observations(np.arange(2000), values), transforms=["boxcox"])
    assert study.powers[0] == pytest.approx(power, rel=0.15)


def test_the_crps_and_the_density_allow_for_the_probability_of_zero():
    predicted = cofield.Prediction(np.array([[-1.5]]), np.array([[1.0]]), np.array([0.5]))
    law = stats.norm(-1.5)
    crps = integrate.quad(lambda y: law.sf(2 * np.sqrt(y) - 2) ** 2, 0, 30)[0]
    assert predicted.crps(0) == pytest.approx([crps], rel=1e-3)
    mass = integrate.quad(lambda y: predicted.density(y).item(), 0, 30)[0]
    assert mass == pytest.approx(law.sf(-2), rel=1e-4)


@pytest.mark.parametrize(
    ("transform", "factor", "message"),
    [("log", 1, "Use sqrt or boxcox"), ("sqrt", -1, "no transform"), ("sqrt", 0, "only zeros")],
)
def test_a_transform_that_does_not_suit_says_what_would(transform, factor, message):
    with pytest.raises(CofieldError, match=message):
        rain(transform, factor)
