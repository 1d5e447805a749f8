"""The variograms' bins, their map, and the band that a model's draws stay within."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cofield
from cofield.data import LagBins
from cofield.inference.checking.envelopes import DRAWS, Envelope
from cofield.inference.checking.variograms import simulated_variograms
from cofield.models import as_nugget
from tests.core.inference.checking.cases import CORRELATION, MODEL, NUGGETS, Design

ROUGH = cofield.MultivariateMatern(sigma=[1], kappa=[1], nu=[0.5])


def is_inside(check, estimates):
    """For each column of `estimates`, whether it stays in the band at every lag."""
    sides = [
        (values >= check.lower[key][:, None]) & (values <= check.upper[key][:, None])
        for key, values in estimates.items()
    ]
    return np.vstack(sides).all(axis=0)


def test_an_envelope_holds_95_percent_of_new_curves_and_agrees_with_its_p_value():
    random, held = np.random.default_rng(0), []
    for _ in range(300):
        curves = np.exp(random.standard_normal((15, DRAWS + 200)).cumsum(axis=0) / 4)
        envelope, new = Envelope(curves[:, :DRAWS]), curves[:, DRAWS:].T
        held.append(((new >= envelope.lower) & (new <= envelope.upper)).all(axis=1))
        assert held[-1][:10].tolist() == [envelope.p_value(curve) > 0.05 for curve in new[:10]]
    assert np.mean(held) == pytest.approx(0.95, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shared", "direction", "kind"),
    [(0.8, None, "variogram"), (0, None, "pseudo-variogram"), (0.8, 0.5, "correlation")],
)
def test_fresh_data_stay_inside_the_band_95_percent_of_the_time(shared, direction, kind):
    design, random, held = Design(shared=shared), np.random.default_rng(1), []
    bins = LagBins(cofield.Study(design.draw(random)), direction, None)
    fresh = np.column_stack([design.draw(random).value for _ in range(500)])
    options = {"nugget_correlation": CORRELATION, "direction": direction}
    for seed in range(12):
        check = cofield.check_variograms(bins.study, MODEL, NUGGETS, seed=seed, **options)
        held.append(is_inside(check, bins.estimates(fresh)).mean())
    assert check.variograms[0, 1].kind == kind
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


@pytest.mark.slow
def test_the_band_is_that_of_the_model_s_own_noise():
    gaussian = cofield.MaternSPDE(sigma=[1], kappa=[1])
    heavy = gaussian.with_noise("G4")
    random = np.random.default_rng(2)
    study = cofield.Study(cofield.Observations(random.uniform(0, 10, (80, 2)), random.random(80)))
    bins, field = LagBins.of(study), cofield.Field(heavy, study.mesh)
    fresh = np.column_stack([study.projector @ field.sample(seed)[0] for seed in range(400)])
    estimates = bins.estimates(fresh + 0.1 * random.standard_normal(fresh.shape))
    own = [cofield.check_variograms(study, heavy, [0.1], seed=seed) for seed in range(3)]
    assert np.mean([is_inside(check, estimates) for check in own]) == pytest.approx(0.95, abs=0.04)
    assert is_inside(cofield.check_variograms(study, gaussian, [0.1]), estimates).mean() < 0.85


@pytest.mark.slow
def test_large_data_are_thinned_and_their_draws_have_the_model_s_variogram():
    random = np.random.default_rng(3)
    data = cofield.Observations(random.uniform(0, 30, (30_000, 2)), random.standard_normal(30_000))
    bins = LagBins(cofield.Study(data), None, None)
    found = bins.variograms[0, 0]
    assert len(bins.kept) == 10_000 and found.counts.max() < 16_000
    assert found.lags[0] < 0.03 and len(found.lags) == 20
    assert found.values[3:] == pytest.approx(1, abs=0.07)
    drawn = simulated_variograms(bins, ROUGH, as_nugget([0.3], 1), 60, seed=1)[0, 0]
    assert drawn.mean(axis=1) == pytest.approx(found.expected(ROUGH, [0.3], found.lags), rel=0.04)


def test_zeros_are_drawn_as_zeros():
    random = np.random.default_rng(4)
    values = (1 + random.normal(-2, 1, 300) / 2).clip(0) ** 2
    study = cofield.Study(cofield.Observations(np.arange(300), values), transforms=["sqrt"])
    faint = cofield.MultivariateMatern(d=1, sigma=[1e-4], kappa=[1], nu=[0.5])
    drawn = simulated_variograms(LagBins.of(study), faint, as_nugget([1], 1), 100, seed=1)[0, 0]
    censored = random.normal(study.values.mean(), 1, 10**5).clip(-2)
    assert drawn.mean() == pytest.approx(censored.var(), rel=0.03)


def test_bins_hold_every_pair_once_and_are_finer_near_the_origin():
    random = np.random.default_rng(5)
    points, values = random.uniform(0, 10, (500, 2)), random.standard_normal(500)
    study = cofield.Study(cofield.Observations(points, values))
    found, lags = LagBins(study, None, 3).variograms[0, 0], pdist(points)
    halves = pdist(values[:, None], "sqeuclidean")[np.argsort(lags)] / 2
    parts = np.split(halves, np.cumsum(found.counts))[:-1]
    assert found.counts.sum() == (lags <= 3).sum() and found.counts.min() >= 30
    assert found.values == pytest.approx([part.mean() for part in parts])
    assert found.counts[0] < 40 and np.diff(found.lags)[0] < np.diff(found.lags)[-1] / 4


def test_the_variogram_map_is_lowest_along_the_long_axis():
    points = np.random.default_rng(6).uniform(0, 10, (600, 2))
    data = cofield.Observations(points, np.sin(points[:, 0] - points[:, 1]))
    (found,) = LagBins(cofield.Study(data), None, 2).maps
    assert np.array_equal(found, found[::-1, ::-1], equal_nan=True)
    step, middle = len(found) // 4, len(found) // 2
    assert found[middle + step, middle + step] < 0.02
    lag = 2 * step * 4 / len(found)
    assert found[middle - step, middle + step] == pytest.approx((1 - np.cos(lag)) / 2, abs=0.05)


def test_a_wrong_range_leaves_the_band():
    data = Design(sites=100).draw(np.random.default_rng(7))
    check = cofield.check_variograms(data, MODEL.replace(kappa=[3, 3]), NUGGETS)
    assert check.p_value == 0.005 and check.outside[0, 0].any() and "outside" in str(check)
    # Too short a range makes the band rise too soon.
    first = check.variograms[0, 0].lags[check.outside[0, 0]][0]
    assert f"{data.variables[0]}: below the band at lags {first:.3g}" in str(check)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 1e-3}, "Too few pairs"),
        ({"reach": -1}, "reach must be positive"),
        ({"direction": np.nan}, "angle in radians"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cofield.CofieldError, match=message):
        cofield.check_variograms(Design().draw(np.random.default_rng(0)), MODEL, NUGGETS, **options)
