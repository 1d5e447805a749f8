"""An awkward design, and fresh data for it that are drawn without the code under test."""

import numpy as np

import cofield

MODEL = cofield.MultivariateMatern(sigma=[1, 30], kappa=[0.5, 0.5], nu=[1, 1], rho=[0.6])
NUGGETS, CORRELATION = [0.2, 10], 0.5


class Design:
    """Sites in replicates, with gaps, a covariate, known errors and a repeated site."""

    def __init__(self, sites=40, replicates=2, shared=0.8, seed=0):
        random = np.random.default_rng(seed)
        points = random.uniform(0, 10, (sites, 2))
        points[1] = points[0]
        self.points = np.tile(points, (replicates, 1))
        self.labels = np.repeat(np.arange(replicates), sites)
        alone = random.random(len(self.points)) > shared
        self.missing = alone & (random.integers(2, size=len(alone)) == [[0], [1]])
        self.errors = random.uniform(0, 0.3, len(self.points))
        lags = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        fields = MODEL.covariance(lags) * (self.labels[:, None] == self.labels)[..., None, None]
        nugget = np.outer(NUGGETS, NUGGETS) * [[1, CORRELATION], [CORRELATION, 1]]
        self.covariance = np.block([[fields[..., i, j] for j in (0, 1)] for i in (0, 1)])
        self.covariance += np.kron(nugget, np.eye(len(lags)))
        self.covariance += np.diag(np.r_[self.errors**2, 0 * self.errors])
        self._root = np.linalg.cholesky(self.covariance)

    def draw(self, random):
        values = (self._root @ random.standard_normal(len(self._root))).reshape(2, -1)
        values += 5 * self.points[:, 0] + 40 * self.labels
        values[self.missing] = np.nan
        return cofield.Observations(
            self.points,
            dict(zip("ab", values, strict=True)),
            replicates=self.labels,
            covariates={"east": self.points[:, 0]},
            errors={"a": self.errors},
        )
