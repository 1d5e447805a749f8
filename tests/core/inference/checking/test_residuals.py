"""Leave-one-out residuals, their band, and the standard error of a difference in CRPS."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import cofield
from cofield.inference import ScoreDifference
from cofield.inference.checking.residuals import simulated_residuals
from cofield.inference.comparison import paired_difference
from cofield.inference.prediction.scores import normal_scores, site_blocks
from tests.core.inference.checking.cases import CORRELATION, MODEL, NUGGETS, Design

OPTIONS = {"nugget_correlation": CORRELATION}


def test_residuals_under_a_logarithm_are_the_standardised_errors_of_the_logarithms():
    random = np.random.default_rng(0)
    x, logs = np.sort(random.uniform(0, 10, 30)), random.standard_normal(30)
    logs[0] = 30  # an outlier keeps its size, though F(y) rounds to 1
    study = cofield.Study(cofield.Observations(x, np.exp(logs)), transforms=["log"], mean="zero")
    model = cofield.MultivariateMatern(d=1, sigma=[1], kappa=[1], nu=[0.5])
    precision = np.linalg.inv(np.exp(-np.abs(x[:, None] - x)) + 0.09 * np.eye(30))
    (check,) = cofield.check_residuals(study, model, [0.3]).values()
    expected = precision @ logs / np.sqrt(np.diag(precision))
    assert check.residuals == pytest.approx(expected, rel=1e-4)
    assert check.coverage[0.95] == np.mean(np.abs(expected) < 1.96)
    assert check.p_value == 0.005 and check.outside[-1]
    assert f"check for mistakes: {expected[0]:+.1f} in row {study.data.rows[0]}" in str(check)


@pytest.mark.parametrize("power", [np.nan, 0, 0.5])
def test_draws_from_a_mixture_have_standard_normal_scores(power):
    random, count = np.random.default_rng(1), 20_000
    means, variances = random.normal(-1.5, 1, (5, count)), random.lognormal(-1, 1.2, (5, count))
    values = random.normal(means[0], np.sqrt(variances[0]))
    if not np.isnan(power):
        values = (1 + values / 2).clip(0) ** 2 if power else np.exp(values)
    assert (np.mean(values == 0) > 0.3) == (power == 0.5)
    scores = normal_scores(cofield.Prediction(means, variances, np.full(count, power)), values)
    assert stats.kstest(scores, "norm").pvalue > 0.001


@pytest.mark.slow
def test_type_g_residuals_are_the_normal_scores_of_the_sampler_s_predictions():
    model = cofield.MaternSPDE(d=1, sigma=[1], kappa=[1]).with_noise("G4")
    data = cofield.simulate_data(model, cofield.Interval(0, 8).mesh(200), [0.1], sites=6)
    study = cofield.Study(data, nodes=100)
    (check,) = cofield.check_residuals(study, model, [0.1]).values()
    predicted = cofield.condition(study, model, [0.1]).leave_one_out()
    assert stats.norm.cdf(check.residuals) == pytest.approx(predicted.cdf(data.value))


@pytest.mark.parametrize("method", ["dense", "vecchia"])
@pytest.mark.parametrize("by", ["site", "observation"])
def test_simulated_residuals_have_the_covariance_of_real_ones(method, by):
    design = Design(sites=8)
    data = design.draw(np.random.default_rng(2))
    posterior = cofield.condition(cofield.Study(data, method=method), MODEL, NUGGETS, **OPTIONS)
    at = data.field * len(design.points) + data.rows - data.rows.min()
    inverse = np.linalg.inv(design.covariance[np.ix_(at, at)])
    cell = np.eye(4)[2 * data.field + data.replicate]
    x = np.hstack([cell, np.eye(2)[data.field] * data.sites[:, :1]])
    projected = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    groups = data.visits if by == "site" else np.arange(len(data))
    blocks = np.linalg.inv(inverse * (groups[:, None] == groups))
    expected = blocks @ projected @ blocks / np.sqrt(np.outer(np.diag(blocks), np.diag(blocks)))
    drawn = np.hstack(list(simulated_residuals(posterior, by, 20_000, seed=1)))
    assert np.cov(drawn) == pytest.approx(expected, abs=0.04)


@pytest.mark.slow
def test_fresh_residuals_stay_inside_the_band_95_percent_of_the_time():
    design, random, held, ranged = Design(), np.random.default_rng(3), [], []
    for seed in range(120):
        checks = cofield.check_residuals(design.draw(random), MODEL, NUGGETS, seed=seed, **OPTIONS)
        for check in checks.values():
            held.append(not check.outside.any())
            low, high = check.coverage_range[0.8]
            ranged.append(low <= check.coverage[0.8] <= high)
    assert np.mean(held) == pytest.approx(0.95, abs=0.04)
    assert np.mean(ranged) == pytest.approx(0.96, abs=0.035)


def test_blocks_are_compact_and_of_one_size():
    grid = np.indices((16, 16)).reshape(2, -1).T.astype(float)
    blocks = site_blocks(grid, lonlat=False)
    assert (np.bincount(blocks) == 16).all()
    assert max(np.ptp(grid[blocks == n], axis=0).max() for n in range(16)) == 3


@pytest.mark.slow
def test_the_standard_error_of_a_difference_in_crps_is_its_spread_over_data_sets():
    design, random, found = Design(sites=100, replicates=1), np.random.default_rng(4), []
    rivals = (MODEL, NUGGETS), (MODEL.replace(kappa=[1, 1]), [0.05, 3])
    for _ in range(200):
        study = cofield.Study(design.draw(random))
        found.append(
            paired_difference(*(cofield.condition(study, *m).scores()["b"] for m in rivals))
        )
    values, errors = np.array([(each.value, each.standard_error) for each in found]).T
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.15)


@pytest.mark.slow
def test_fits_are_compared_through_files_orders_and_transforms(tmp_path):
    mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    drawn = cofield.simulate_data(MODEL, mesh, [0.1, 3], sites=60, exact=True)
    values = {
        name: np.exp(drawn.value[drawn.field == i] / (1, 20)[i]) for i, name in enumerate("ab")
    }
    data = cofield.Observations(drawn.sites[drawn.field == 0], values)
    raw = cofield.fit(data, independent=True, leave_out="observation")
    study = cofield.Study(data.reordered([1, 0]), transforms=["log", "log"])
    cofield.save_fit(cofield.fit(study, leave_out="observation"), tmp_path / "fit.json")
    logged = cofield.load_fit(tmp_path / "fit.json")
    found, back = (
        cofield.crps_difference(logged, raw)["b"],
        cofield.crps_difference(raw, logged)["b"],
    )
    assert found.value == logged.scores["b"].crps - raw.scores["b"].crps
    assert (found.verdict, back.verdict) == ("better", "worse")
    assert cofield.crps_difference(raw, raw)["a"].verdict == "within chance"
    fewer = cofield.condition(data.subset(np.arange(len(data)) > 0), raw).scores("observation")
    for changes, message in (
        ({"scores": {}}, "fit again"),
        ({"left_out": "site"}, "same way"),
        ({"scores": fewer}, "not of the same observations"),
    ):
        with pytest.raises(cofield.CofieldError, match=message):
            cofield.crps_difference(raw, dataclasses.replace(raw, **changes))


def test_a_difference_and_its_error_are_printed_to_the_same_digit():
    assert str(ScoreDifference(-1.1e-4, 6.4e-5, 0.105)).startswith("-0.000110 ± 0.000064, within")
    assert str(ScoreDifference(1234.6, 321.0, 0.0)) == "+1235 ± 321, worse (p < 0.001)"
    assert str(ScoreDifference(0.5, np.inf, 1.0)).startswith("+0.5 ± inf")
