"""Slips in observations are named, and clean data of many kinds pass."""

import numpy as np
import pytest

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
