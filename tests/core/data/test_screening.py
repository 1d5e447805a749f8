"""Slips in observations are named, and clean data of many kinds pass."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cofield import Observations
from cofield.data.screening import gross_outliers, look_like_degrees, stray_sites

RANDOM = np.random.default_rng(0)
SITES = RANDOM.uniform(0, 1000, (80, 2))
VALUES = RANDOM.lognormal(3, 0.6, 80)

LAWS = {
    "normal": lambda r, n: r.normal(1000, 5, n),
    "lognormal": lambda r, n: r.lognormal(0, 1, n),
    "very skewed": lambda r, n: r.lognormal(0, 2.5, n),
    "rain": lambda r, n: (r.gamma(0.4, 5, n) * (r.random(n) < 0.5)).round(1),
    "counts": lambda r, n: r.negative_binomial(1, 0.1, n) * 1.0,
    "Laplace": lambda r, n: r.laplace(size=n),
}
DESIGNS = {
    "uniform": lambda r, n: r.uniform(0, 100, (n, 2)),
    "plots": lambda r, n: r.uniform(0, 5e4, (6, 2))[np.arange(n) % 6] + r.normal(0, 30, (n, 2)),
    "two groups": lambda r, n: r.normal(0, 50, (n, 2)) + 5e5 * (np.arange(n) < n / 5)[:, None],
    "a town in a region": lambda r, n: r.normal(0, 1, (n, 2)) * r.choice([1, 1, 30], (n, 1)),
    "transect": lambda r, n: np.c_[r.uniform(0, 80, n), np.full(n, 50)],
}


@pytest.mark.parametrize("law", LAWS)
def test_clean_values_rarely_raise_an_alarm(law):
    random = np.random.default_rng(1)
    alarms = [gross_outliers(LAWS[law](random, n)).any() for n in (30, 100, 1000) * 100]
    assert np.mean(alarms) <= 0.01


@pytest.mark.parametrize("design", DESIGNS)
def test_clean_designs_rarely_raise_an_alarm(design):
    random = np.random.default_rng(1)
    designs = [DESIGNS[design](random, n) for n in (30, 100, 1000) * 100]
    assert np.mean([stray_sites(s, False).any() or look_like_degrees(s) for s in designs]) <= 0.01


@pytest.mark.parametrize("wrong", [[5000], [-700], [3e4, 6e6]])
def test_outliers_in_arrays_are_named_and_kept(wrong):
    data = Observations(SITES, {"zinc": np.r_[wrong, VALUES[len(wrong) :]]})
    (notice,) = data.notices
    assert len(data) == 80 and "'zinc' for outliers" in notice
    assert notice.endswith("row 1." if len(wrong) == 1 else "rows 1, 2.")


def test_stray_sites_in_arrays_are_named():
    sites = SITES + np.array([5e5, 5.2e6])
    sites[3], sites[8] = 0, sites[8, ::-1].copy()
    (notice,) = Observations(sites, VALUES).notices
    assert "stray sites" in notice and notice.endswith("rows 4, 9.")


def test_sites_across_the_antimeridian_are_no_strays():
    sites = np.r_[[[-179.9, 5.5]], SITES[1:] / 1000 + [179, 5]]
    assert Observations(sites, VALUES, lonlat=True).notices == ()


def test_degrees_in_arrays_are_named():
    (notice,) = Observations(SITES / 200 + [-105, 38], VALUES).notices
    assert notice.startswith("'x' and 'y' look like degrees")


def smooth_field(random, count):
    """Sites, and a Gaussian field with an sd of 1 and a nugget of a tenth of its variance."""
    sites = random.uniform(0, 1, (count, 2))
    covariance = 0.9 * np.exp(-((cdist(sites, sites) / 0.3) ** 2)) + 0.1 * np.eye(count)
    return sites, np.linalg.cholesky(covariance) @ random.normal(size=count)


@pytest.mark.parametrize("shape", [np.exp, np.asarray, lambda z: np.maximum(z, 0) ** 2, np.tanh])
def test_clean_fields_rarely_have_local_outliers(shape):
    random = np.random.default_rng(1)
    fields = [smooth_field(random, count) for count in (40, 150) * 75]
    assert np.mean([bool(Observations(s, shape(z)).notices) for s, z in fields]) <= 0.02


@pytest.mark.parametrize("factor", [100, 0.01])
def test_a_slip_that_hides_in_skewed_data_shows_among_its_neighbours(factor):
    random, named = np.random.default_rng(1), []
    for _ in range(40):
        sites, logs = smooth_field(random, 150)
        values = np.exp(logs) * np.r_[factor, np.ones(149)]
        named.append("is kept: row 1." in "".join(Observations(sites, values).notices))
    assert np.mean(named) >= 0.8


@pytest.mark.parametrize("code", [-9999, 99999, -1, -0.5])
def test_fill_codes_in_arrays_are_named_once_and_kept(code):
    coded = np.r_[code, code, VALUES[2:]]
    for data in Observations(SITES, coded), Observations(SITES, VALUES, covariates={"h": coded}):
        (notice,) = data.notices
        assert len(data) == 80 and f"{code} may be a code" in notice and "rows 1, 2." in notice


def test_minus_one_is_named_among_counts_but_not_among_temperatures():
    counts, degrees = np.maximum(np.arange(80) % 20 - 8, 0), np.arange(80) % 20
    assert "-1 may be a code" in Observations(SITES, np.r_[-1, counts[1:]]).notices[0]
    assert Observations(SITES, np.r_[-1, degrees[1:]]).notices == ()
