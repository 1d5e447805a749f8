"""How often the interval for a difference in CRPS holds the truth, with and without blocks."""

import itertools

import numpy as np
from scipy import stats

import cofield
from cofield.inference.prediction.scores import site_blocks

RIVALS = (  # κ, ν and the nugget of the true model, and of another
    ((0.7, 1.5, 0.05), (0.3, 0.5, 0.05)),
    ((0.5, 0.5, 0.3), (1, 0.5, 0.1)),
    ((0.7, 1.5, 0.3), (1, 1.5, 0.3)),
)
DATA_SETS = 2000


def covariance(sites, kappa, nu, nugget):
    h = kappa * np.linalg.norm(sites[:, None] - sites, axis=2)
    return np.exp(-h) * (1 + h * (nu > 1)) + nugget**2 * np.eye(len(sites))


def crps(matrix, values):
    precision = np.linalg.inv(matrix)
    variances = np.ones_like(values) / np.diag(precision)[:, None]
    means = values - variances * (precision @ values)
    return cofield.Prediction(means[None], variances[None], values * np.nan).crps(values)


def coverages(sites, rivals, random):
    true, other = (covariance(sites, *each) for each in rivals)
    values = np.linalg.cholesky(true) @ random.standard_normal((len(sites), DATA_SETS))
    differences = crps(true, values) - crps(other, values)
    means = differences.mean(axis=0)
    for blocks in (site_blocks(sites, lonlat=False), np.arange(len(sites))):
        sums = np.eye(blocks.max() + 1)[blocks].T @ (differences - means)
        errors = np.sqrt(len(sums) * sums.var(axis=0, ddof=1)) / len(sites)
        yield np.mean(np.abs(means - means.mean()) < stats.t.ppf(0.975, len(sums) - 1) * errors)


def main():
    random = np.random.default_rng(0)
    for count in (40, 150, 600):
        uniform = random.uniform(0, 10, (count, 2))
        clustered = random.choice(uniform[: count // 5], count) + random.normal(0, 0.1, (count, 2))
        cases = itertools.product((uniform, clustered), RIVALS)
        found = 100 * np.array([list(coverages(*case, random)) for case in cases])
        print(f"| {count} |", *(f"{own.min():.0f} to {own.max():.0f} % |" for own in found.T))


if __name__ == "__main__":
    main()
